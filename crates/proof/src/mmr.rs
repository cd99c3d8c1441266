//! Merkle mountain ranges over header hashes, in Bankai's form. Elements, leaves and parents
//! alike, are numbered from 1 in the order in which they are appended.

use alloc::vec::Vec;

use alloy_primitives::{B256, U256, keccak256};
use serde::{Deserialize, Serialize};
use starknet_types_core::{
    felt::Felt,
    hash::{Poseidon, StarkHash},
};

use crate::Error;

/// The hash function of a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Hasher {
    /// Keccak-256, which the contracts check.
    Keccak,
    /// Starknet's two-input Poseidon.
    Poseidon,
}

impl Hasher {
    /// The parent of two nodes.
    #[doc(hidden)]
    pub fn pair(self, left: B256, right: B256) -> B256 {
        match self {
            Self::Keccak => keccak256([left.0, right.0].as_flattened()),
            Self::Poseidon => {
                let [left, right] = [left, right].map(|word| Felt::from_bytes_be(&word.0));
                Poseidon::hash(&left, &right).to_bytes_be().into()
            }
        }
    }

    /// The leaf of a header's hash.
    #[doc(hidden)]
    pub fn leaf(self, header_hash: B256) -> B256 {
        let (high, low) = header_hash.split_at(16);
        match self {
            Self::Keccak => keccak256(header_hash),
            Self::Poseidon => {
                self.pair(B256::left_padding_from(low), B256::left_padding_from(high))
            }
        }
    }

    /// The root of a range with these peaks, tallest first.
    #[doc(hidden)]
    pub fn root(self, elements_count: u64, peaks: &[B256]) -> B256 {
        let bag = peaks.iter().copied().rev().reduce(|bag, peak| self.pair(peak, bag));
        self.pair(U256::from(elements_count).into(), bag.unwrap_or_default())
    }

    /// Whether a word can be a node. Poseidon would reduce a larger one to another's value.
    fn admits(self, word: &B256) -> bool {
        self == Self::Keccak || word.0 <= Felt::MAX.to_bytes_be()
    }
}

/// A range that grows by one header at a time.
#[derive(Clone, Debug)]
pub struct Mmr {
    hasher: Hasher,
    headers: Vec<B256>,
    /// The nodes of each height, left to right.
    levels: Vec<Vec<B256>>,
}

impl Mmr {
    /// An empty range.
    pub fn new(hasher: Hasher) -> Self {
        Self { hasher, headers: Vec::new(), levels: Vec::new() }
    }

    /// Appends the leaf of a header's hash.
    pub fn push(&mut self, header_hash: B256) {
        self.headers.push(header_hash);
        let mut node = self.hasher.leaf(header_hash);
        for level in &mut self.levels {
            level.push(node);
            match level.as_chunks() {
                ([.., [left, right]], []) => node = self.hasher.pair(*left, *right),
                _ => return,
            }
        }
        self.levels.push([node].into());
    }

    /// How many leaves and parents it has.
    pub fn elements_count(&self) -> u64 {
        self.levels.iter().map(|level| level.len() as u64).sum()
    }

    /// Its peaks, tallest first.
    fn peaks(&self) -> Vec<B256> {
        let unpaired = self.levels.iter().rev().filter(|level| level.len() % 2 == 1);
        unpaired.filter_map(|level| level.last().copied()).collect()
    }

    /// The root of the range.
    pub fn root(&self) -> B256 {
        self.hasher.root(self.elements_count(), &self.peaks())
    }

    /// The proof of a leaf, counted from 0, if there is one.
    pub fn proof(&self, leaf: u64) -> Option<Proof> {
        let at = usize::try_from(leaf).ok()?;
        let levels = self.levels.iter().enumerate();
        let siblings = levels.map_while(|(height, level)| level.get((at >> height) ^ 1).copied());
        Some(Proof {
            hashing_function: self.hasher,
            header_hash: *self.headers.get(at)?,
            root: self.root(),
            elements_index: 2 * leaf + 1 - u64::from(leaf.count_ones()),
            elements_count: self.elements_count(),
            path: siblings.collect(),
            peaks: self.peaks(),
        })
    }
}

/// An inclusion proof of a header's hash in a range.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Proof {
    /// The range's hash function.
    pub hashing_function: Hasher,
    /// The header hash that the leaf is derived from.
    pub header_hash: B256,
    /// The root that the proof claims.
    pub root: B256,
    /// The leaf's number among all elements.
    pub elements_index: u64,
    /// The size of the range.
    pub elements_count: u64,
    /// The siblings, from the leaf up.
    pub path: Vec<B256>,
    /// The peaks, tallest first.
    pub peaks: Vec<B256>,
}

impl Proof {
    /// Checks it against a root that the caller trusts.
    pub fn verify(&self, trusted_root: B256) -> Result<(), Error> {
        let hasher = self.hashing_function;
        let is_trusted = |found| {
            let error = Error::InvalidMmrRoot { expected: trusted_root, found };
            if found == trusted_root { Ok(()) } else { Err(error) }
        };
        is_trusted(self.root)?;
        let leaves = leaves_in(self.elements_count)
            .filter(|leaves| leaves.count_ones() as usize == self.peaks.len())
            .ok_or(Error::InvalidMmrTree)?;
        if !(1..=self.elements_count).contains(&self.elements_index) {
            return Err(Error::InvalidMmrProof);
        }
        let mut end = 0;
        let mountains = (0..64).rev().filter(|height| leaves >> height & 1 == 1);
        let covering = mountains.zip(&self.peaks).find(|(height, _)| {
            end += span(*height);
            self.elements_index <= end
        });
        let (_, peak) = covering
            .filter(|(height, _)| *height as usize == self.path.len())
            .ok_or(Error::InvalidMmrProof)?;
        // The elements before a leaf always form a valid range.
        let leaf = leaves_in(self.elements_index - 1).ok_or(Error::InvalidMmrTree)?;
        let mut node = hasher.leaf(self.header_hash);
        for (height, &sibling) in self.path.iter().enumerate() {
            let is_right = leaf >> height & 1 == 1;
            node = if is_right { hasher.pair(sibling, node) } else { hasher.pair(node, sibling) };
        }
        if node != *peak || !self.path.iter().chain(&self.peaks).all(|word| hasher.admits(word)) {
            return Err(Error::InvalidMmrProof);
        }
        is_trusted(hasher.root(self.elements_count, &self.peaks))
    }
}

/// The elements of one mountain.
fn span(height: u32) -> u64 {
    u64::MAX >> (63 - height)
}

/// The leaves of a range with this many elements, if a range can have that size.
fn leaves_in(mut elements: u64) -> Option<u64> {
    let mut leaves = 0;
    for height in (0..64).rev() {
        if let Some(rest) = elements.checked_sub(span(height)) {
            (elements, leaves) = (rest, leaves | 1 << height);
        }
    }
    (elements == 0).then_some(leaves)
}
