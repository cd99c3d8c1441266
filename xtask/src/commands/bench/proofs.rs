//! The execution gas of checking published proofs. It runs under Cancun's rules, since from Prague on
//! a receipt shows only the floor that so much calldata sets.

use std::{fs, path::Path};

use alloy_primitives::{Address, B256, Bytes, keccak256};
use alloy_sol_types::sol;
use anyhow::Context;
use crosstie_chain::{Call, Sender};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{
    costs::intrinsic,
    light_client,
    nodes::{anvil_with, deploy, sender},
    row::{Row, Target},
    transfers::init_code,
};
use crate::output::note;

/// The least that OpenZeppelin's `TrieProof` takes for the same account proof.
const UPSTREAM_ACCOUNT: f64 = 175_995.0;

sol! {
    function validateEvent(bytes proof);
    function get(bytes32 root, bytes key, bytes[] proof);
}

fn field<T: DeserializeOwned>(value: &Value, pointer: &str) -> anyhow::Result<T> {
    let found = value.pointer(pointer).with_context(|| format!("the vectors lack {pointer}"))?;
    Ok(T::deserialize(found)?)
}

async fn row(sender: &Sender, name: String, call: Call) -> anyhow::Result<Row> {
    let before = intrinsic(&call);
    Ok(Row::new(name, "gas", (sender.send(call).await?.gas_used - before) as f64))
}

pub(super) async fn rows() -> anyhow::Result<Vec<Row>> {
    let Some(folder) = std::env::var_os("CROSSTIE_VECTORS") else {
        note("skipped the published proofs: CROSSTIE_VECTORS is not set");
        return Ok(Vec::new());
    };
    let read = |name: &str| {
        let path = Path::new(&folder).join(name);
        let file = fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
        anyhow::Ok(serde_json::from_slice::<Value>(&file)?)
    };
    let (polymer, accounts) = (read("polymer-proofs.json")?, read("mpt/account-proofs.json")?);
    let (process, chain) = anvil_with(["--hardfork", "cancun"]).await?;
    let (sender, chains, mut rows) = (sender(&chain), [chain], Vec::new());

    let arguments: (String, Address, B256) = (
        field(&polymer, "/constructorArgs/clientType")?,
        field(&polymer, "/constructorArgs/sequencer")?,
        field(&polymer, "/constructorArgs/chainId")?,
    );
    let prover = deploy(&chains, init_code("CrossL2ProverV2", &arguments)?).await?;
    for case in field::<Vec<Value>>(&polymer, "/proofs")? {
        let proof: Bytes = field(&case, "/proof")?;
        let name = format!("validateEvent, Polymer's proof of {} bytes", proof.len());
        let ours = row(&sender, name, Call::new(prover, &validateEventCall { proof })).await?;
        rows.push(ours.beside(field(&case, "/upstreamGas/executionGas")?, Target::AtMost(0.4)));
    }

    let cases: Vec<Value> = field(&accounts, "/cases")?;
    let case = cases.iter().find(|case| case["name"] == "deposit-contract");
    let case = case.context("the vectors lack the deposit contract's proof")?;
    let get = getCall {
        root: field(case, "/stateRoot")?,
        key: keccak256(field::<Address>(case, "/response/address")?).into(),
        proof: field(case, "/response/accountProof")?,
    };
    let verifier = deploy(&chains, init_code("TrieVerifier", &())?).await?;
    let ours = row(&sender, "Account proof".into(), Call::new(verifier, &get)).await?;
    rows.push(ours.beside(UPSTREAM_ACCOUNT, Target::AtMost(0.25)));
    process.stop().await?;
    let fulu = |name| read(&format!("light-client/mainnet-fulu/{name}.json"));
    rows.push(light_client::gas(&fulu("bootstrap")?, &fulu("finality")?).await?);
    Ok(rows)
}
