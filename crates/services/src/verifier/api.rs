//! The verifier's JSON-RPC methods. The first two have the shapes and codes of an OP node's.

use std::collections::BTreeMap;

use alloy_primitives::{B256, U64, U256};
use crosstie_chain::Tag;
use crosstie_protocol::{Declaration, Execution, Invalid, addresses::MESSAGE_PASSER, roots};
use crosstie_server::jsonrpc::{Answer, Fault, Methods, Request, ok};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Inner, Verifier, judge::frontier};

const MAX_KEYS: usize = 12_288;
const LISTED_DENIALS: usize = 1000;

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Safety {
    Unsafe,
    CrossUnsafe,
    LocalSafe,
    Safe,
    Finalized,
}

#[derive(Deserialize)]
struct Executor {
    #[serde(rename = "chainID")]
    chain_id: Option<U256>,
    timestamp: U64,
    timeout: Option<U64>,
}

impl From<crate::Error> for Fault {
    fn from(error: crate::Error) -> Self {
        Self::internal(error)
    }
}

/// The error with which op-supervisor answers.
fn fault(invalid: Invalid) -> Fault {
    match invalid {
        Invalid::UnknownChain(_) | Invalid::NotADependency { .. } => {
            Fault::new(-320501, format!("unknown chain: {invalid}"))
        }
        _ => Fault::new(-320600, format!("conflicting data: {invalid}")),
    }
}

fn future(what: &str) -> Fault {
    Fault::new(-321401, format!("future data: {what}"))
}

impl Methods for Verifier {
    async fn answer(&self, request: &Request<'_>) -> Answer {
        match request.method.as_str() {
            "interop_checkAccessList" | "supervisor_checkAccessList" => {
                ok(self.check_access_list(request.params()?).await?)
            }
            "superroot_atTimestamp" => {
                ok(self.super_root(request.params::<(U64,)>()?.0.to()).await?)
            }
            "verifier_status" => ok(self.status().await?),
            _ => Err(Fault::unknown_method(request)),
        }
    }
}

impl Verifier {
    async fn check_access_list(
        &self,
        (keys, safety, executor): (Vec<B256>, Safety, Executor),
    ) -> Result<(), Fault> {
        if keys.len() > MAX_KEYS {
            return Err(Fault::params(format!("an access list may have {MAX_KEYS} keys at most")));
        }
        let Inner { config, store, verdicts, .. } = &*self.0;
        let first: u64 = executor.timestamp.to();
        let last = first
            .checked_add(executor.timeout.unwrap_or_default().to())
            .ok_or(Fault::params("the timeout overflows"))?;
        let mut newest = BTreeMap::new();
        for declared in Declaration::from_keys(&keys).map_err(Fault::params)? {
            // Older clients name no executing chain, and a chain always accepts itself.
            let executing = executor.chain_id.unwrap_or(declared.chain_id);
            let chain_id =
                executing.try_into().map_err(|_| fault(Invalid::UnknownChain(executing)))?;
            let source = config.rules.route(declared.chain_id, chain_id).map_err(fault)?;
            if store.tip(source)?.is_none() {
                return Err(Fault::new(-320400, "uninitialized chain database"));
            }
            let evidence = store.evidence(source, &declared)?;
            for at in [first, last].map(|timestamp| Execution { chain_id, timestamp }) {
                config.rules.check_timing(declared.timestamp, at).map_err(fault)?;
                match config.rules.check(&declared, at, evidence) {
                    Err(Invalid::NoBlock { .. }) => {
                        return Err(future("the source block is not indexed yet"));
                    }
                    checked => checked.map_err(fault)?,
                }
            }
            let block = newest.entry(source).or_insert(0);
            *block = declared.block_number.max(*block);
        }
        for (source, block) in newest {
            let denied = verdicts
                .borrow()
                .denials
                .iter()
                .find(|denial| denial.chain_id == source)
                .map(|denial| denial.number);
            if let Some(number) = denied.filter(|number| *number <= block) {
                return Err(fault(Invalid::InvalidSource { chain_id: source, number }));
            }
            if !matches!(safety, Safety::Unsafe | Safety::LocalSafe)
                && self.verified(source)? < Some(block)
            {
                return Err(future("the source block is not verified yet"));
            }
            let tag = match safety {
                Safety::Finalized => Tag::Finalized,
                // An owned node has no L1 to be derived from, so being verified is all that `safe` means.
                Safety::LocalSafe | Safety::Safe if config.owned.is_none() => Tag::Safe,
                _ => continue,
            };
            if config.chains[&source]
                .rpc
                .header(tag)
                .await
                .map_err(Fault::internal)?
                .is_none_or(|header| header.number < block)
            {
                return Err(future(&format!("the source block is not {tag} yet")));
            }
        }
        Ok(())
    }

