//! Reads of past blocks that anvil answers badly or not at all.

use alloy_primitives::{Address, U64, U128, U256};
use crosstie_chain::{Error, Tag};
use crosstie_protocol::addresses::MESSAGE_PASSER;
use crosstie_server::jsonrpc::{Fault, Request, ok};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Gateway, bounds::number};

/// The prefix of anvil's error for a block whose state it lacks, whether too old or not yet mined.
const OUT_OF_RANGE: &str = "\"message\":\"BlockOutOfRangeError: block height is ";
/// The most blocks of which anvil gives a fee history.
const MAX_FEE_BLOCKS: u64 = 1024;

impl Gateway {
    /// anvil's reply, with the cause and the fix in each refusal of a state that is too old.
    pub(super) fn explain(&self, reply: &str) -> Option<String> {
        let hinted = super::hint::explain(reply);
        self.explain_past(hinted.as_deref().unwrap_or(reply)).or(hinted)
    }

    fn explain_past(&self, reply: &str) -> Option<String> {
        let mut parts = reply.split(OUT_OF_RANGE);
        let start = parts.next().filter(|start| start.len() < reply.len())?;
        let explain = |part: &str| {
            let (head, rest) = part.split_once(" but requested was ")?;
            let (block, rest) = rest.split_once('"')?;
            let block =
                block.parse().ok().filter(|block| Some(*block) < head.parse::<u64>().ok())?;
            Some(format!("\"message\":\"{}\"{rest}", self.states().lacks(block)))
        };
        let parts = parts.map(|part| explain(part).unwrap_or(format!("{OUT_OF_RANGE}{part}")));
        Some([start.to_owned()].into_iter().chain(parts).collect())
    }

    /// Refuses a proof past the depth, even while anvil happens to have the state. The message
    /// passer's is given as long as anvil or the archive has it.
    pub(super) async fn proof(&self, request: &Request<'_>) -> Result<String, Fault> {
        let (states, rpc, params) = (self.states(), &self.chain.rpc, request.params::<Value>()?);
        let block = self.block_number(&params[2]).await;
        let is_passer = Address::deserialize(&params[0]).ok() == Some(MESSAGE_PASSER);
        if let Some(block) = block.filter(|block| !is_passer && *block >= states.first)
            && rpc.head().await.map_err(Fault::internal)?.number > block + states.depth
        {
            return Err(Fault::params(states.lacks(block)));
        }
        let reply = self.forward_one(request, request.text.into()).await;
        if let Some(block) = block.filter(|_| is_passer && reply.contains("\"error\""))
            && let Ok(slots) = Vec::<U256>::deserialize(&params[1])
        {
            let hash = rpc.header_at(block).await.map_err(Fault::internal)?.hash;
            if let Some(proof) = states.archive.lock().await.proof(hash, &slots) {
                return Ok(request.reply(ok(proof)));
            }
        }
        Ok(reply)
    }

    /// anvil's fee history, with the blocks from before a resume, which anvil leaves out.
    pub(super) async fn fee_history(&self, request: &Request<'_>) -> Result<String, Fault> {
        let params = request.params::<Value>()?;
        let newest = self.block_number(&params[1]).await;
        let reply = self.forward_one(request, request.text.into()).await;
        let mut history =
            serde_json::from_str::<Value>(&reply).unwrap_or_default()["result"].take();
        let (Some(newest), Ok(oldest)) = (newest, U64::deserialize(&history["oldestBlock"])) else {
            return Ok(reply);
        };
        let asked = number(&params[0], "a count of blocks", u64::MAX)?.unwrap_or(0);
        let given = history["gasUsedRatio"].as_array().map_or(0, Vec::len) as u64;
        let missing = asked.min(MAX_FEE_BLOCKS).min(newest + 1).saturating_sub(given);
        let percentiles = Vec::<f64>::deserialize(&params[2]).unwrap_or_default();
        for block in (0..missing).rev().map(|offset| oldest.to::<u64>() + offset) {
            for (field, value) in self.fees(block, &percentiles).await.map_err(Fault::internal)? {
                let rest = history[field].as_array().into_iter().flatten().cloned();
                history[field] = [value].into_iter().chain(rest).collect();
            }
        }
        Ok(request.reply(ok(history)))
    }

    /// One block's entries in a fee history.
    async fn fees(
        &self,
        number: u64,
        percentiles: &[f64],
    ) -> Result<Vec<(&'static str, Value)>, Error> {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Block {
            base_fee_per_gas: U128,
            gas_used: U64,
            gas_limit: U64,
        }
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Paid {
            effective_gas_price: U128,
            gas_used: U64,
        }
        let (rpc, tag) = (&self.chain.rpc, Tag::Number(number));
        let block: Block = rpc.call("eth_getBlockByNumber", json!([tag, false])).await?;
        let used = block.gas_used.to::<u64>() as f64;
        let mut entries = vec![
            ("baseFeePerGas", json!(block.base_fee_per_gas)),
            ("gasUsedRatio", json!(used / block.gas_limit.to::<u64>() as f64)),
            ("baseFeePerBlobGas", json!("0x1")),
            ("blobGasUsedRatio", json!(0.0)),
        ];
        if !percentiles.is_empty() {
            let mut paid: Vec<Paid> = rpc.call("eth_getBlockReceipts", json!([tag])).await?;
            paid.sort_by_key(|paid| paid.effective_gas_price);
            let reward = |percentile: &f64| {
                let mut gas = 0;
                let reached = paid.iter().find(|paid| {
                    gas += paid.gas_used.to::<u64>();
                    gas >= (percentile * used / 100.0) as u64
                });
                let price = reached.map_or(U128::ZERO, |paid| paid.effective_gas_price);
                json!(price.saturating_sub(block.base_fee_per_gas))
            };
            entries.push(("reward", percentiles.iter().map(reward).collect()));
        }
        Ok(entries)
    }

    /// The number of the block that a parameter names, in any of its forms.
    async fn block_number(&self, block: &Value) -> Option<u64> {
        let block = block.get("blockHash").or(block.get("blockNumber")).unwrap_or(block);
        let (method, block) = match block.as_str() {
            Some(hash) if hash.len() == 66 => ("eth_getBlockByHash", block),
            Some("pending") => ("eth_getBlockByNumber", &json!(Tag::Latest)),
            _ => ("eth_getBlockByNumber", block),
        };
        let found: Value = self.chain.rpc.call_once(method, json!([block, false])).await.ok()?;
        Some(U64::deserialize(&found["number"]).ok()?.to())
    }
}
