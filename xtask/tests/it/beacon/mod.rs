//! The light client, in Rust and on chain, and proofs from a checkpoint.

mod agreement;
mod nodes;

use serde_json::Value;

fn vector(name: &str) -> Value {
    let folder = std::env::var("CROSSTIE_VECTORS").unwrap();
    serde_json::from_slice(&std::fs::read(format!("{folder}/light-client/{name}.json")).unwrap())
        .unwrap()
}
