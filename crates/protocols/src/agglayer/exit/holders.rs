//! Step A: every account that may hold something.
//!
//! Tokens' holders are in `Transfer` logs. Ether leaves no logs, so its holders come from a dump of
//! the state where the node gives a whole one, and else from the traces of all transactions.

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::{Address, Bytes};
use alloy_sol_types::{SolEvent, sol};
use anyhow::{Context, ensure};
use base64::{Engine, prelude::BASE64_STANDARD};
use crosstie_chain::{Error, Tag};
use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Value, json};

use super::{
    Job,
    node::{Block, Query, decode},
    snapshot::Snapshot,
    step,
    supply::Supply,
};

/// The most accounts that geth gives in one page.
const PAGE: usize = 256;
/// Traces are large and slow, so few go in a batch.
const TRACES_PER_BATCH: usize = 4;

sol!(event Transfer(address indexed from, address indexed to, uint256 amount););

/// The accounts that ever received each token.
pub(super) type Recipients = BTreeMap<Address, BTreeSet<Address>>;

pub(super) async fn run(job: &Job<'_>) -> anyhow::Result<String> {
    let snapshot = Snapshot::load(job).await?;
    let recipients = recipients(job, snapshot.number).await?;
    let (source, mut accounts) = match dumped(job, &snapshot).await? {
        Some(accounts) => ("the state", accounts),
        None => ("traces", traced(job, snapshot.number).await?),
    };
    accounts.extend(recipients.values().flatten().chain([&Address::ZERO]));
    snapshot.confirm(job).await?;
    job.folder.write(step::RECIPIENTS, &recipients)?;
    job.folder.write(step::ADDRESSES, &accounts)?;
    Ok(format!("{} accounts, from {source} and Transfer logs", accounts.len()))
}

async fn recipients(job: &Job<'_>, block: u64) -> anyhow::Result<Recipients> {
    let supplies: Vec<Supply> = job.folder.read(step::SUPPLIES)?;
    let tokens = supplies.iter().filter(|one| !one.asset.is_native() && !one.balance.is_zero());
    let tokens = Vec::from_iter(tokens.map(|one| one.asset.wrapped_token_address));
    let topics = json!([Transfer::SIGNATURE_HASH]);
    let query = Query { what: "transfers", emitters: &tokens, topics, blocks: 0..=block };
    let mut journal = job.folder.journal("transfers", &tokens)?;
    job.l2
        .scan(job, &mut journal, query, |log| Ok((log.address, decode::<Transfer>(log)?.to)))
        .await?;
    // A mint is from the zero address, but a transfer to it need not be a burn.
    let mut recipients =
        Recipients::from_iter(tokens.iter().map(|token| (*token, [Address::ZERO].into())));
    journal.each(|(token, to)| {
        recipients.entry(token).or_default().insert(to);
        Ok(())
    })?;
    Ok(recipients)
}

/// Every account of the state; `None` if the node cannot name them all.
async fn dumped(job: &Job<'_>, snapshot: &Snapshot) -> anyhow::Result<Option<BTreeSet<Address>>> {
    // The position is the next page's key, and nothing after the last page.
    let mut journal = job.folder.journal::<Option<Bytes>, Address>("accounts", snapshot.hash)?;
    let (mut is_erigon, mut count) = (false, 0);
    while let Some(start) = journal.next.clone().unwrap_or(Some(Bytes::new())) {
        let block = Tag::Number(snapshot.number);
        let params = match is_erigon {
            // Without the last flag, geth silently leaves out accounts whose address it has not kept.
            false => json!([block, start, PAGE, true, true, true]),
            true => json!([block, BASE64_STANDARD.encode(&start), PAGE, true, true]),
        };
        let (accounts, next) = match job.l2.ask::<Value>("debug_accountRange", params).await {
            Ok(answer) => match page(&answer) {
                Some(page) => page,
                None => return Ok(None),
            },
            Err(Error::Refused { code: -32602, .. }) if !is_erigon => {
                is_erigon = true;
                continue;
            }
            Err(Error::Refused { .. }) => return Ok(None),
            Err(error) => return Err(error).context("cannot list the accounts"),
        };
        ensure!(
            next.as_ref().is_none_or(|next| *next > start),
            "the node's pages of debug_accountRange do not advance; use another node"
        );
        journal.append(next, &accounts)?;
        count += accounts.len() as u64;
        job.progress("accounts listed", count, None);
    }
    let mut accounts = BTreeSet::new();
    journal.each(|account| {
        accounts.insert(account);
        Ok(())
    })?;
    Ok(accounts.contains(&job.config.l2_bridge).then_some(accounts))
}

