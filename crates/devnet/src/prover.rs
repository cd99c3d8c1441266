//! The devnet's own prover, and the contract that accepts its proofs.

use std::convert::Infallible;

use alloy_primitives::{Address, U256, keccak256};
use alloy_signer_local::PrivateKeySigner;
use alloy_sol_types::SolValue;
use crosstie_artifacts::Bundle;
use crosstie_chain::{Chain, Quorum};
use crosstie_proof::polymer::{CHAIN_ID, CLIENT_TYPE};
use crosstie_protocol::addresses::CREATE2_FACTORY;
use crosstie_server::Listener;
use crosstie_services::{
    Store,
    prover::{self, Access, Config, Source},
};
use crosstie_sim::genesis::{self, Alloc};

use crate::{Error, history::History};

const CONTRACT: &str = "CrossL2ProverV2";
/// Requests a second, which leaves room for tests that poll without a pause.
const RATE: u32 = 10_000;

pub(crate) fn signer() -> PrivateKeySigner {
    PrivateKeySigner::from_bytes(&keccak256("crosstie devnet prover"))
        .expect("that hash is a valid key")
}

fn arguments() -> Vec<u8> {
    (CLIENT_TYPE, signer().address(), U256::from(CHAIN_ID)).abi_encode_params()
}

/// Where each chain of a devnet has the `CrossL2ProverV2` that accepts the devnet's proofs.
pub fn prover_contract() -> Result<Address, Error> {
    let code = [&Bundle::embedded().get(CONTRACT)?.bytecode[..], &arguments()].concat();
    Ok(CREATE2_FACTORY.create2_from_code([0; 32], code))
}

/// That contract's account.
pub(crate) fn accounts() -> Result<Alloc, Error> {
    Ok(genesis::deployed(CONTRACT, &arguments())?)
}

/// Proves the L1's blocks at once, and an L2's when they are verified.
pub(crate) async fn run(
    l1: u64,
    history: History,
    store: Store,
    listener: Listener,
) -> Result<Infallible, crosstie_services::Error> {
    let source = |(id, chain): (u64, Chain)| {
        let verifier = (id != l1).then(|| history.verifier.clone());
        (id, Source { quorum: Quorum::new(vec![chain], 1), confirmations: Some(0), verifier })
    };
    let sources = history.chains.into_iter().map(source).collect();
    let access = Access::new(&[], RATE);
    let config =
        Config { sources, signer: signer(), access, prove_replacements: true, stall: None };
    prover::run(config, store, listener).await
}
