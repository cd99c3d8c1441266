//! Collects attesters' signatures of a block. No answer is trusted: each signature must be over the
//! hash that our own node has, by an account that the believing chain's oracle lists.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use alloy_primitives::{Address, B256, Bytes, Signature, U256};
use crosstie_artifacts::abi::lane::{isAttesterCall, thresholdCall};
use crosstie_chain::{Chain, Error as ChainError, Log, Receipt, Rpc, Tag};
use crosstie_messaging::store::hold;
use crosstie_proof::{
    build,
    onchain::{HeaderProof, block_attestation},
};
use futures::{StreamExt, stream::FuturesUnordered};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::{sync::OnceCell, time::timeout};

/// How long one attester may take.
const TIMEOUT: Duration = Duration::from_secs(5);
/// How long an attested block is kept, for the other transactions in it.
const REUSE: Duration = Duration::from_secs(1);

/// The attesters of one lane that can be asked.
#[derive(Clone, Debug)]
pub(super) struct Attesters {
    pub(super) nodes: Vec<Rpc>,
    oracle: Address,
    recent: Arc<Mutex<BTreeMap<(B256, u64), Attesting>>>,
}

/// When a block was first asked for, and the answer.
type Attesting = (Instant, Arc<OnceCell<Result<Arc<Attested>, Unproven>>>);

/// Why something has no proof now.
#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum Unproven {
    #[error(transparent)]
    Chain(#[from] ChainError),
    #[error("{0}")]
    Because(String),
    #[error("the proof of its receipt takes {0} bytes, and a transaction at most 128 KiB")]
    TooLarge(usize),
}

/// A block with its receipts, which enough attesters have signed.
#[derive(Debug)]
pub(super) struct Attested {
    pub(super) header: HeaderProof,
    pub(super) block: Value,
    pub(super) receipts: Value,
    pub(super) parsed: Vec<Receipt>,
}

/// One attester's answer.
#[derive(Deserialize)]
pub(super) struct Attestation {
    /// The hash that it says it signed.
    pub(super) hash: Option<B256>,
    pub(super) signature: Bytes,
}

impl Attestation {
    /// Asks for one.
    pub(super) async fn ask(attester: &Rpc, chain: u64, number: u64) -> Result<Self, String> {
        let answer = attester.call_once("attester_signBlock", json!([chain, number]));
        let answer = timeout(TIMEOUT, answer).await.map_err(|_| "no answer in time".to_owned())?;
        answer.map_err(|error| error.to_string())
    }

    /// Its signer, if it is over `digest`, and the signature as the oracle takes it.
    pub(super) fn recover(&self, digest: B256) -> Result<(Address, [u8; 65]), String> {
        let signature = Signature::from_raw(&self.signature).map_err(|error| error.to_string())?;
        let signature = signature.normalized_s();
        let signer = signature.recover_address_from_prehash(&digest);
        Ok((signer.map_err(|error| error.to_string())?, signature.as_bytes()))
    }
}

pub(super) fn unusable(chain: impl std::fmt::Display, cause: &dyn std::fmt::Display) -> Unproven {
    Unproven::Because(format!("the answers of chain {chain} make no proof: {cause}"))
}

impl Attesters {
    pub(super) fn new(nodes: Vec<Rpc>, oracle: Address) -> Self {
        Self { nodes, oracle, recent: Arc::default() }
    }

    /// The flags that name them, in a command for the user's shell.
    pub(super) fn flags(&self) -> String {
        let numbers = 1..=self.nodes.len().max(1);
        numbers.map(|number| format!(" --attester \"$ATTESTER_{number}\"")).collect()
    }

    /// What `believer` needs in order to believe the block of a log of `source`.
    pub(super) async fn block_of(
        &self,
        log: &Log,
        [source, believer]: [&Chain; 2],
    ) -> Result<Arc<Attested>, Unproven> {
        let cell = {
            let mut recent = hold(&self.recent);
            recent
                .retain(|_, (asked, cell)| asked.elapsed() < REUSE || Arc::strong_count(cell) > 1);
            let entry = recent.entry((log.block_hash, believer.id));
            entry.or_insert_with(|| (Instant::now(), Arc::default())).1.clone()
        };
        let collect = async || {
            let number = log.block_number;
            let (header, block) = self.header(number, [source, believer]).await?;
            let receipts: Value =
                source.rpc.call("eth_getBlockReceipts", json!([block["hash"]])).await?;
            let parsed =
                Vec::deserialize(&receipts).map_err(|_| ChainError::MissingBlock(number))?;
            Ok(Arc::new(Attested { header, block, receipts, parsed }))
        };
        cell.get_or_init(collect).await.clone()
    }

    /// A header of `source` that `believer` will take, and the node's answer for its block.
    pub(super) async fn header(
        &self,
        number: u64,
        [source, believer]: [&Chain; 2],
    ) -> Result<(HeaderProof, Value), Unproven> {
        let block: Value =
            source.rpc.call("eth_getBlockByNumber", json!([Tag::Number(number), false])).await?;
        let hash =
            B256::deserialize(&block["hash"]).map_err(|_| ChainError::MissingBlock(number))?;
        let header = build::header_rlp(&block).map_err(|error| unusable(source.id, &error))?;
        let signatures = self.signatures(source.id, number, hash, believer).await?;
        let (chain, mmr) = (U256::from(source.id), Default::default());
        Ok((HeaderProof { chainId: chain, header, signatures, mmr }, block))
    }

    /// Asks all attesters at once, and stops at the threshold.
    pub(super) async fn signatures(
        &self,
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
        let needed: usize = rpc.read(self.oracle, thresholdCall {}).await?.saturating_to();
        let ask = async |attester: &Rpc| {
            let (account, signature) =
                Attestation::ask(attester, source, number).await?.recover(digest)?;
            let is_listed = rpc.read(self.oracle, isAttesterCall { account }).await;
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
                    return Err(Unproven::Because(format!(
                        "its block has {count} of the {needed} signatures needed{refusals}"
                    )));
                }
            }
        }
        Ok(signed.into_values().flatten().collect())
    }
}
