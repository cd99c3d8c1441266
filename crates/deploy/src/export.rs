//! A plan as files, for somebody else to carry out.

use std::path::{Path, PathBuf};

use alloy_genesis::Genesis;
use alloy_primitives::keccak256;
use serde_json::{Value, json};

use crate::{ChainPlan, Error, Plan, clock::now, state::write_json};

const GAS_LIMIT: u64 = 30_000_000;
const BASE_FEE: u128 = 1_000_000_000;

impl Plan {
    /// Writes `safe-<chain id>.json` for each chain with something to deploy: a batch for Safe's
    /// Transaction Builder. An earlier batch of a chain that needs none is removed.
    pub fn write_safe_batches(&self, folder: &Path) -> Result<Vec<PathBuf>, Error> {
        let mut files = Vec::new();
        for (id, part) in &self.chains {
            let file = folder.join(format!("safe-{id}.json"));
            if part.batch().next().is_some() {
                write_json(&file, &safe_batch(*id, part))?;
                files.push(file);
            } else if file.exists() {
                std::fs::remove_file(&file).map_err(Error::io(&file))?;
            }
        }
        Ok(files)
    }

    /// Writes `genesis-<chain id>.json` for each chain, for `anvil --init`.
    pub fn write_genesis_files(&self, folder: &Path) -> Result<Vec<PathBuf>, Error> {
        let write = |(id, part): (&u64, &ChainPlan)| {
            let file = folder.join(format!("genesis-{id}.json"));
            write_json(&file, &genesis_file(*id, now().as_secs(), part.contracts.clone()))
                .map(|()| file)
        };
        self.chains.iter().map(write).collect()
    }
}

/// A genesis that anvil starts from.
pub fn genesis_file(chain_id: u64, timestamp: u64, alloc: crosstie_sim::genesis::Alloc) -> Value {
    let genesis = Genesis::default()
        .with_timestamp(timestamp)
        .with_gas_limit(GAS_LIMIT)
        .with_base_fee(Some(BASE_FEE));
    let mut genesis = genesis.extend_accounts(alloc);
    genesis.config.chain_id = chain_id;
    json!(genesis)
}

fn safe_batch(chain_id: u64, part: &ChainPlan) -> Value {
    let transactions = part.batch().map(|call| {
        json!({ "to": call.to.to_string(), "value": call.value.to_string(), "data": call.data, "contractMethod": null, "contractInputsValues": null })
    });
    let mut batch = json!({
        "version": "1.0",
        "chainId": chain_id.to_string(),
        "createdAt": now().as_millis() as u64,
        "meta": { "name": null, "description": "CREATE2 deployments" },
        "transactions": transactions.collect::<Vec<_>>(),
    });
    // The builder checks this, and leaves the name out of it so that a batch can be renamed.
    batch["meta"]["checksum"] = json!(keccak256(checksum_text(&batch)));
    batch["meta"]["name"] = json!(format!("Crosstie on chain {chain_id}"));
    batch
}

/// The form that the builder hashes: an object is its sorted keys, then each value and a comma.
fn checksum_text(value: &Value) -> String {
    match value {
        Value::Array(items) => {
            format!("[{}]", items.iter().map(checksum_text).collect::<Vec<_>>().join(","))
        }
        Value::Object(fields) => {
            let mut keys: Vec<_> = fields.keys().collect();
            keys.sort();
            format!(
                "{{{}{}}}",
                json!(keys),
                keys.iter().map(|key| checksum_text(&fields[*key]) + ",").collect::<String>()
            )
        }
        scalar => scalar.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_checksum_covers_sorted_keys_and_then_values() {
        let value = json!({ "b": [1, { "x": null }], "a": "t" });
        assert_eq!(checksum_text(&value), r#"{["a","b"]"t",[1,{["x"]null,}],}"#);
    }
}
