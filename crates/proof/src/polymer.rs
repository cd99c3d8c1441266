//! Writes proofs in the format that Polymer's `CrossL2ProverV2` reads. Each has a state tree of
//! its own, with the one event as its only leaf.

use alloc::{format, vec::Vec};

use alloy_primitives::{B256, Log, U256, keccak256};
use sha2::{Digest, Sha256};

/// The `clientType` that the contract must be deployed with.
pub const CLIENT_TYPE: &str = "proof_api";
/// The `chainId` that it must be deployed with. It names Polymer's rollup, not a source chain.
pub const CHAIN_ID: u64 = 901;

/// Where the event begins in a proof.
const EVENT_START: usize = 128;
/// An IAVL leaf's height 0, size 1 and version 1, as zigzag varints.
const LEAF_HEADER: [u8; 3] = [0, 2, 2];

/// Where a log is.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    /// Its chain.
    pub chain_id: u32,
    /// Its block.
    pub block_number: u64,
    /// Its transaction's index in the block.
    pub receipt_index: u32,
    /// Its index in that transaction's receipt.
    pub log_index: u32,
}

/// An event for which the format has no room.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the event is too large: a proof holds 4 topics, and 65407 bytes with emitter and data")]
pub struct TooLarge;

/// A proof that lacks only its signature.
#[derive(Clone, Debug)]
pub struct Claim {
    root: B256,
    height: u64,
    /// The bytes that follow the signature.
    body: Vec<u8>,
}

impl Claim {
    /// A proof that `log` is at `position`. The block number also serves as the state height.
    pub fn new(position: Position, log: &Log) -> Result<Self, TooLarge> {
        let Position { chain_id, block_number, receipt_index, log_index } = position;
        let mut event = log.address.to_vec();
        event.extend(log.topics().iter().flatten());
        event.extend_from_slice(&log.data.data);
        let end = u16::try_from(EVENT_START + event.len()).ok();
        let end = end.filter(|_| log.data.is_valid()).ok_or(TooLarge)?;

        let key = format!(
            "chain/{chain_id}/storedLogs/{CLIENT_TYPE}/{block_number}/{receipt_index}/{log_index}"
        );
        // A key has under 128 bytes, so its length is a varint of one byte.
        let prefix = [&LEAF_HEADER[..], &[key.len() as u8]].concat();
        let value = Sha256::digest(keccak256(&event));
        let root = Sha256::digest([&prefix[..], key.as_bytes(), &[32], &value[..]].concat());
        let body = [
            &chain_id.to_be_bytes()[..],
            &block_number.to_be_bytes(),
            &block_number.to_be_bytes(),
            &receipt_index.to_be_bytes(),
            &log_index.to_be_bytes(),
            &[log.topics().len() as u8],
            &end.to_be_bytes(),
            &event,
            // The path: no inner steps, and where they would begin.
            &[0, 2 + prefix.len() as u8],
            &prefix,
        ];
        Ok(Self { root: B256::new(root.into()), height: block_number, body: body.concat() })
    }

    /// The digest that the contract's sequencer must sign.
    pub fn digest(&self) -> B256 {
        let state = keccak256([&self.root[..], &self.height.to_be_bytes()].concat());
        keccak256([B256::ZERO, U256::from(CHAIN_ID).into(), state].concat())
    }

    /// The proof, given r, s and v (27 or 28) for the [`digest`](Self::digest).
    pub fn proof(&self, signature: &[u8; 65]) -> Vec<u8> {
        [&self.root[..], signature, &self.body].concat()
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec;

    use alloy_primitives::Address;

    use super::*;

    #[test]
    fn an_event_may_end_at_the_last_offset_that_two_bytes_hold() {
        let claim = |topics, size| {
            let (topics, data) = (vec![B256::ZERO; topics], vec![0; size].into());
            let position =
                Position { chain_id: 1, block_number: 2, receipt_index: 3, log_index: 4 };
            Claim::new(position, &Log::new_unchecked(Address::ZERO, topics, data))
        };
        let most = 65_407 - 20 - 4 * 32;
        assert_eq!(claim(4, most).unwrap().proof(&[0; 65])[125..128], [4, 0xff, 0xff]);
        assert_eq!(claim(4, most + 1).err(), Some(TooLarge));
        assert_eq!(claim(5, 0).err(), Some(TooLarge));
    }
}
