//! Fetches the proofs of a request, trying one provider after another.

use std::collections::BTreeMap;

use alloy_primitives::{Address, B256, Bytes, U64, keccak256};
use crosstie_chain::{Error as RpcError, Quorum, Rpc};
use crosstie_proof::{
    AccountProof, Bundle, Consensus, Error as ProofError, HeaderProof, build,
    mmr::{Hasher, Mmr},
};
use serde_json::{Value, json};

use crate::{
    Error,
    ancestry::Ancestry,
    providers::{any, block},
};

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
    Gatherer::new(quorum, None).run(request, block, hasher).await
}

/// The same for finalized blocks, whose hashes follow from `consensus` and not from the providers.
pub async fn gather_finalized(
    providers: &Quorum,
    consensus: Consensus,
    request: &Request,
    block: Option<u64>,
    hasher: Hasher,
) -> Result<(B256, Bundle), Error> {
    Gatherer::new(providers, Some(Ancestry::new(consensus))).run(request, block, hasher).await
}

struct Gatherer<'a> {
    quorum: &'a Quorum,
    ancestry: Option<Ancestry>,
    /// The RLP headers that the bundle's proofs start from.
    headers: BTreeMap<u64, Bytes>,
    bundle: Bundle,
}

impl<'a> Gatherer<'a> {
    fn new(quorum: &'a Quorum, ancestry: Option<Ancestry>) -> Self {
        Self { quorum, ancestry, headers: BTreeMap::new(), bundle: Bundle::default() }
    }

    /// The hash that the block of this number is believed to have.
    async fn hash_of(&mut self, number: u64) -> Result<B256, Error> {
        match (self.headers.get(&number), &mut self.ancestry) {
            (Some(header), _) => Ok(keccak256(header)),
            (None, Some(ancestry)) => ancestry.hash_of(self.quorum, number).await,
            (None, None) => Ok(self.quorum.header(number).await?.hash),
        }
    }

    async fn run(
        mut self,
        request: &Request,
        block: Option<u64>,
        hasher: Hasher,
    ) -> Result<(B256, Bundle), Error> {
        if !request.accounts.is_empty() {
            let number = match (block, &mut self.ancestry) {
                (Some(number), _) => number,
                (None, Some(ancestry)) => ancestry.latest(self.quorum).await?,
                (None, None) => self.quorum.head().await?,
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
        if let Some(ancestry) = self.ancestry {
            self.bundle.set_consensus(ancestry.finish());
        }
        Ok((range.root(), self.bundle))
    }

    async fn accounts(
        &mut self,
        number: u64,
        accounts: &BTreeMap<Address, Vec<B256>>,
    ) -> Result<(), Error> {
        let agreed = self.hash_of(number).await?;
        let fetch = async |rpc: &Rpc| block(rpc, agreed, false).await;
        let (header, fields) = any(self.quorum, &format!("block {number}"), fetch).await?;
        if fields["stateRoot"] == json!(B256::ZERO) {
            return Err(ProofError::ZeroStateRoot(number).into());
        }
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
        let agreed = self.hash_of(number).await?;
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
