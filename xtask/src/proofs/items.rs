//! The words of `prove` that say what to prove.

use std::str::FromStr;

use alloy_primitives::U256;
use anyhow::{Context, bail, ensure};
use crosstie_artifacts::printable;
use crosstie_proof::Bundle;
use crosstie_proof_rpc::Request;

const KINDS: [&str; 6] = ["beacon", "balance", "account", "storage", "transaction", "receipt"];

/// What is wanted of execution blocks, and whether `beacon` is wanted.
pub(crate) fn parse_items(words: &[String]) -> anyhow::Result<(Request, bool)> {
    let words: Vec<_> = words.iter().map(|word| word.trim().to_lowercase()).collect();
    let is_value = |word: &String| !KINDS.contains(&word.as_str());
    let most = Bundle::MAX_HEADERS;
    let values = words.iter().filter(|word| is_value(word)).count();
    ensure!(values <= most, "a bundle takes at most {most} addresses, slots and hashes");
    let mut items = Request::default();
    for group in words.chunk_by(|_, next| is_value(next)) {
        match (group[0].as_str(), &group[1..]) {
            ("beacon", []) => {}
            ("balance" | "account", addresses @ [_, ..]) => {
                for address in addresses {
                    items.accounts.entry(value(address, "an address")?).or_default();
                }
            }
            ("storage", [address, slots @ ..]) if !slots.is_empty() => {
                let wanted = items.accounts.entry(value(address, "an address")?).or_default();
                for slot in slots {
                    wanted.push(value::<U256>(slot, "a slot number")?.into());
                }
            }
            (kind @ ("transaction" | "receipt"), hashes @ [_, ..]) => {
                for hash in hashes {
                    let hash = value(hash, "a transaction hash")?;
                    *items.transactions.entry(hash).or_default() |= kind == "receipt";
                }
            }
            _ => bail!(
                "cannot prove \"{}\"; write balance ADDRESS, account ADDRESS, storage ADDRESS SLOT, transaction HASH, receipt HASH or beacon",
                printable(&group.join(" "))
            ),
        }
    }
    Ok((items, words.iter().any(|word| word == "beacon")))
}

/// Reads hexadecimal in either case, with spaces around it.
pub(crate) fn hex<T: FromStr>(text: &str) -> Result<T, T::Err> {
    text.trim().to_lowercase().parse()
}

fn value<T: FromStr>(word: &str, what: &str) -> anyhow::Result<T> {
    // An empty word, as from an unset variable, would read as slot 0.
    let value = hex(word).ok().filter(|_| !matches!(word, "" | "0x"));
    value.with_context(|| format!("\"{}\" is not {what}", printable(word)))
}
