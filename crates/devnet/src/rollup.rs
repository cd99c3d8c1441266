//! What ties the L2s to the L1: deposits, the `L1Block` predeploy, and withdrawals.

mod archive;
mod deposits;
mod maturity;
mod proposer;
mod withdrawals;

use std::{collections::BTreeMap, sync::Arc};

use alloy_primitives::{U256, keccak256};
use alloy_signer_local::PrivateKeySigner;
use crosstie_chain::Sender;
use crosstie_messaging::{
    Protocols,
    driver::{Policy, Worker},
};
use crosstie_protocol::{Rules, Version};
use crosstie_protocols::rollup::Rollup;
use crosstie_sim::genesis::{self, Alloc, Operators};
use futures::TryFutureExt;

pub(crate) use self::archive::Archive;
use self::{deposits::Deposits, maturity::Maturity, proposer::Proposer, withdrawals::Withdrawals};
use crate::{
    Config, Error, dev_account,
    duty::repeat,
    history::History,
    l1_addresses,
    parts::{Parts, Tasks},
    states,
};

/// Not one of the ten accounts, so that it takes no nonce from a test.
pub(crate) fn proposer() -> PrivateKeySigner {
    PrivateKeySigner::from_bytes(&keccak256("crosstie devnet proposer"))
        .expect("that hash is a valid key")
}

/// The accounts that a chain of the devnet needs for this.
pub(crate) fn accounts(config: &Config, rules: &Rules, chain_id: u64) -> Result<Alloc, Error> {
    if chain_id != config.l1_chain_id {
        return Ok(genesis::rollup_on_l2(
            l1_addresses::deployed(config, chain_id).contracts,
            rules.version,
        )?);
    }
    let operators = Operators {
        proposer: proposer().address(),
        guardian: dev_account(0).address(),
        withdrawal_delay: config.withdrawal_delay,
        finality_delay: config.finality_delay(),
    };
    let l2s = config.l2_ids().map(|l2| (l2, l1_addresses::deployed(config, l2))).collect();
    let mut alloc = genesis::rollups_on_l1(&l2s, rules, operators)?;
    alloc.entry(operators.proposer).or_default().balance = U256::ONE << 96;
    for (address, code) in l1_addresses::refusals() {
        alloc.entry(address).or_default().code.get_or_insert(code);
    }
    Ok(alloc)
}

/// Starts the duties of each L2, and gives each one's bridge.
pub(crate) fn start(
    tasks: &mut Tasks,
    parts: &Parts,
    policy: &Policy,
    history: &History,
    proposer: Arc<Sender>,
) -> Result<Protocols, Error> {
    let Parts { config, rules, store, .. } = parts;
    let l1 = &history.chains[&config.l1_chain_id];
    let rollup = |id| Rollup {
        l1: l1.clone(),
        l2: history.chains[&id].clone(),
        contracts: l1_addresses::deployed(config, id).contracts,
    };
    let rollups: Vec<_> = config.l2_ids().map(rollup).collect();
    for rollup in &rollups {
        let watched = [l1.clone(), rollup.l2.clone()];
        tasks.spawn(repeat(Deposits::new(rollup.clone(), history.clone()), watched.to_vec()));
        let in_set = |other: &&Rollup| rules.dependencies[&rollup.l2.id].contains(&other.l2.id);
        let proposer = Proposer {
            rollup: rollup.clone(),
            peers: (rules.version == Version::Lagoon)
                .then(|| rollups.iter().filter(in_set).cloned().collect()),
            verifier: history.verifier.clone(),
            sender: proposer.clone(),
            archive: history.states[&rollup.l2.id].archive.clone(),
            known: BTreeMap::new(),
        };
        let lifetime = states::kept(history.states[&rollup.l2.id].depth) / 2;
        let withdrawals = Withdrawals::new(proposer, lifetime);
        tasks.spawn(repeat(withdrawals, watched.to_vec()));
    }
    tasks.spawn(repeat(Maturity::new(l1, config), vec![l1.clone()]));
    let bridges = Protocols::from_iter(rollups.into_iter().map(|rollup| Arc::new(rollup) as _));
    if config.auto_withdraw {
        store.reset_schedule().map_err(crosstie_services::Error::from)?;
        tasks.spawn(
            Worker::new(bridges.clone(), policy.clone(), proposer, store.index()).run().err_into(),
        );
    }
    Ok(bridges)
}
