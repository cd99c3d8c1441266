//! What `prove` and `check-proof` share.

mod items;
mod trust;

use alloy_primitives::B256;
use crosstie_artifacts::printable;
use crosstie_deploy::format_amount;
use crosstie_proof::Facts;

pub(crate) use self::{
    items::{hex, parse_items},
    trust::{TrustArgs, advice},
};
use crate::output::Output;

pub(crate) const MAX_BUNDLE_BYTES: u64 = 32 << 20;

/// Prints each fact for people.
pub(crate) fn describe(facts: &Facts, output: Output) {
    match &facts.beacon {
        Some(fact) => output.say(format_args!(
            "{} has finalized slot {}, with the block root {} and the execution block hash {}",
            printable(&fact.network),
            fact.slot,
            fact.root,
            fact.block_hash
        )),
        None => facts.beacon_headers.iter().for_each(|fact| {
            output.say(format_args!("slot {} has the block root {}", fact.header.slot, fact.root))
        }),
    }
    for header in &facts.headers {
        output.say(format_args!("block {} has hash {}", header.number, header.hash));
    }
    for fact in &facts.accounts {
        let state = fact.account.map_or("0 ETH (no such account)".into(), |account| {
            let ether = format_amount(account.balance, 18);
            format!("{ether} ETH, nonce {}, code hash {}", account.nonce, account.code_hash)
        });
        output.say(format_args!("{} at block {}: {state}", fact.address, fact.block_number));
        for (slot, value) in &fact.storage {
            output.say(format_args!("  slot {slot:#x} holds {}", B256::from(*value)));
        }
    }
    for fact in &facts.transactions {
        let (index, block) = (fact.tx_index, fact.block_number);
        output.say(format_args!("transaction {index} of block {block} is {}", fact.tx_hash));
    }
    for fact in &facts.receipts {
        let (index, block, logs) = (fact.tx_index, fact.block_number, fact.logs.len());
        let outcome = fact.success.map_or("ran", |ok| if ok { "succeeded" } else { "failed" });
        output.say(format_args!("transaction {index} of block {block} {outcome}; logs: {logs}"));
    }
}
