//! Finds out why a node fails a step that revm runs.

use std::collections::BTreeSet;

use alloy_primitives::{Address, Bytes, U256};
use alloy_sol_types::SolCall;
use crosstie_chain::Error;
use futures::future::try_join_all;
use serde::de::IgnoredAny;
use serde_json::json;

use super::{Node, Step, requests::Overrides};
use crate::plan::{deployment::deployCall, model::Action};

const PUSH1: u8 = 0x60;
const PUSH32: u8 = 0x7f;
const INVALID: u8 = 0xfe;

/// The opcodes that chains lack: each with its name, its fork, and the `evm_version` before that.
const OPCODES: [(u8, &str, &str, &str); 8] = [
    (0x48, "BASEFEE", "London", "berlin"),
    (0x5f, "PUSH0", "Shanghai", "paris"),
    (0x5c, "TLOAD", "Cancun", "shanghai"),
    (0x5d, "TSTORE", "Cancun", "shanghai"),
    (0x5e, "MCOPY", "Cancun", "shanghai"),
    (0x49, "BLOBHASH", "Cancun", "shanghai"),
    (0x4a, "BLOBBASEFEE", "Cancun", "shanghai"),
    (0x1e, "CLZ", "Osaka", "prague"),
];

/// The opcodes of `code`, up to the INVALID with which solc sets off data.
fn opcodes(code: &[u8]) -> BTreeSet<u8> {
    let (mut found, mut offset) = (BTreeSet::new(), 0);
    while let Some(&opcode) = code.get(offset).filter(|opcode| **opcode != INVALID) {
        found.insert(opcode);
        let is_push = (PUSH1..=PUSH32).contains(&opcode);
        offset += 1 + if is_push { usize::from(opcode - PUSH1) + 1 } else { 0 };
    }
    found
}

impl Step<'_> {
    fn init_code(&self) -> Option<Bytes> {
        let data = matches!(self.item.action, Action::Deploy { .. }).then_some(&self.call.data)?;
        Some(deployCall::abi_decode(data).map_or_else(|_| data.slice(32..), |call| call.initCode))
    }
}

impl Node<'_> {
    /// Whether init code that runs `opcode` on three zeros succeeds.
    async fn runs(&self, opcode: u8) -> Result<bool, Error> {
        let code = Bytes::from([PUSH1, 0, PUSH1, 0, PUSH1, 0, opcode]);
        let answer = self.ask::<IgnoredAny>("eth_call", json!({ "data": code }), Overrides::new());
        Ok(answer.await?.is_ok())
    }

    /// The first step whose code has an opcode that the chain lacks. Its deployment may well succeed.
    pub(super) async fn missing_opcode<'s>(
        &self,
        steps: &'s [Step<'s>],
    ) -> Result<Option<(&'s Step<'s>, String)>, Error> {
        const STOP: u8 = 0;
        let used = Vec::from_iter(steps.iter().map(|step| {
            let created = self.history[step.position].writes.values();
            let codes = created.filter_map(|account| account.code.clone()).chain(step.init_code());
            BTreeSet::from_iter(codes.flat_map(|code| opcodes(&code)))
        }));
        let user = |opcode: u8| used.iter().position(|all| all.contains(&opcode));
        let asked = Vec::from_iter(OPCODES.iter().filter_map(|row| Some((user(row.0)?, row))));
        let answers = try_join_all(asked.iter().map(|(_, row)| self.runs(row.0))).await?;
        let missing = asked.iter().zip(answers).find(|(_, runs)| !runs);
        match missing {
            // A node that refuses every such call says nothing about opcodes.
            Some(((index, (_, name, fork, before)), _)) if self.runs(STOP).await? => Ok(Some((
                &steps[*index],
                format!(
                    "its code has the opcode {name}, from {fork}, which this chain's EVM lacks; leave the chain out, or compile a contract of your own with `evm_version = \"{before}\"`"
                ),
            ))),
            _ => Ok(None),
        }
    }

    /// The cause of a step's failure, of which the node `said` this.
    pub(super) async fn explain(&self, step: &Step<'_>, mut said: String) -> String {
        let change = &self.history[step.position];
        // A factory does not pass on the constructor's error, so the init code is run by itself.
        if let Some(init_code) = step.init_code() {
            let request = json!({ "from": step.from, "data": init_code, "value": step.call.value });
            let overrides = self.overrides(step, |account| {
                *account != step.call.to && change.loaded.contains(account)
            });
            if let Ok(Err(direct)) = self.ask::<IgnoredAny>("eth_call", request, overrides).await {
                said = direct;
            }
        }
        let words = said.to_lowercase();
        let is_precompile = |at: &&Address| {
            (1..=0x100).contains(&U256::from_be_slice(&at[..]).saturating_to::<u64>())
        };
        let precompiles =
            Vec::from_iter(change.loaded.iter().filter(is_precompile).map(Address::to_string));
        let cause = match &step.item.action {
            Action::Deploy { code, .. } if words.contains("size") => format!(
                "with {} bytes of code it is over this chain's size limit; split it or optimise it, or correct `code_size_limit`",
                code.len()
            ),
            _ if words.contains("gas") => format!(
                "it needs more gas than the node or the chain gives one transaction ({} on revm, and the block gas limit is {}); split it",
                step.gas, self.block_gas
            ),
            _ if !precompiles.is_empty() => format!(
                "it works on revm, and calls the precompile {}, which this chain may lack",
                precompiles.join(" and ")
            ),
            _ => "it works on revm, so this chain's EVM differs from Ethereum's".into(),
        };
        format!("{cause} (its node says: {said})")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pushed_bytes_and_data_are_no_opcodes() {
        let code = [0x61, 0x5f, 0x5f, 0x5e, INVALID, 0x5c];
        assert_eq!(opcodes(&code), [0x5e, 0x61].into());
    }
}
