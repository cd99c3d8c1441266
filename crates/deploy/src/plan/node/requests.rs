//! The requests that make a node run a step, and the state that they override.

use std::collections::BTreeMap;

use alloy_primitives::{Address, B256, Bytes, U64, U256};
use crosstie_chain::{Error, Tag, request};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use super::{Node, Step};

/// The balance of a step's sender. Whether the key can pay is checked apart.
const RICH: U256 = U256::from_limbs([0, 0, 1, 0]);

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Override {
    #[serde(skip_serializing_if = "Option::is_none")]
    balance: Option<U256>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nonce: Option<U64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    code: Option<Bytes>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    state_diff: BTreeMap<B256, B256>,
}

pub(super) type Overrides = BTreeMap<Address, Override>;

impl Node<'_> {
    /// What the dry run wrote to the `wanted` accounts before `step`.
    pub(super) fn overrides(&self, step: &Step, wanted: impl Fn(&Address) -> bool) -> Overrides {
        let mut all = Overrides::new();
        let writes = self.history[..step.position].iter().flat_map(|change| &change.writes);
        for (address, written) in writes.filter(|(address, _)| wanted(address)) {
            let account = all.entry(*address).or_default();
            account.balance = Some(written.balance);
            account.nonce = written.nonce.map(U64::from).or(account.nonce);
            account.code = written.code.clone().or(account.code.take());
            account.state_diff.extend(written.storage.iter().flatten());
        }
        if !step.call.value.is_zero() || all.contains_key(&step.from) {
            all.entry(step.from).or_default().balance = Some(RICH);
        }
        all
    }

    /// Runs steps in one block, and gives the gas of each up to the first that fails.
    pub(super) async fn simulate(
        &self,
        steps: &[Step<'_>],
        limits: &[u64],
    ) -> Result<Vec<u64>, Error> {
        #[derive(Deserialize)]
        struct Block {
            calls: Vec<Outcome>,
        }
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Outcome {
            status: U64,
            gas_used: U64,
        }
        let Some(first) = steps.first() else { return Ok(Vec::new()) };
        let loads = |account: &Address| {
            steps.iter().any(|step| self.history[step.position].loaded.contains(account))
        };
        let mut overrides = self.overrides(first, loads);
        let mut calls = Vec::new();
        for (step, gas) in steps.iter().zip(limits) {
            overrides.entry(step.from).or_default().balance = Some(RICH);
            let mut call = request(step.from, step.call);
            call["gas"] = json!(U64::from(*gas));
            calls.push(call);
        }
        let gas_limit = U64::from(self.block_gas.max(limits.iter().sum()));
        let mut block = json!({
            "blockOverrides": { "gasLimit": gas_limit },
            "stateOverrides": overrides,
            "calls": calls,
        });
        self.clock.iter().for_each(|time| block["blockOverrides"]["time"] = json!(time));
        let params = json!([{ "blockStateCalls": [block] }, Tag::Latest]);
        let blocks: Vec<Block> = self.rpc.call_once("eth_simulateV1", params).await?;
        let outcomes = blocks.into_iter().flat_map(|block| block.calls).take(steps.len());
        Ok(outcomes.map_while(|one| (one.status == U64::ONE).then(|| one.gas_used.to())).collect())
    }

    /// The answer to `eth_call` or `eth_estimateGas`, or the node's words if the execution fails.
    pub(super) async fn ask<T: DeserializeOwned>(
        &self,
        method: &'static str,
        request: Value,
        overrides: Overrides,
    ) -> Result<Result<T, String>, Error> {
        let params = match overrides.is_empty() {
            true => json!([request, Tag::Latest]),
            false => json!([request, Tag::Latest, overrides]),
        };
        match self.rpc.call(method, params).await {
            Err(error) if error.is_transient() => Err(error),
            Err(Error::Refused { message, .. }) => Ok(Err(message)),
            answer => Ok(answer.map_err(|error| error.to_string())),
        }
    }

    /// Whether `eth_estimateGas` and `eth_call` obey state overrides. Some nodes ignore them.
    pub(super) async fn probe_overrides(&self) -> Result<[bool; 2], Error> {
        const REVERT: Bytes = Bytes::from_static(&[0x60, 0, 0x60, 0, 0xfd]);
        let to = Address::repeat_byte(0xf3);
        let overrides =
            Overrides::from([(to, Override { code: Some(REVERT), ..Override::default() })]);
        let params = json!([{ "to": to }, Tag::Latest, overrides]);
        let reverts = async |method| match self.rpc.call::<Value>(method, params.clone()).await {
            Err(error @ (Error::Unreachable { .. } | Error::RateLimited { .. })) => Err(error),
            answer => Ok(matches!(answer, Err(Error::Reverted(_)))),
        };
        Ok(tokio::try_join!(reverts("eth_estimateGas"), reverts("eth_call"))?.into())
    }
}