    async fn super_root(&self, timestamp: u64) -> Result<Value, Fault> {
        let Inner { config, store, verdicts, .. } = &*self.0;
        let complete = verdicts.borrow().complete.clone();
        let verified = frontier(store, &complete)?.unwrap_or(0);
        // Derivation from L1 is not followed, so there is no L1 block to name.
        let no_l1 = json!({ "hash": B256::ZERO, "number": 0 });
        let (mut optimistic, mut outputs, mut finalized) = (json!({}), BTreeMap::new(), verified);
        for (id, chain) in &config.chains {
            let last_final = chain.rpc.header(Tag::Finalized).await.map_err(Fault::internal)?;
            finalized = finalized.min(last_final.map_or(0, |header| header.timestamp));
            if complete.get(id).is_none_or(|through| *through < timestamp) {
                continue;
            }
            let block = store.block_at(*id, timestamp)?;
            let block = block
                .ok_or(Fault::new(-321200, format!("chain {id} has no kept block that early")))?;
            let storage_root = chain
                .rpc
                .storage_proof(MESSAGE_PASSER, None, block.hash)
                .await
                .map_err(|error| {
                    Fault::internal(format!(
                        "chain {id} has no state for block {}: {error}",
                        block.number
                    ))
                })?
                .0;
            let root = roots::output_root(block.state_root, storage_root, block.hash);
            let output = json!({ "stateRoot": block.state_root, "messagePasserStorageRoot": storage_root, "blockHash": block.hash });
            optimistic[id.to_string()] =
                json!({ "output": output, "output_root": root, "required_l1": no_l1 });
            outputs.insert(*id, root);
        }
        let data = (timestamp <= verified && outputs.len() == config.chains.len()).then(|| {
            let chains: Vec<_> = outputs
                .iter()
                .map(|(id, root)| json!({ "ChainID": id.to_string(), "Output": root }))
                .collect();
            json!({
                "verified_required_l1": no_l1,
                "super": { "timestamp": U64::from(timestamp), "chains": chains },
                "super_root": roots::super_root(timestamp, &outputs),
            })
        });
        Ok(json!({
            "current_l1": no_l1,
            "safe_timestamp": verified,
            "local_safe_timestamp": config.chains.keys().map(|id| complete.get(id)).min().flatten().unwrap_or(&0),
            "finalized_timestamp": finalized,
            "chain_ids": config.chains.keys().map(u64::to_string).collect::<Vec<_>>(),
            "optimistic_at_timestamp": optimistic,
            "data": data,
        }))
    }

    async fn status(&self) -> Result<Value, crate::Error> {
        let Inner { config, store, verdicts, pass_lock, .. } = &*self.0;
        let _between_passes = pass_lock.lock().await;
        let mut chains = json!({});
        for id in config.chains.keys() {
            let [oldest, indexed] = [store.block_from(*id, 0)?, store.tip(*id)?]
                .map(|block| block.map(|block| block.number));
            chains[id.to_string()] =
                json!({ "oldest": oldest, "indexed": indexed, "verified": self.verified(*id)? });
        }
        let verified = frontier(store, &verdicts.borrow().complete.clone())?;
        Ok(
            json!({ "verifiedTimestamp": verified, "chains": chains, "denied": store.denials(LISTED_DENIALS)? }),
        )
    }
}
