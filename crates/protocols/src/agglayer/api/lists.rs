//! The routes that list deposits, claims and wrapped tokens.

use std::{
    collections::{BTreeSet, HashMap},
    sync::{MutexGuard, PoisonError},
};

use alloy_primitives::{Address, B256, Bytes, U256, keccak256};
use alloy_sol_types::SolValue;
use crosstie_chain::Error;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Query, Refusal, Service};
use crate::agglayer::{
    Network,
    abi::{CLAIM_SELECTORS, Claim},
    global_index,
    leaf::split_index,
};

/// How many transactions are asked for before their senders are kept.
const AT_ONCE: usize = 200;

#[derive(Deserialize)]
struct Transaction {
    from: Address,
    input: Bytes,
}

async fn transactions(
    network: &Network,
    hashes: &[B256],
) -> Result<Vec<Option<Transaction>>, Error> {
    network
        .chain
        .rpc
        .batch("eth_getTransactionByHash", hashes.iter().map(|hash| json!([hash])).collect())
        .await
        .into_iter()
        .collect()
}

impl Service {
    fn senders(&self) -> MutexGuard<'_, HashMap<B256, Address>> {
        self.senders.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Logs do not name a transaction's sender, so it is fetched when first needed.
    async fn learn_senders(
        &self,
        network: &Network,
        mut hashes: BTreeSet<B256>,
    ) -> Result<(), Error> {
        hashes.retain(|hash| !self.senders().contains_key(hash));
        for chunk in Vec::from_iter(hashes).chunks(AT_ONCE) {
            let found = transactions(network, chunk).await?;
            self.senders().extend(
                chunk.iter().zip(found).filter_map(|(hash, found)| Some((*hash, found?.from))),
            );
        }
        Ok(())
    }

    pub(super) async fn bridges(&self, network: &Network, query: &Query) -> Result<Value, Refusal> {
        let (only, from) =
            (query.optional::<u32>("deposit_count")?, query.optional::<Address>("from_address")?);
        let is_wanted = query.networks()?;
        if from.is_some() {
            let all = self.agglayer.ledger().books[&network.id]
                .leaves()
                .map(|(_, (spot, _))| spot.transaction)
                .collect();
            self.learn_senders(network, all).await?;
        }
        let (page, count) = {
            let (ledger, senders) = (self.agglayer.ledger(), self.senders());
            let rows = ledger.books[&network.id].leaves().rev().filter(|(index, (spot, leaf))| {
                only.is_none_or(|only| only == *index)
                    && is_wanted(leaf.destination_network)
                    && from.is_none_or(|from| senders.get(&spot.transaction) == Some(&from))
            });
            query.page(rows.map(|(index, row)| (index, *row)))?
        };
        self.learn_senders(network, page.iter().map(|(_, (spot, _))| spot.transaction).collect())
            .await?;
        let (ledger, senders) = (self.agglayer.ledger(), self.senders());
        let rows = page.iter().map(|(index, (spot, leaf))| {
            let sender = senders.get(&spot.transaction).map(Address::to_string);
            json!({
                "block_num": spot.block, "block_pos": spot.position, "block_timestamp": spot.timestamp,
                "tx_hash": spot.transaction, "bridge_tx_hash": spot.transaction,
                "from_address": sender, "txn_sender": sender, "to_address": network.bridge.to_string(),
                "global_index": global_index(network.id, *index).to_string(), "leaf_type": u8::from(leaf.is_message),
                "origin_network": leaf.origin.network, "origin_address": leaf.origin.address.to_string(),
                "destination_network": leaf.destination_network, "destination_address": leaf.destination.to_string(),
                "amount": leaf.amount.to_string(), "metadata": ledger.metadata(leaf.metadata_hash),
                "deposit_count": index, "bridge_hash": leaf.hash(),
            })
        });
        Ok(json!({ "bridges": Vec::from_iter(rows), "count": count }))
    }

