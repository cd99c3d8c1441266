//! Fetches the proofs of a request, trying one provider after another.

use std::collections::BTreeMap;

use alloy_primitives::{Address, B256, Bytes, U64, keccak256};
use crosstie_chain::{Error as RpcError, Quorum, Rpc};
use crosstie_proof::{
    AccountProof, Bundle, Error as ProofError, HeaderProof, build,
    mmr::{Hasher, Mmr},
};
use serde_json::{Value, json};

use crate::Error;

/// What to prove.
#[derive(Debug, Default)]
pub struct Request {
    /// The accounts, each with its storage slots.
    pub accounts: BTreeMap<Address, Vec<B256>>,
    /// The transaction hashes, each with whether its receipt is wanted too.
    pub transactions: BTreeMap<B256, bool>,
}

/// Fetches a bundle, and returns it with the root of a range that holds its headers in order.
/// Accounts are proven at `block`, or else at the latest block that the quorum has.
pub async fn gather(
    quorum: &Quorum,
    request: &Request,
    block: Option<u64>,
    hasher: Hasher,
) -> Result<(B256, Bundle), Error> {
    let gatherer = Gatherer { quorum, headers: BTreeMap::new(), bundle: Bundle::default() };
    gatherer.run(request, block, hasher).await
}

struct Gatherer<'a> {
    quorum: &'a Quorum,
    /// The RLP headers that the bundle's proofs start from.
    headers: BTreeMap<u64, Bytes>,
    bundle: Bundle,
}

impl Gatherer<'_> {
    async fn run(
        mut self,
        request: &Request,
        block: Option<u64>,
        hasher: Hasher,
    ) -> Result<(B256, Bundle), Error> {
        if !request.accounts.is_empty() {
            let number = match block {
                Some(number) => number,
                None => self.quorum.head().await?,
            };
            self.accounts(number, &request.accounts).await?;
        }
        for (&hash, &with_receipt) in &request.transactions {
            let quorum = self.quorum;
            let attempt = async |rpc: &Rpc| self.transaction(rpc, hash, with_receipt).await;
            any(quorum, &format!("transaction {hash}"), attempt).await?;
        }
        let mut range = Mmr::new(hasher);
        self.headers.values().for_each(|header| range.push(keccak256(header)));
        let proofs = (0..).map_while(|leaf| range.proof(leaf));
        let headers = self.headers.into_values().zip(proofs);
        self.bundle.headers =
            headers.map(|(header, mmr_proof)| HeaderProof { header, mmr_proof }).collect();
        Ok((range.root(), self.bundle))
    }

    async fn accounts(
        &mut self,
        number: u64,
        accounts: &BTreeMap<Address, Vec<B256>>,
    ) -> Result<(), Error> {
        let agreed = self.quorum.header(number).await?;
        if agreed.state_root.is_zero() {
            return Err(ProofError::ZeroStateRoot(number).into());
        }
        let fetch = async |rpc: &Rpc| block(rpc, agreed.hash, false).await;
        let (header, _) = any(self.quorum, &format!("block {number}"), fetch).await?;
        for (&address, slots) in accounts {
            let attempt = async |rpc: &Rpc| account(rpc, number, &header, address, slots).await;
            let proof = any(self.quorum, &format!("{address} at block {number}"), attempt).await?;
            self.bundle.accounts.push(proof);
        }
        self.headers.insert(number, header);
        Ok(())
    }

    /// A receipt always comes with its transaction, as nothing else ties it to the hash.
    async fn transaction(
        &mut self,
        rpc: &Rpc,
        hash: B256,
        with_receipt: bool,
    ) -> Result<(), Error> {
        let found: Value = rpc.call("eth_getTransactionByHash", json!([hash])).await?;
        let field = |key: &str| {
            let quantity = serde_json::from_value::<U64>(found[key].clone()).ok();
            quantity.map(|quantity| quantity.to::<u64>()).ok_or(Error::NoTransaction)
        };
        let (number, index) = (field("blockNumber")?, field("transactionIndex")?);
        let agreed = match self.headers.get(&number) {
            Some(header) => keccak256(header),
            None => self.quorum.header(number).await?.hash,
        };
        let (header, mut block) = block(rpc, agreed, true).await?;
        add_raw_transactions(rpc, &mut block).await?;
        let transaction = build::transaction(&block, index)?;
        if keccak256(&transaction.encoded) != hash {
            return Err(Error::OtherTransaction { number, index });
        }
        if with_receipt {
            let receipts = rpc.call("eth_getBlockReceipts", json!([agreed])).await?;
            self.bundle.receipts.push(build::receipt(&block, &receipts, index)?);
        }
        self.bundle.transactions.push(transaction);
        self.headers.insert(number, header);
        Ok(())
    }
}

/// The first provider's result that passes its checks.
async fn any<T>(
    quorum: &Quorum,
    what: &str,
    mut attempt: impl AsyncFnMut(&Rpc) -> Result<T, Error>,
) -> Result<T, Error> {
    let mut faults = String::new();
    for provider in quorum.providers() {
        let endpoint = provider.rpc.endpoint();
        match attempt(&provider.rpc).await {
            Ok(value) => return Ok(value),
            Err(error) => {
                faults += &format!("\n  {endpoint}: {}", endpoint.redact(&error.to_string()))
            }
        }
    }
    Err(Error::NoProvider { what: what.into(), faults })
}

/// The RLP header and the node's answer for the block with this hash.
async fn block(rpc: &Rpc, hash: B256, full: bool) -> Result<(Bytes, Value), Error> {
    let block: Value = rpc.call("eth_getBlockByHash", json!([hash, full])).await?;
    if block.is_null() {
        return Err(Error::NoBlock(hash));
    }
    let header = build::header_rlp(&block)?;
    let found = keccak256(&header);
    if found != hash {
        return Err(ProofError::InvalidHeaderHash { expected: hash, found }.into());
    }
    Ok((header, block))
}

/// Fetches the bytes of the transactions whose fields do not make them up. The root checks them.
async fn add_raw_transactions(rpc: &Rpc, block: &mut Value) -> Result<(), Error> {
    let all = block["transactions"].as_array_mut().into_iter().flatten();
    for transaction in all.filter(|transaction| build::needs_raw(transaction)) {
        let raw = rpc.call("eth_getRawTransactionByHash", json!([transaction["hash"]])).await;
        transaction["raw"] = raw.map_err(|cause| Error::NoRawTransaction {
            kind: transaction["type"].to_string(),
            cause: cause.into(),
        })?;
    }
    Ok(())
}

async fn account(
    rpc: &Rpc,
    number: u64,
    header: &[u8],
    address: Address,
    slots: &[B256],
) -> Result<AccountProof, Error> {
    match rpc.call("eth_getProof", json!([address, slots, U64::from(number)])).await {
        Err(error @ RpcError::Refused { .. }) => Err(Error::NoState(error)),
        answer => match build::account(header, address, slots, &answer?) {
            Err(error @ ProofError::InvalidStateRoot(_)) => Err(Error::OtherState(error)),
            proof => Ok(proof?),
        },
    }
}
