//! The append-only Merkle tree of depth 32.

use std::sync::LazyLock;

use alloy_primitives::{B256, keccak256};

const DEPTH: usize = 32;

/// A leaf's siblings, from the bottom up.
pub type Proof = [B256; DEPTH];

/// The root of an empty subtree of each height.
static EMPTY: LazyLock<Vec<B256>> = LazyLock::new(|| {
    std::iter::successors(Some(B256::ZERO), |node| Some(pair(*node, *node)))
        .take(DEPTH + 1)
        .collect()
});

fn pair(left: B256, right: B256) -> B256 {
    keccak256([left.0, right.0].as_flattened())
}

/// The root that a proof leads to.
pub fn root_of(leaf: B256, index: u32, proof: &Proof) -> B256 {
    let climb = |node, (height, sibling): (usize, &B256)| match index >> height & 1 {
        0 => pair(node, *sibling),
        _ => pair(*sibling, node),
    };
    proof.iter().enumerate().fold(leaf, climb)
}

/// A tree that can also answer for each size that it has had.
#[derive(Clone, Debug)]
pub struct Tree {
    /// The full nodes of each height, left to right.
    levels: [Vec<B256>; DEPTH + 1],
}

impl Default for Tree {
    fn default() -> Self {
        Self { levels: std::array::from_fn(|_| Vec::new()) }
    }
}

impl Tree {
    /// How many leaves it has.
    pub fn count(&self) -> u32 {
        self.levels[0].len() as u32
    }

    /// Appends a leaf.
    pub fn push(&mut self, mut node: B256) {
        for level in &mut self.levels {
            level.push(node);
            match level.as_chunks() {
                ([.., [left, right]], []) => node = pair(*left, *right),
                _ => return,
            }
        }
    }

    /// Keeps the first `count` leaves.
    pub fn truncate(&mut self, count: u32) {
        self.levels
            .iter_mut()
            .enumerate()
            .for_each(|(height, level)| level.truncate(count as usize >> height));
    }

    /// Its root.
    pub fn root(&self) -> B256 {
        self.root_at(self.count())
    }

    /// Its root when it had `count` leaves, which is at most how many it has.
    pub fn root_at(&self, count: u32) -> B256 {
        self.edge(count)[DEPTH]
    }

    /// The proof of a leaf under the root of the first `count` leaves.
    pub fn proof(&self, index: u32, count: u32) -> Proof {
        let edge = self.edge(count);
        std::array::from_fn(|height| {
            match ((index as usize >> height) ^ 1, count as usize >> height) {
                (sibling, full) if sibling < full => self.levels[height][sibling],
                (sibling, full) if sibling == full => edge[height],
                _ => EMPTY[height],
            }
        })
    }

    /// At each height, the first node that `count` leaves do not fill.
    fn edge(&self, count: u32) -> [B256; DEPTH + 1] {
        let mut edge = [B256::ZERO; DEPTH + 1];
        for height in 0..DEPTH {
            edge[height + 1] = match count as usize >> height {
                full if full % 2 == 1 => pair(self.levels[height][full - 1], edge[height]),
                _ => pair(edge[height], EMPTY[height]),
            };
        }
        edge
    }
}

impl FromIterator<B256> for Tree {
    fn from_iter<I: IntoIterator<Item = B256>>(leaves: I) -> Self {
        let mut tree = Self::default();
        leaves.into_iter().for_each(|leaf| tree.push(leaf));
        tree
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_earlier_size_has_the_root_and_the_proofs_that_it_had() {
        let leaf = |index: u32| keccak256(index.to_be_bytes());
        let whole = Tree::from_iter((0..19).map(leaf));
        assert_eq!(
            whole.root_at(0).to_string(),
            "0x27ae5ba08d7291c96c8cbddcc148bf48a6d68c7974b94356f53754ef6171d757"
        );
        for count in 1..=19 {
            let mut cut = whole.clone();
            cut.truncate(count - 1);
            cut.push(leaf(count - 1));
            assert_eq!(cut.root(), whole.root_at(count));
            assert!((0..count).all(|index| root_of(
                leaf(index),
                index,
                &whole.proof(index, count)
            ) == cut.root()));
        }
    }
}
