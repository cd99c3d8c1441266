//! Collects attesters' signatures of a block. No answer is trusted: each signature must be over the
//! hash that our own node has, by an account that the believing chain's oracle lists.

use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Duration,
};

use alloy_primitives::{Address, B256, Bytes, Signature};
use crosstie_artifacts::abi::lane::{isAttesterCall, thresholdCall};
use crosstie_chain::{Chain, Error, Rpc};
use crosstie_proof::onchain::block_attestation;
use futures::{StreamExt, stream::FuturesUnordered};
use serde::Deserialize;
use serde_json::json;
use tokio::time::timeout;

use super::Unproven;

/// How long one attester may take.
const TIMEOUT: Duration = Duration::from_secs(5);
/// An attester's code for a block that it does not have, or does not sign yet.
const TOO_EARLY: i64 = -32001;

/// The attesters that can be asked.
#[derive(Clone, Debug, Default)]
pub(crate) struct Attesters {
    pub(crate) nodes: Vec<Rpc>,
}

/// One attester's answer.
#[derive(Deserialize)]
pub(crate) struct Attestation {
    /// The hash that it says it signed.
    pub(crate) hash: Option<B256>,
    pub(crate) signature: Bytes,
}

impl Attestation {
    /// Asks for one.
    pub(crate) async fn ask(attester: &Rpc, chain: u64, number: u64) -> Result<Self, Error> {
        let answer = attester.call_once("attester_signBlock", json!([chain, number]));
        timeout(TIMEOUT, answer).await.unwrap_or_else(|_| Err(attester.silence()))
    }

    /// Whether a refusal says only that the block is too new.
    pub(crate) fn is_early(error: &Error) -> bool {
        matches!(error, Error::Refused { code: TOO_EARLY, .. })
    }

    /// Its signer, if it is over `digest`, and the signature as the oracle takes it.
    pub(crate) fn recover(&self, digest: B256) -> Result<(Address, [u8; 65]), String> {
        let signature = Signature::from_raw(&self.signature).map_err(|error| error.to_string())?;
        let signature = signature.normalized_s();
        let signer = signature.recover_address_from_prehash(&digest);
        Ok((signer.map_err(|error| error.to_string())?, signature.as_bytes()))
    }
}

impl Attesters {
    /// The flags that name them, in a command for the user's shell.
    pub(crate) fn flags(&self) -> String {
        let numbers = 1..=self.nodes.len().max(1);
        numbers.map(|number| format!(" --attester \"$ATTESTER_{number}\"")).collect()
    }

    /// Asks all attesters at once, and stops at the threshold.
    pub(crate) async fn signatures(
        &self,
        oracle: Address,
        source: u64,
        number: u64,
        hash: B256,
        believer: &Chain,
    ) -> Result<Bytes, Unproven> {
        if self.nodes.is_empty() {
            return Err(Unproven::Because(
                "it waits for a relayer with attesters; give --attester to ask them".into(),
            ));
        }
        let (rpc, digest) = (&believer.rpc, block_attestation(source, number, hash));
        let needed: usize = rpc.read(oracle, thresholdCall {}).await?.saturating_to();
        let early = AtomicUsize::new(0);
        let ask = async |attester: &Rpc| {
            let answer = Attestation::ask(attester, source, number).await;
            early
                .fetch_add(usize::from(answer.as_ref().is_err_and(Attestation::is_early)), Relaxed);
            let (account, signature) =
                answer.map_err(|error| error.to_string())?.recover(digest)?;
            let is_listed = rpc.read(oracle, isAttesterCall { account }).await;
            match is_listed.map_err(|error| error.to_string())? {
                true => Ok((account, signature)),
                false => Err("it signed another hash, or is not an attester".to_owned()),
            }
        };
        let mut answers: FuturesUnordered<_> = self
            .nodes
            .iter()
            .map(|attester| async move { (attester, ask(attester).await) })
            .collect();
        let (mut signed, mut refusals) = (BTreeMap::new(), Vec::new());
        while signed.len() < needed {
            match answers.next().await {
                Some((_, Ok((account, signature)))) => drop(signed.insert(account, signature)),
                Some((attester, Err(why))) => {
                    refusals.push(format!("; {}: {why}", attester.endpoint()))
                }
                None => {
                    refusals.sort();
                    let (count, refusals) = (signed.len(), refusals.concat());
                    let why = format!(
                        "its block has {count} of the {needed} signatures needed{refusals}"
                    );
                    return Err(match count + early.load(Relaxed) >= needed {
                        true => Unproven::Because(why),
                        false => Unproven::Unattested(why),
                    });
                }
            }
        }
        Ok(signed.into_values().flatten().collect())
    }
}
