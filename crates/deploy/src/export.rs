//! A plan as files, for somebody else to carry out.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use alloy_genesis::Genesis;
use alloy_primitives::{Address, keccak256};
use crosstie_chain::MAX_GAS;
use serde_json::{Value, json};

use crate::{ChainPlan, Error, Plan, Turn, clock::now, state::write_json};

const GAS_LIMIT: u64 = 30_000_000;
const BASE_FEE: u128 = 1_000_000_000;

impl Plan {
    /// Writes batches for Safe's Transaction Builder: `safe-<chain id>.json` for each chain with
    /// something to do, and [those of owners](Self::write_owner_batches). An earlier batch that is
    /// no longer needed is removed.
    pub fn write_safe_batches(&self, folder: &Path) -> Result<Vec<PathBuf>, Error> {
        let mut files = Vec::new();
        for (id, part) in &self.chains {
            let file = folder.join(format!("safe-{id}.json"));
            if part.batch(Turn::Now).next().is_some() {
                write_json(&file, &safe_batch(*id, part, Turn::Now))?;
                files.push(file);
            } else if file.exists() {
                fs::remove_file(&file).map_err(Error::io(&file))?;
            }
        }
        files.extend(self.write_owner_batches(folder)?);
        Ok(files)
    }

    /// Writes `safe-<chain id>-<account>.json` for each account that must send something itself,
    /// and removes those of earlier runs.
    pub fn write_owner_batches(&self, folder: &Path) -> Result<Vec<PathBuf>, Error> {
        let mut files = Vec::new();
        for (id, part) in &self.chains {
            let prefix = format!("safe-{id}-");
            for entry in fs::read_dir(folder).map_err(Error::io(folder))?.flatten() {
                let name = entry.file_name().to_string_lossy().into_owned();
                let owner = name.strip_prefix(&prefix).and_then(|rest| rest.strip_suffix(".json"));
                if owner.is_some_and(|owner| owner.parse::<Address>().is_ok()) {
                    fs::remove_file(entry.path()).map_err(Error::io(&entry.path()))?;
                }
            }
            let owners = part.items.iter().filter_map(|item| {
                if let Turn::Owner(owner) = item.turn { Some(owner) } else { None }
            });
            for owner in BTreeSet::from_iter(owners)
                .into_iter()
                .filter(|owner| part.batch(Turn::Owner(*owner)).next().is_some())
            {
                let file = folder.join(format!("{prefix}{owner}.json"));
                write_json(&file, &safe_batch(*id, part, Turn::Owner(owner)))?;
                files.push(file);
            }
        }
        Ok(files)
    }

    /// A warning for each batch that may not fit one transaction, as which a Safe runs it.
    pub fn oversized_batches(&self, for_key: bool) -> Vec<String> {
        let mut warnings = Vec::new();
        for (id, part) in &self.chains {
            let mut turns = Vec::from_iter(part.items.iter().map(|item| item.turn));
            turns.dedup();
            turns.retain(|turn| matches!(turn, Turn::Owner(_)) || for_key && *turn == Turn::Now);
            let gas = turns.iter().map(|turn| part.batch(*turn).map(|(_, gas)| gas).sum::<u64>());
            warnings.extend(gas.max().filter(|gas| *gas > MAX_GAS).map(|gas| format!(
                "a Safe batch for chain {id} takes about {gas} gas, and many chains allow a transaction {MAX_GAS}; run it in parts, keeping its order"
            )));
        }
        warnings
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

fn safe_batch(chain_id: u64, part: &ChainPlan, turn: Turn) -> Value {
    let transactions = part.batch(turn).map(|(call, _)| {
        json!({ "to": call.to.to_string(), "value": call.value.to_string(), "data": call.data, "contractMethod": null, "contractInputsValues": null })
    });
    let mut batch = json!({
        "version": "1.0",
        "chainId": chain_id.to_string(),
        "createdAt": now().as_millis() as u64,
        "meta": { "name": null, "description": "Deployments and calls" },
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