/// A page's accounts and the next page's key. reth answers `null`, and geth names an account by its
/// hash when it lacks the address; neither is a page.
fn page(answer: &Value) -> Option<(Vec<Address>, Option<Bytes>)> {
    let accounts = answer["accounts"].as_object()?.keys().map(|key| key.parse().ok());
    let next = match &answer["next"] {
        Value::Null => Vec::new(),
        key => BASE64_STANDARD.decode(key.as_str()?).ok()?,
    };
    Some((accounts.collect::<Option<_>>()?, (!next.is_empty()).then(|| next.into())))
}

/// The accounts that a transaction changed.
#[derive(Deserialize)]
struct Changes {
    pre: BTreeMap<Address, IgnoredAny>,
    post: BTreeMap<Address, IgnoredAny>,
}

/// In a block's traces, one that failed has an `error` in place of this field.
#[derive(Deserialize)]
struct Trace {
    result: Option<Changes>,
}

/// Every account that a transaction, a fee or a withdrawal has touched.
async fn traced(job: &Job<'_>, last: u64) -> anyhow::Result<BTreeSet<Address>> {
    let mut journal = job.folder.journal::<u64, Address>("traces", ())?;
    let window = job.l2.window().min(job.config.limits.concurrency * 16) as u64;
    while let first = journal.next.unwrap_or(1)
        && first <= last
    {
        let end = last.min(first + window - 1);
        let blocks = job.l2.blocks(first..=end).await?;
        let changes = changes(job, &blocks).await.with_context(|| {
            format!("cannot trace blocks {first} to {end}; the node needs debug_accountRange, or the prestateTracer and all past states")
        })?;
        let mut touched = BTreeSet::from_iter(blocks.iter().map(|block| block.miner));
        touched.extend(
            blocks
                .iter()
                .flat_map(|block| block.withdrawals.iter().flatten())
                .map(|one| one.address),
        );
        touched.extend(
            changes.into_iter().flat_map(|one| one.pre.into_keys().chain(one.post.into_keys())),
        );
        journal.append(end + 1, &Vec::from_iter(touched))?;
        job.progress("traces, at block", end, Some(last));
    }
    let mut accounts = BTreeSet::new();
    journal.each(|account| {
        accounts.insert(account);
        Ok(())
    })?;
    Ok(accounts)
}

/// The changes of every transaction. A block that is not traced whole is traced one transaction at a time.
async fn changes(job: &Job<'_>, blocks: &[Block]) -> Result<Vec<Changes>, Error> {
    let config = json!({ "diffMode": true, "disableCode": true, "disableStorage": true });
    let tracer = json!({ "tracer": "prestateTracer", "tracerConfig": config, "timeout": "25s" });
    let busy = Vec::from_iter(blocks.iter().filter(|block| !block.transactions.is_empty()));
    let params = Vec::from_iter(busy.iter().map(|block| json!([block.number, tracer])));
    let whole =
        job.l2.ask_by::<Vec<Trace>>(TRACES_PER_BATCH, "debug_traceBlockByNumber", &params).await;
    let (mut whole, mut changes, mut singles) =
        (whole.into_iter().flatten(), Vec::new(), Vec::new());
    for block in busy {
        let traced =
            Vec::from_iter(whole.next().into_iter().flatten().filter_map(|trace| trace.result));
        match traced.len() == block.transactions.len() {
            true => changes.extend(traced),
            false => singles.extend(block.transactions.iter().map(|hash| json!([hash, tracer]))),
        }
    }
    changes.extend(
        job.l2.ask_by::<Changes>(TRACES_PER_BATCH, "debug_traceTransaction", &singles).await?,
    );
    Ok(changes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_page_that_names_every_account_counts() {
        let account = Address::repeat_byte(7);
        let accounts = json!({ account.to_string(): { "balance": "1" } });
        let next = Some(Bytes::from([1, 2, 3]));
        assert_eq!(
            page(&json!({ "accounts": accounts, "next": "AQID" })),
            Some((vec![account], next))
        );
        assert_eq!(page(&json!({ "accounts": accounts })), Some((vec![account], None)));
        assert_eq!(page(&json!({ "accounts": { "pre(0x12)": {} } })), None);
        assert_eq!(page(&Value::Null), None);
    }
}
