//! SSZ's Merkle trees.

use alloc::{vec, vec::Vec};

use alloy_primitives::B256;
use sha2::{Digest, Sha256};

use super::Error;

pub(super) fn pair(left: B256, right: B256) -> B256 {
    B256::new(Sha256::digest([left.0, right.0].as_flattened()).into())
}

/// At most 32 bytes as a leaf.
pub(super) fn leaf(bytes: &[u8]) -> B256 {
    B256::right_padding_from(bytes)
}

/// A tree whose node of generalized index `i` is at `i`.
pub(super) struct Tree(Vec<B256>);

impl Tree {
    /// Zero leaves fill it to a power of two.
    pub(super) fn new(leaves: &[B256]) -> Self {
        let width = leaves.len().next_power_of_two();
        let mut nodes = vec![B256::ZERO; 2 * width];
        nodes[width..][..leaves.len()].copy_from_slice(leaves);
        for index in (1..width).rev() {
            nodes[index] = pair(nodes[2 * index], nodes[2 * index + 1]);
        }
        Self(nodes)
    }

    pub(super) fn root(&self) -> B256 {
        self.0[1]
    }

    /// The siblings of a leaf, from the bottom up.
    pub(super) fn branch(&self, leaf: usize) -> Vec<B256> {
        let index = self.0.len() / 2 + leaf;
        (0..index.ilog2()).map(|height| self.0[(index >> height) ^ 1]).collect()
    }
}

/// The length of a branch from a generalized index.
pub(super) fn depth(index: u16) -> usize {
    index.checked_ilog2().unwrap_or_default() as usize
}

/// A branch of another length would prove a node above or below the leaf.
pub(super) fn check_branch(
    leaf: B256,
    index: u16,
    branch: &[B256],
    root: B256,
) -> Result<(), Error> {
    let climb = |node, (height, sibling): (usize, &B256)| match index >> height & 1 {
        0 => pair(node, *sibling),
        _ => pair(*sibling, node),
    };
    let holds = index != 0
        && branch.len() == depth(index)
        && branch.iter().enumerate().fold(leaf, climb) == root;
    if holds { Ok(()) } else { Err(Error::InvalidBranch(index)) }
}
