//! What one network's bridge has logged, and its exit tree.

use std::collections::{BTreeMap, HashMap};

use alloy_primitives::{B256, U256};

use super::{
    Leaf, Token, Tree,
    abi::{ClaimEvent, NewWrappedToken},
    leaf::split_index,
};

/// Where a log is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Spot {
    pub(super) block: u64,
    pub(super) position: u32,
    pub(super) timestamp: u64,
    pub(super) transaction: B256,
}

/// Drops the entries from `block` on.
pub(super) fn rewind<T>(entries: &mut Vec<(Spot, T)>, block: u64) {
    entries.truncate(entries.partition_point(|(spot, _)| spot.block < block));
}

/// The exits of a certificate that closes a network. They follow its first `first` deposits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Closing {
    pub(super) id: B256,
    pub(super) first: u32,
    pub(super) exits: Vec<(Spot, Leaf)>,
}

#[derive(Default)]
pub(super) struct Book {
    deposits: Vec<(Spot, Leaf)>,
    pub(super) claims: Vec<(Spot, ClaimEvent)>,
    pub(super) mappings: Vec<(Spot, NewWrappedToken)>,
    pub(super) tree: Tree,
    closing: Option<Closing>,
    /// The number of leaves under each root that the tree has had.
    counts: HashMap<B256, u32>,
    /// Positions in `claims`, by source network and leaf.
    claimed: HashMap<(u32, u32), usize>,
}

impl Book {
    /// How many leaves the bridge itself has.
    pub(super) fn deposit_count(&self) -> u32 {
        self.deposits.len() as u32
    }

    pub(super) fn closing(&self) -> Option<&Closing> {
        self.closing.as_ref()
    }

    /// A leaf of the tree. After a closing, the bridge's later deposits are none.
    pub(super) fn leaf(&self, index: u32) -> Option<&(Spot, Leaf)> {
        match self.closing.as_ref().filter(|closing| index >= closing.first) {
            Some(closing) if self.deposit_count() < closing.first => None,
            Some(closing) => closing.exits.get((index - closing.first) as usize),
            None => self.deposits.get(index as usize),
        }
    }

    /// Every leaf with its index, oldest first.
    pub(super) fn leaves(&self) -> impl DoubleEndedIterator<Item = (u32, &(Spot, Leaf))> {
        (0..self.tree.count()).filter_map(|index| Some((index, self.leaf(index)?)))
    }

    /// How many leaves are under a root; `None` if the tree has never had it.
    pub(super) fn count_under(&self, root: B256) -> Option<u32> {
        self.counts
            .get(&root)
            .copied()
            .or_else(|| (root.is_zero() || root == self.tree.root_at(0)).then_some(0))
    }

    pub(super) fn claim_of(&self, source: u32, index: u32) -> Option<&(Spot, ClaimEvent)> {
        self.claimed.get(&(source, index)).map(|at| &self.claims[*at])
    }

    pub(super) fn deposit(&mut self, spot: Spot, leaf: Leaf) {
        self.deposits.push((spot, leaf));
        self.grow();
    }

    pub(super) fn claim(&mut self, spot: Spot, event: ClaimEvent) {
        self.claimed.insert(split_index(event.globalIndex), self.claims.len());
        self.claims.push((spot, event));
    }

    pub(super) fn close(&mut self, closing: Option<Closing>) {
        let changed = self.closing.iter().chain(&closing).map(|closing| closing.first).min();
        if let Some(first) = changed.filter(|_| closing != self.closing) {
            self.closing = closing;
            self.regrow_from(first);
        }
    }

    /// Forgets the blocks from this one on.
    pub(super) fn rewind(&mut self, block: u64) {
        rewind(&mut self.deposits, block);
        rewind(&mut self.claims, block);
        rewind(&mut self.mappings, block);
        self.claimed.retain(|_, at| *at < self.claims.len());
        self.regrow_from(self.deposit_count());
    }

    fn regrow_from(&mut self, count: u32) {
        self.tree.truncate(count);
        self.counts.retain(|_, under| *under <= count);
        self.grow();
    }

    fn grow(&mut self) {
        while let Some((_, leaf)) = self.leaf(self.tree.count()) {
            self.tree.push(leaf.hash());
            self.counts.insert(self.tree.root(), self.tree.count());
        }
    }
}

/// What a network may still take out: what it has received of each foreign token, less its exits.
pub(super) struct Balances {
    pub(super) network: u32,
    pub(super) left: BTreeMap<Token, U256>,
}

impl Balances {
    /// Counts an exit, or says why the pessimistic proof would refuse it.
    pub(super) fn take(&mut self, leaf: &Leaf) -> Result<(), String> {
        let (token, amount, network) = (leaf.token(), leaf.amount, self.network);
        if token.network != network {
            let left = self.left.entry(token).or_default();
            *left = left.checked_sub(amount).ok_or_else(|| {
                format!("network {network} would take out {amount} of {token}, and has only {left} left of what it received over the bridge")
            })?;
        }
        Ok(())
    }
}
