//! `--with agglayer`: the bridge on every chain, an aggregator that settles them, and the bridge service.

use std::{collections::BTreeMap, sync::Arc};

use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_sol_types::SolValue;
use axum::{
    Json, Router,
    extract::{Path, State},
    routing::{get, post},
};
use crosstie_artifacts::Bundle;
use crosstie_chain::{Call, Chains, MAX_GAS};
use crosstie_messaging::{
    Protocol,
    driver::{Policy, Senders, Worker},
};
use crosstie_protocols::agglayer::{Agglayer, Aggregator, Certificate, Refusal, Service, Sponsor};
use crosstie_server::Listener;
use crosstie_sim::{dry_run::DryRun, genesis::Alloc};
use futures::TryFutureExt;
use serde_json::{Value, json};

use crate::{
    Contracts, Error, dev_account,
    duty::{Duty, repeat},
    parts::{Parts, Tasks},
    rollup::proposer,
};

/// The name of the bridge among a devnet's contracts.
pub const AGGLAYER_BRIDGE: &str = "AgglayerBridge";

alloy_sol_types::sol! {
    interface Bridge {
        function initialize(uint32 networkID, address gasToken, uint32 gasTokenNetwork, address roots, address manager, bytes metadata);
    }
    interface Manager {
        function initialize(address roots);
        function addRollup(uint64 chainID);
    }
}

/// One network's contracts, before its first block.
struct Genesis {
    chain: DryRun,
    names: BTreeMap<String, Address>,
}

impl Genesis {
    fn call(&mut self, call: &Call) -> Result<(), Error> {
        let failed = |error| Error::Config(format!("cannot build the Agglayer's genesis: {error}"));
        self.chain.transact(proposer().address(), call).map(drop).map_err(failed)
    }

    fn deploy(&mut self, name: &str, artifact: &str, arguments: Vec<u8>) -> Result<Address, Error> {
        let code = [&Bundle::embedded().get(artifact)?.bytecode[..], &arguments].concat();
        let call = Call::create2(B256::ZERO, &code);
        self.call(&call)?;
        Ok(*self.names.entry(name.into()).or_insert(call.to.create2_from_code(B256::ZERO, code)))
    }
}

/// Adds the contracts to each chain's accounts. `ids` has the L1 first.
pub(crate) fn prepare(
    ids: &[u64],
    accounts: &mut BTreeMap<u64, Alloc>,
    names: &mut Contracts,
) -> Result<(), Error> {
    let aggregator = proposer().address();
    for (network, id) in (0..).zip(ids) {
        let mut genesis = Genesis { chain: DryRun::empty(*id, 0), names: BTreeMap::new() };
        let mut deploy = |name, arguments| genesis.deploy(name, name, arguments);
        let bridge = deploy(AGGLAYER_BRIDGE, aggregator.abi_encode())?;
        deploy("BridgeExtension", bridge.abi_encode())?;
        let (manager, roots);
        if network == 0 {
            manager = deploy("AgglayerManager", aggregator.abi_encode())?;
            roots = deploy("AgglayerGER", (manager, bridge).abi_encode())?;
            genesis.call(&Call::new(manager, &Manager::initializeCall { roots }))?;
            for l2 in &ids[1..] {
                genesis.call(&Call::new(manager, &Manager::addRollupCall { chainID: *l2 }))?;
            }
        } else {
            (manager, roots) =
                (Address::ZERO, deploy("AgglayerGERL2", (bridge, aggregator).abi_encode())?);
        }
        let settings = Bridge::initializeCall {
            networkID: network,
            gasToken: Address::ZERO,
            gasTokenNetwork: 0,
            roots,
            manager,
            metadata: Bytes::new(),
        };
        genesis.call(&Call::new(bridge, &settings))?;
        genesis.deploy(
            "AggERC20",
            "SampleERC20",
            (dev_account(0).address(), U256::from(10).pow(U256::from(24))).abi_encode(),
        )?;

        let alloc = accounts.entry(*id).or_default();
        alloc.extend(genesis.chain.contracts());
        alloc.entry(aggregator).or_default().balance = U256::ONE << 96;
        // An L2 cannot mint its coin, so its bridge starts with all that could ever arrive.
        if network != 0 {
            alloc.entry(bridge).or_default().balance = U256::ONE << 128;
        }
        names.entry(*id).or_default().extend(genesis.names);
    }
    Ok(())
}

impl Duty for Arc<Aggregator> {
    async fn round(&mut self) -> Result<(), crosstie_chain::Error> {
        match Aggregator::round(self).await {
            Err(crosstie_messaging::Error::Chain(error)) => return Err(error),
            Err(error) => tracing::warn!("nothing is settled: {error}"),
            Ok(()) => {}
        }
        Ok(())
    }
}

/// Starts the aggregator, the service and, if asked, the claims.
pub(crate) async fn start(
    tasks: &mut Tasks,
    parts: &Parts,
    (policy, senders): (&Policy, &Senders),
    chains: &Chains,
    listener: Listener,
) -> Result<Arc<dyn Protocol>, Error> {
    let bridge = parts.contracts[&parts.nodes[0].chain_id][AGGLAYER_BRIDGE];
    let agglayer = Agglayer::of(&[bridge], chains.values().cloned(), &parts.first_blocks)
        .await
        .map_err(crosstie_services::Error::from)?;
    let aggregator = Arc::new(Aggregator::new(agglayer.clone(), senders));
    tasks.spawn(repeat(aggregator.clone(), chains.values().cloned().collect()));

    let protocol: Arc<dyn Protocol> = Arc::new(agglayer.clone());
    for chain in chains.values().filter(|_| parts.config.auto_claim) {
        tasks.spawn(
            Worker::new(
                vec![protocol.clone()],
                policy.clone(),
                senders.on(chain),
                parts.store.index(),
            )
            .run()
            .err_into(),
        );
    }
    let certificates = Router::new()
        .route("/certificates", post(settle))
        .route("/certificates/{id}", get(certificate));
    let sponsor = Sponsor::new(agglayer.clone(), senders.clone(), MAX_GAS);
    tasks.spawn(
        listener
            .serve(
                Service::new(agglayer)
                    .routes(Some(sponsor))
                    .merge(certificates.with_state(aggregator)),
            )
            .err_into(),
    );
    Ok(protocol)
}

async fn settle(
    State(aggregator): State<Arc<Aggregator>>,
    body: axum::body::Bytes,
) -> Result<Json<Value>, Refusal> {
    let certificate: Certificate = serde_json::from_slice(&body)
        .map_err(|error| Refusal::bad(format!("invalid certificate: {error}")))?;
    let id = aggregator
        .close(&certificate, dev_account(0).address())
        .await
        .map_err(|error| Refusal::bad(format!("{error:#}")))?;
    Ok(Json(json!({ "certificate_id": id })))
}

async fn certificate(
    State(aggregator): State<Arc<Aggregator>>,
    Path(id): Path<B256>,
) -> Result<Json<Value>, Refusal> {
    match aggregator.is_settled(id).await? {
        true => Ok(Json(json!({ "status": "Settled" }))),
        false => Err(Refusal::not_yet(format!("no certificate {id} has been settled"))),
    }
}
