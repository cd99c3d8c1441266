//! An exit: one leaf of a network's tree.

use alloy_primitives::{Address, B256, U256, keccak256};
use alloy_sol_types::SolValue;

use super::abi::BridgeEvent;

/// A token, by where it comes from. Ether is the zero address on network 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs, reason = "plain fields")]
pub struct Token {
    pub network: u32,
    pub address: Address,
}

/// An exit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "plain fields")]
pub struct Leaf {
    pub is_message: bool,
    /// The token; for a message, its sender.
    pub origin: Token,
    pub destination_network: u32,
    pub destination: Address,
    pub amount: U256,
    pub metadata_hash: B256,
}

impl Leaf {
    /// The length of [`Self::packed`].
    pub(super) const PACKED: usize = 113;

    /// The hash that the tree holds.
    pub fn hash(&self) -> B256 {
        keccak256(self.packed())
    }

    /// The bytes that are hashed.
    pub(super) fn packed(&self) -> Vec<u8> {
        let Self { is_message, origin, destination_network, destination, amount, metadata_hash } =
            *self;
        let Token { network, address } = origin;
        (is_message, network, address, destination_network, destination, amount, metadata_hash)
            .abi_encode_packed()
    }

    pub(super) fn unpack(bytes: &[u8; Self::PACKED]) -> Self {
        let number = |at: usize| u32::from_be_bytes(std::array::from_fn(|index| bytes[at + index]));
        Self {
            is_message: bytes[0] == 1,
            origin: Token { network: number(1), address: Address::from_slice(&bytes[5..25]) },
            destination_network: number(25),
            destination: Address::from_slice(&bytes[29..49]),
            amount: U256::from_be_slice(&bytes[49..81]),
            metadata_hash: B256::from_slice(&bytes[81..]),
        }
    }

    /// The token of which it moves `amount`. A message's value is ether.
    pub fn token(&self) -> Token {
        if self.is_message { Token::default() } else { self.origin }
    }
}

impl From<&BridgeEvent> for Leaf {
    fn from(event: &BridgeEvent) -> Self {
        Self {
            is_message: event.leafType == 1,
            origin: Token { network: event.originNetwork, address: event.originAddress },
            destination_network: event.destinationNetwork,
            destination: event.destinationAddress,
            amount: event.amount,
            metadata_hash: keccak256(&event.metadata),
        }
    }
}

/// The number by which a claim names the leaf at `index` of a network's tree.
pub fn global_index(network: u32, index: u32) -> U256 {
    U256::from(
        network.checked_sub(1).map_or(1 << 64, |rollup| u128::from(rollup) << 32)
            + u128::from(index),
    )
}

/// The network and the leaf that a global index names. Older bridges let the unused bits be set.
pub(super) fn split_index(global: U256) -> (u32, u32) {
    let [low, high, ..] = global.into_limbs();
    (if high & 1 == 1 { 0 } else { ((low >> 32) as u32).wrapping_add(1) }, low as u32)
}

impl std::fmt::Display for Token {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match *self == Self::default() {
            true => out.write_str("ether"),
            false => write!(out, "the token {} of network {}", self.address, self.network),
        }
    }
}
