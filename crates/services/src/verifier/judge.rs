//! Decides which stored blocks are valid. It reads no chain.
//!
//! Each chain has a cursor over its executing messages. One passes when the validity rule holds and
//! the source's cursor is already past the log that it declares. When no cursor can move, each is at
//! the end, at an invalid message, at one whose source is not indexed yet, or behind another cursor.
//! Cursors that are behind each other in a ring are a cycle.

use std::collections::BTreeMap;

use crosstie_protocol::{Execution, Invalid, Rules};

use crate::{
    Denial, Error, Store,
    verifier::sql::{Executing, Limits},
};

/// The most blocks of a chain that are judged at once.
const WINDOW: u64 = 5000;

/// For each chain, the timestamp through which it is known to have no block that the store lacks.
pub(super) type Complete = BTreeMap<u64, u64>;

#[derive(Clone, Copy)]
enum Stop {
    Behind(u64),
    Invalid(Invalid),
    NotIndexed,
}

struct Cursor {
    /// In reverse order, so that the last is the next.
    ahead: Vec<Executing>,
    /// The first block past those loaded.
    end: u64,
    stop: Option<Stop>,
}

impl Cursor {
    fn position(&self) -> (u64, u32) {
        self.ahead.last().map_or((self.end, 0), |next| next.position)
    }
}

/// Verifies as many blocks as possible, and returns each chain's first invalid block.
pub(super) fn judge(
    store: &Store,
    rules: &Rules,
    complete: &Complete,
) -> Result<Vec<Denial>, Error> {
    loop {
        let mut cursors = BTreeMap::new();
        for (chain, first) in store.unverified()? {
            let end = store.tip(chain)?.map_or(first, |tip| (tip.number + 1).min(first + WINDOW));
            let ahead = store.executions(chain, first, end)?.into_iter().rev().collect();
            cursors.insert(chain, Cursor { ahead, end, stop: None });
        }
        while advance(store, rules, complete, &mut cursors)? {}
        if !store.promote(
            cursors.iter().map(|(chain, cursor)| (*chain, cursor.position().0)).collect(),
        )? {
            return denials(store, &cursors);
        }
    }
}

/// Moves each cursor as far as it can go, and says whether any moved.
fn advance(
    store: &Store,
    rules: &Rules,
    complete: &Complete,
    cursors: &mut BTreeMap<u64, Cursor>,
) -> Result<bool, Error> {
    let mut moved = false;
    for chain in cursors.keys().copied().collect::<Vec<_>>() {
        while let Some(&Executing { timestamp, declared, .. }) = cursors[&chain].ahead.last() {
            let at = Execution { chain_id: chain, timestamp };
            let stop = match rules.route(declared.chain_id, chain) {
                Err(invalid) => Some(Stop::Invalid(invalid)),
                Ok(source) => {
                    match rules.check(&declared, at, store.evidence(source, &declared)?) {
                        Ok(())
                            if (declared.block_number, declared.log_index)
                                < cursors[&source].position() =>
                        {
                            None
                        }
                        Ok(()) => Some(Stop::Behind(source)),
                        Err(Invalid::NoBlock { .. })
                            if complete
                                .get(&source)
                                .is_none_or(|through| *through < declared.timestamp) =>
                        {
                            Some(
                                rules
                                    .check_timing(declared.timestamp, at)
                                    .map_or_else(Stop::Invalid, |()| Stop::NotIndexed),
                            )
                        }
                        Err(invalid) => Some(Stop::Invalid(invalid)),
                    }
                }
            };
            let cursor = cursors.get_mut(&chain).expect("its key was just listed");
            cursor.stop = stop;
            if stop.is_some() {
                break;
            }
            cursor.ahead.pop();
            moved = true;
        }
    }
    Ok(moved)
}

fn denials(store: &Store, cursors: &BTreeMap<u64, Cursor>) -> Result<Vec<Denial>, Error> {
    let behind = |chain: &u64| {
        if let Some(Stop::Behind(source)) = cursors[chain].stop { Some(source) } else { None }
    };
    let mut reasons = BTreeMap::new();
    for (chain, cursor) in cursors {
        if let Some(Stop::Invalid(invalid)) = cursor.stop {
            reasons.insert(*chain, invalid);
        } else if std::iter::successors(behind(chain), behind)
            .take(cursors.len())
            .any(|other| other == *chain)
        {
            reasons.insert(*chain, Invalid::Cycle);
        }
    }
    let mut first: Limits =
        reasons.keys().map(|chain| (*chain, cursors[chain].position().0)).collect();
    for (chain, source) in store.add_dependants(&mut first)? {
        reasons.insert(chain, Invalid::InvalidSource { chain_id: source, number: first[&source] });
    }
    let mut denials = Vec::new();
    for (chain_id, number) in first {
        let block = store.block_from(chain_id, number)?;
        let reason = reasons[&chain_id].to_string();
        denials.extend(block.map(|block| Denial {
            chain_id,
            number,
            hash: block.hash,
            timestamp: block.timestamp,
            reason,
        }));
    }
    Ok(denials)
}

/// The last timestamp at which every chain is complete and verified. Every earlier timestamp is
/// verified too.
pub(super) fn frontier(store: &Store, complete: &Complete) -> Result<Option<u64>, Error> {
    let mut each = Vec::new();
    for (chain, next) in store.unverified()? {
        let unverified = store
            .block_from(chain, next)?
            .map_or(u64::MAX, |block| block.timestamp.saturating_sub(1));
        each.push(complete.get(&chain).map(|through| unverified.min(*through)));
    }
    Ok(each.into_iter().min().flatten())
}
