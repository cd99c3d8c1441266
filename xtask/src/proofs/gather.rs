//! Fetches a bundle. The quorum settles each block's hash; all else may come from any one provider,
//! because it is checked against that hash.

use std::collections::BTreeMap;

use alloy_primitives::{Address, B256, Bytes, U64, keccak256};
use anyhow::{Context, bail, ensure};
use crosstie_chain::{Error as RpcError, Quorum, Rpc};
use crosstie_proof::{
    AccountProof, Bundle, Error, HeaderProof, build,
    mmr::{Hasher, Mmr},
};
use serde_json::{Value, json};

use super::Items;

pub(crate) struct Gatherer<'a> {
    quorum: &'a Quorum,
    /// The RLP headers that the bundle's proofs start from.
    headers: BTreeMap<u64, Bytes>,
    bundle: Bundle,
}

impl<'a> Gatherer<'a> {
    pub(crate) fn new(quorum: &'a Quorum) -> Self {
        Self { quorum, headers: BTreeMap::new(), bundle: Bundle::default() }
    }

    /// The bundle, and the root of a range that holds its headers in order.
    pub(crate) async fn gather(
        mut self,
        items: &Items,
        block: Option<u64>,
        hasher: Hasher,
    ) -> anyhow::Result<(B256, Bundle)> {
        if !items.accounts.is_empty() {
            let number = match block {
                Some(number) => number,
                None => self.quorum.head().await?,
            };
            self.accounts(number, &items.accounts).await?;
        }
        for (&hash, &with_receipt) in &items.transactions {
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
    ) -> anyhow::Result<()> {
        let agreed = self.quorum.header(number).await?;
        ensure!(!agreed.state_root.is_zero(), Error::ZeroStateRoot(number));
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
    ) -> anyhow::Result<()> {
        let found: Value = rpc.call("eth_getTransactionByHash", json!([hash])).await?;
        let place = |key: &str| {
            let quantity = serde_json::from_value::<U64>(found[key].clone()).ok();
            quantity
                .map(|quantity| quantity.to::<u64>())
                .context("it has no such mined transaction")
        };
        let (number, index) = (place("blockNumber")?, place("transactionIndex")?);
        let agreed = match self.headers.get(&number) {
            Some(header) => keccak256(header),
            None => self.quorum.header(number).await?.hash,
        };
        let (header, mut block) = block(rpc, agreed, true).await?;
        add_raw_transactions(rpc, &mut block).await?;
        let transaction = build::transaction(&block, index)?;
        ensure!(
            keccak256(&transaction.encoded) == hash,
            "transaction {index} of block {number} has another hash"
        );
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
    mut attempt: impl AsyncFnMut(&Rpc) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let mut faults = String::new();
    for provider in quorum.providers() {
        let endpoint = provider.rpc.endpoint();
        match attempt(&provider.rpc).await {
            Ok(value) => return Ok(value),
            Err(error) => {
                faults += &format!("\n  {endpoint}: {}", endpoint.redact(&format!("{error:#}")))
            }
        }
    }
    bail!("no provider proves {what}:{faults}")
}

/// The RLP header and the node's answer for the block with this hash.
async fn block(rpc: &Rpc, hash: B256, full: bool) -> anyhow::Result<(Bytes, Value)> {
    let block: Value = rpc.call("eth_getBlockByHash", json!([hash, full])).await?;
    ensure!(!block.is_null(), "it does not have block {hash}");
    let header = build::header_rlp(&block)?;
    let found = keccak256(&header);
    ensure!(found == hash, Error::InvalidHeaderHash { expected: hash, found });
    Ok((header, block))
}

/// Fetches the bytes of the transactions whose fields do not make them up. The root checks them.
async fn add_raw_transactions(rpc: &Rpc, block: &mut Value) -> anyhow::Result<()> {
    let all = block["transactions"].as_array_mut().into_iter().flatten();
    for transaction in all.filter(|transaction| build::needs_raw(transaction)) {
        let raw = rpc.call("eth_getRawTransactionByHash", json!([transaction["hash"]])).await;
        transaction["raw"] = raw.with_context(|| {
            let kind = &transaction["type"];
            format!("the block has a transaction of type {kind}; use a node that serves eth_getRawTransactionByHash")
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
) -> anyhow::Result<AccountProof> {
    match rpc.call("eth_getProof", json!([address, slots, U64::from(number)])).await {
        Err(error @ RpcError::Refused { .. }) => {
            bail!("{error}; use a node that serves eth_getProof and still has this block's state")
        }
        answer => match build::account(header, address, slots, &answer?) {
            Err(error @ Error::InvalidStateRoot(_)) => {
                bail!("{error}; if this is a dev node whose state was set since, mine a block")
            }
            proof => Ok(proof?),
        },
    }
}
