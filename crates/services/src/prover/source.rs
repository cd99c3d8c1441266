//! Reads a chain for the prover. Only a block's hash is taken on the providers' word: all
//! else is checked against that hash.

use alloy_primitives::{Address, B256, Bytes, Log};
use crosstie_chain::{Quorum, Rpc};
use crosstie_proof::build;
use crosstie_server::metrics::Metrics;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};

use super::Refusal;
use crate::verifier::Verifier;

/// One chain, and the conditions under which its blocks may be signed.
#[derive(Debug)]
pub struct Source {
    /// Its providers.
    pub quorum: Quorum,
    /// How many blocks must follow one before it is signed. With `None` it must be finalized.
    pub confirmations: Option<u64>,
    /// A verifier that must have passed the block as well.
    pub verifier: Option<Verifier>,
}

/// How far the providers have come.
#[derive(Clone, Copy)]
pub(super) struct Heights {
    pub(super) latest: u64,
    /// The last block that may be signed, if there is one.
    pub(super) settled: Option<u64>,
}

#[derive(Deserialize)]
struct Receipt {
    logs: Vec<Event>,
}

#[derive(Deserialize)]
struct Event {
    address: Address,
    topics: Vec<B256>,
    data: Bytes,
}

impl Source {
    pub(super) async fn heights(&self) -> Result<Heights, Refusal> {
        let latest = self.quorum.head().await?;
        let settled = match self.confirmations {
            Some(depth) => latest.checked_sub(depth),
            None => Some(self.quorum.finalized().await.map_err(|cause| {
                Refusal::Missing(format!(
                    "{cause}; for a chain without the `finalized` tag, give --confirmations"
                ))
            })?),
        };
        Ok(Heights { latest, settled })
    }

    /// The hash of a block that may be signed, at heights that were read beforehand.
    pub(super) async fn agreed(
        &self,
        chain: u64,
        number: u64,
        Heights { latest, settled }: Heights,
    ) -> Result<B256, Refusal> {
        if number > latest {
            return Err(Refusal::Future { number, latest });
        }
        if Some(number) > settled {
            let shallow = |confirmations| Refusal::Shallow { number, confirmations };
            return Err(self.confirmations.map_or(Refusal::NotFinal(number), shallow));
        }
        let hash = self.quorum.header(number).await?.hash;
        if let Some(verifier) = &self.verifier {
            verifier.settle().await;
            // The verdict applies to this block only if its hash is the same before and after reading it.
            if verifier.verified(chain)? < Some(number)
                || self.quorum.header(number).await?.hash != hash
            {
                return Err(Refusal::Unverified(number));
            }
        }
        Ok(hash)
    }

    /// Asks one provider after another until `read` accepts an answer.
    pub(super) async fn ask_any<'a, T, F: Future<Output = Result<T, Refusal>>>(
        &'a self,
        metrics: &Metrics,
        read: impl Fn(&'a Rpc) -> F,
    ) -> Result<T, Refusal> {
        let mut outcome = Err(Refusal::Missing("the chain has no provider".into()));
        for (index, provider) in self.quorum.providers().iter().enumerate() {
            match &outcome {
                Ok(_) => break,
                // The caller counts the last refusal in the metrics.
                Err(refusal) if index > 0 => refusal.count(metrics, provider.id),
                Err(_) => {}
            }
            outcome = read(&provider.rpc).await;
        }
        outcome
    }
}

/// The logs of each receipt of the block with this hash.
pub(super) async fn logs(rpc: &Rpc, hash: B256) -> Result<Vec<Vec<Log>>, Refusal> {
    let block: Value = rpc.call("eth_getBlockByHash", json!([hash, false])).await?;
    check_header(rpc, &block, hash)?;
    let answer: Value = rpc.call("eth_getBlockReceipts", json!([hash])).await?;
    let mut receipts: Vec<Receipt> = parse(rpc, "receipts", &answer)?;
    // Nothing vouches for a receipt that is outside the trie, so its logs are never signed.
    receipts.truncate(build::receipt_count(&block, &answer).map_err(|error| invalid(rpc, error))?);
    let log = |event: Event| Log::new_unchecked(event.address, event.topics, event.data);
    Ok(receipts.into_iter().map(|receipt| receipt.logs.into_iter().map(log).collect()).collect())
}

/// The hashes of the blocks `first..=last`, each found in its child, from the hash of `last` back.
pub(super) async fn ancestry(
    rpc: &Rpc,
    first: u64,
    last: u64,
    mut hash: B256,
) -> Result<Vec<B256>, Refusal> {
    let numbers: Vec<_> = (first..=last).rev().collect();
    let mut hashes = Vec::new();
    for chunk in numbers.chunks(100) {
        let params = chunk.iter().map(|number| json!([format!("{number:#x}"), false])).collect();
        for block in rpc.batch::<Value>("eth_getBlockByNumber", params).await {
            let block = block?;
            check_header(rpc, &block, hash)?;
            hashes.push(hash);
            hash = parse(rpc, "parent hash", &block["parentHash"])?;
        }
    }
    hashes.reverse();
    Ok(hashes)
}

fn check_header(rpc: &Rpc, block: &Value, hash: B256) -> Result<(), Refusal> {
    if parse::<B256>(rpc, "block", if block.is_object() { &block["hash"] } else { block })? != hash
    {
        return Err(invalid(rpc, format_args!("it gave another block for {hash}")));
    }
    build::header_rlp(block).map(drop).map_err(|error| invalid(rpc, error))
}

fn parse<T: DeserializeOwned>(rpc: &Rpc, what: &str, answer: &Value) -> Result<T, Refusal> {
    let endpoint = rpc.endpoint();
    if answer.is_null() {
        return Err(Refusal::Missing(format!("{endpoint} gave no {what}")));
    }
    T::deserialize(answer)
        .map_err(|_| Refusal::Malformed(format!("{endpoint} gave unreadable {what}")))
}

fn invalid(rpc: &Rpc, cause: impl ToString) -> Refusal {
    let endpoint = rpc.endpoint();
    Refusal::InvalidProof(format!("{endpoint}: {}", endpoint.redact(&cause.to_string())))
}
