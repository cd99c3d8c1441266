//! One block of a source chain, and reads of its state.

use alloy_primitives::{Address, B256, Bytes, U64, U256};
use crosstie_chain::{Chain, Error as ChainError, Tag};
use crosstie_proof::{
    build,
    onchain::{HeaderProof, StateProof},
};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};

use super::unproven::{Unproven, unusable};

/// A block, with its header as the contracts take it.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub(crate) number: u64,
    pub(crate) hash: B256,
    pub(crate) timestamp: u64,
    pub(crate) header: HeaderProof,
    /// The node's answer.
    pub(crate) fields: Value,
}

impl Block {
    pub(super) async fn at(chain: &Chain, number: u64) -> Result<Self, Unproven> {
        let fields = chain.rpc.call("eth_getBlockByNumber", json!([Tag::Number(number), false]));
        Self::read(chain, fields.await?)?.ok_or(ChainError::MissingBlock(number).into())
    }

    /// The block with this hash, if it is part of the chain.
    pub(super) async fn with_hash(chain: &Chain, hash: B256) -> Result<Option<Self>, Unproven> {
        let fields = chain.rpc.call("eth_getBlockByHash", json!([hash, false])).await?;
        let Some(block) = Self::read(chain, fields)? else { return Ok(None) };
        let canonical = chain.rpc.header(block.number).await?;
        Ok(canonical.is_some_and(|header| header.hash == hash).then_some(block))
    }

    pub(super) fn read(chain: &Chain, fields: Value) -> Result<Option<Self>, Unproven> {
        #[derive(Deserialize)]
        struct Id {
            number: U64,
            hash: B256,
            timestamp: U64,
        }
        let Ok(Id { number, hash, timestamp }) = Id::deserialize(&fields) else { return Ok(None) };
        let rlp = build::header_rlp(&fields).map_err(|error| unusable(chain.id, &error))?;
        let header =
            HeaderProof { chainId: U256::from(chain.id), header: rlp, ..Default::default() };
        Ok(Some(Self { number: number.to(), hash, timestamp: timestamp.to(), header, fields }))
    }

    /// Asks about this block's state, by its hash, so that a reorg cannot mix two blocks.
    pub(super) async fn ask<T: DeserializeOwned>(
        &self,
        chain: &Chain,
        method: &'static str,
        first_params: &[Value],
    ) -> Result<T, Unproven> {
        let params = [first_params, &[json!({ "blockHash": self.hash })]].concat();
        match chain.rpc.call(method, params.into()).await {
            Err(error) if !error.is_transient() => Err(Unproven::Because(format!(
                "the node of chain {} gives no proof of its block {} ({error}); use an archive node",
                chain.id, self.number
            ))),
            answer => Ok(answer?),
        }
    }

    pub(super) async fn load(
        &self,
        chain: &Chain,
        account: Address,
        slot: U256,
    ) -> Result<U256, Unproven> {
        self.ask(chain, "eth_getStorageAt", &[json!(account), json!(B256::from(slot))]).await
    }

    pub(super) async fn prove(
        &self,
        chain: &Chain,
        account: Address,
        slots: &[B256],
    ) -> Result<StateProof, Unproven> {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Account {
            account_proof: Vec<Bytes>,
            storage_proof: Vec<Slot>,
        }
        #[derive(Deserialize)]
        struct Slot {
            proof: Vec<Bytes>,
        }
        let answer: Account =
            self.ask(chain, "eth_getProof", &[json!(account), json!(slots)]).await?;
        if answer.storage_proof.len() != slots.len() {
            return Err(unusable(chain.id, &"eth_getProof leaves slots out"));
        }
        let slots = answer.storage_proof.into_iter().map(|slot| slot.proof).collect();
        Ok(StateProof { account: answer.account_proof, slots })
    }
}