    pub(super) async fn claims(&self, network: &Network, query: &Query) -> Result<Value, Refusal> {
        let (only, is_wanted) = (query.optional::<U256>("global_index")?, query.networks()?);
        let has_proofs = query.optional("include_all_fields")?.unwrap_or(false);
        let (page, count) = {
            let ledger = self.agglayer.ledger();
            let claims = ledger.books[&network.id].claims.iter().rev();
            let (page, count) = query.page(claims.filter(|(_, claim)| {
                only.is_none_or(|only| only == claim.globalIndex) && is_wanted(claim.originNetwork)
            }))?;
            (Vec::from_iter(page.into_iter().cloned()), count)
        };
        let sources =
            BTreeSet::from_iter(page.iter().map(|(_, claim)| split_index(claim.globalIndex).0));
        self.refresh(
            sources.into_iter().filter(|id| self.agglayer.networks.contains_key(id)).collect(),
        )
        .await?;
        let sent =
            transactions(network, &Vec::from_iter(page.iter().map(|(spot, _)| spot.transaction)))
                .await?;
        let ledger = self.agglayer.ledger();
        let rows = page.iter().zip(sent).map(|((spot, event), transaction)| {
            let (source, index) = split_index(event.globalIndex);
            let deposit = ledger.leaf(source, index);
            // The roots and the proofs are only in the calldata, which a claim through another contract hides.
            let call = transaction.as_ref().and_then(|transaction| {
                let (selector, arguments) = transaction.input.split_first_chunk::<4>()?;
                let kind = CLAIM_SELECTORS.iter().position(|known| known == selector)?;
                Claim::abi_decode_params(arguments).ok().filter(|claim| claim.globalIndex == event.globalIndex).map(|claim| (claim, kind == 1))
            });
            let (claim, is_message) = (call.as_ref().map(|(claim, _)| claim), call.as_ref().map(|(_, is_message)| *is_message));
            let mut row = json!({
                "block_num": spot.block, "block_timestamp": spot.timestamp, "tx_hash": spot.transaction,
                "bridge_tx_hash": deposit.map(|(spot, _)| spot.transaction),
                "global_index": event.globalIndex.to_string(),
                "origin_network": event.originNetwork, "origin_address": event.originAddress.to_string(),
                "destination_network": network.id, "destination_address": event.destinationAddress.to_string(),
                "amount": event.amount.to_string(), "from_address": transaction.as_ref().map(|transaction| transaction.from.to_string()),
                "mainnet_exit_root": claim.map(|claim| claim.mainnetExitRoot), "rollup_exit_root": claim.map(|claim| claim.rollupExitRoot),
                "global_exit_root": claim.map(|claim| keccak256((claim.mainnetExitRoot, claim.rollupExitRoot).abi_encode())),
                "metadata": claim.map(|claim| &claim.metadata).or_else(|| ledger.metadata(deposit?.1.metadata_hash)),
                "is_message": is_message.or(deposit.map(|(_, leaf)| leaf.is_message)),
            });
            if has_proofs {
                row["proof_local_exit_root"] = json!(claim.map(|claim| claim.localProof));
                row["proof_rollup_exit_root"] = json!(claim.map(|claim| claim.rollupProof));
            }
            row
        });
        Ok(json!({ "claims": Vec::from_iter(rows), "count": count }))
    }

    pub(super) fn mappings(&self, network: &Network, query: &Query) -> Result<Value, Refusal> {
        let ledger = self.agglayer.ledger();
        let (page, count) = query.page(ledger.books[&network.id].mappings.iter().rev())?;
        let rows = page.into_iter().map(|(spot, event)| {
            json!({
                "block_num": spot.block, "block_pos": spot.position, "block_timestamp": spot.timestamp, "tx_hash": spot.transaction,
                "origin_network": event.originNetwork, "origin_token_address": event.originTokenAddress.to_string(),
                "wrapped_token_address": event.wrappedTokenAddress.to_string(), "metadata": event.metadata,
                "is_not_mintable": false, "token_type": 0,
            })
        });
        Ok(json!({ "token_mappings": Vec::from_iter(rows), "count": count }))
    }

    /// aggsandbox's list for a network: the deposits that are ready to be claimed there, and then its
    /// claims, each newest first.
    pub async fn ready_and_claimed(&self, id: u32) -> Result<Vec<Value>, Refusal> {
        self.known(id)?;
        self.agglayer.refresh_all().await?;
        let mut deposits = Vec::new();
        {
            let ledger = self.agglayer.ledger();
            for (source, book) in &ledger.books {
                let own = book.leaves().filter(|(_, (_, leaf))| leaf.destination_network == id);
                let claim = |index| {
                    ledger.books[&id].claim_of(*source, index).map(|(spot, _)| spot.transaction)
                };
                deposits.extend(
                    own.map(|(index, (spot, leaf))| (*source, index, *spot, *leaf, claim(index))),
                );
            }
        }
        deposits.sort_by_key(|(_, index, spot, _, claim)| {
            (claim.is_some(), std::cmp::Reverse((spot.timestamp, *index)))
        });
        let mut rows = Vec::new();
        for (source, index, spot, leaf, claim) in deposits {
            if claim.is_some() || self.agglayer.ready(source, index).await?.is_ok() {
                rows.push(json!({
                    "bridge_tx_hash": spot.transaction, "claim_tx_hash": claim.map(|hash| hash.to_string()).unwrap_or_default(),
                    "status": if claim.is_some() { "completed" } else { "pending" },
                    "type": if leaf.is_message { "message" } else { "asset" },
                    "source_network": source, "deposit_count": index, "global_index": global_index(source, index).to_string(),
                    "origin_network": leaf.origin.network, "origin_address": leaf.origin.address.to_string(),
                    "destination_network": id, "destination_address": leaf.destination.to_string(), "amount": leaf.amount.to_string(),
                }));
            }
        }
        Ok(rows)
    }
}
