//! `--with wisp`: the whole path from a simulated sync committee to an outbox's slot.

mod beacon;
mod proposer;

use std::{collections::BTreeMap, fs, path::Path, sync::Arc};

use alloy_primitives::{Address, U256, keccak256};
use alloy_sol_types::SolValue;
use axum::Router;
use crosstie_messaging::{
    Protocol,
    driver::{Policy, Senders, Worker},
};
use crosstie_proof::beacon::simulated::Committees;
use crosstie_proof_rpc::BeaconNode;
use crosstie_protocols::{sources::Keeper, wisp::Wisp};
use crosstie_sim::genesis::{self, Alloc};
use futures::{FutureExt, TryFutureExt};
use serde_json::json;

use self::{beacon::Beacon, proposer::Proposer};
use crate::{
    Config, Error, dev_account,
    duty::repeat,
    history::History,
    parts::{Parts, Tasks},
    rollup::proposer,
};

/// How long before the devnet its beacon chain began. Each finalized L1 block takes a slot, and the
/// contract refuses a slot from the future, so this is a reserve of 50,400.
const HEAD_START: u64 = 7 * 86_400;

/// The light clients' trusting period, since users move the clocks far ahead.
const FOR_EVER: i64 = i64::MAX;

fn committees(config: &Config, started: u64) -> Committees {
    Committees::new(config.l1_chain_id, started.saturating_sub(HEAD_START))
}

/// The root that the devnet's light clients start from.
pub(crate) fn checkpoint(config: &Config, started: u64) -> alloy_primitives::B256 {
    committees(config, started)
        .checkpoint()
        .expect("the simulated network has a fork from slot 0 on")
}

fn oracle_name(l2: u64) -> String {
    format!("L2OutputOracle{l2}")
}

/// Adds the accounts that no intent can make, and gives the intent's tables.
pub(crate) fn prepare(
    config: &Config,
    started: u64,
    folder: &Path,
    accounts: &mut BTreeMap<u64, Alloc>,
    names: &mut BTreeMap<u64, BTreeMap<String, Address>>,
) -> Result<String, Error> {
    let network = json!(committees(config, started).network).to_string();
    fs::write(folder.join("network.json"), network).map_err(Error::io("write a temporary file"))?;
    let (owner, checkpoint) = (dev_account(0).address(), checkpoint(config, started));
    let mut text = format!(
        "[light_client]\nnetwork = 'network.json'\ncheckpoint = '{checkpoint}'\ntrusting_period = {FOR_EVER}\n[wisp]\nowner = '{owner}'\n"
    );
    let mut deployed = genesis::deployed("DevOutputOracle", &proposer().address().abi_encode())?;
    let (_, code) = deployed.pop_first().expect("a deployment leaves its contract");
    for id in config.l2_ids() {
        let oracle = Address::from_word(keccak256(oracle_name(id)));
        accounts.entry(config.l1_chain_id).or_default().insert(oracle, code.clone());
        accounts.entry(id).or_default().entry(proposer().address()).or_default().balance =
            U256::ONE << 96;
        names.entry(config.l1_chain_id).or_default().insert(oracle_name(id), oracle);
        if config.l2_ids().len() > 1 {
            text += &format!(
                "[settled_chains.OutputOracleSource{id}]\nid = {id}\noutput_oracle = '{oracle}'\nfinality_delay = 0\n"
            );
        }
    }
    Ok(text)
}

/// Starts the committee, the keepers, the proposers and the relayer. Gives the protocol, and the routes
/// that `admin_url` must serve.
pub(crate) async fn start(
    tasks: &mut Tasks,
    parts: &Parts,
    (policy, senders): (&Policy, &Senders),
    history: &History,
    admin_url: &str,
) -> Result<(Arc<dyn Protocol>, Router), Error> {
    let (l1, names) =
        (&history.chains[&parts.config.l1_chain_id], &parts.contracts[&parts.config.l1_chain_id]);
    let wisp = Wisp::of(names["CRCInbox"], history.chains.clone(), Vec::new()).await;
    let wisp: Arc<dyn Protocol> = Arc::new(wisp.map_err(crosstie_services::Error::from)?);
    let node =
        BeaconNode::new(admin_url.parse()?).map_err(|error| Error::Config(error.to_string()))?;
    let mut clients = Vec::new();
    for l2 in parts.config.l2_ids().map(|id| &history.chains[&id]) {
        let client = parts.contracts[&l2.id]["LightClient"];
        clients.push((l2, client));
        if let Some(keeper) = Keeper::new(node.clone(), client, senders.on(l2)).await? {
            tasks.spawn(keeper.run(parts.store.metrics().clone(), Some(l1.rpc.heads())).map(Ok));
        }
        let contracts = [names[&oracle_name(l2.id)], names["CRCOutbox"]];
        let proposer =
            Proposer::new(l2.clone(), contracts, senders.on(l1), history.states[&l2.id].depth);
        tasks.spawn(repeat(proposer, vec![l1.clone(), l2.clone()]));
        let worker =
            Worker::new(vec![wisp.clone()], policy.clone(), senders.on(l2), parts.store.index());
        tasks.spawn(worker.run().err_into());
    }
    Ok((
        wisp,
        Beacon::routes(committees(&parts.config, parts.started), l1.clone(), &clients).await?,
    ))
}
