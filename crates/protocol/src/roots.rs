//! Commitments to the state of one chain or of a whole dependency set.

use std::collections::BTreeMap;

use alloy_primitives::{B256, U256, keccak256};

/// The version 0 output root of an L2 block.
pub fn output_root(state_root: B256, message_passer_storage_root: B256, block_hash: B256) -> B256 {
    keccak256([B256::ZERO.0, state_root.0, message_passer_storage_root.0, block_hash.0].concat())
}

/// The version 1 super root over each chain's output root at `timestamp`.
pub fn super_root(timestamp: u64, outputs: &BTreeMap<u64, B256>) -> B256 {
    keccak256(encode_super_root(timestamp, outputs))
}

/// The preimage of a super root, which is also the extra data of a game over that root.
pub fn encode_super_root(timestamp: u64, outputs: &BTreeMap<u64, B256>) -> Vec<u8> {
    let mut bytes = vec![1];
    bytes.extend(timestamp.to_be_bytes());
    for (chain_id, output) in outputs {
        bytes.extend(U256::from(*chain_id).to_be_bytes::<32>());
        bytes.extend(output);
    }
    bytes
}

/// The timestamp of an [encoded](encode_super_root) super root, and its output root for one chain.
/// `None` if it is malformed or lacks that chain.
pub fn output_in_super_root(encoded: &[u8], chain_id: u64) -> Option<(u64, B256)> {
    let (timestamp, entries) = encoded.strip_prefix(&[1])?.split_first_chunk()?;
    let (entries, []) = entries.as_chunks::<64>() else { return None };
    let entry = entries.iter().find(|entry| U256::from_be_slice(&entry[..32]) == chain_id)?;
    Some((u64::from_be_bytes(*timestamp), B256::from_slice(&entry[32..])))
}

/// The source hash of the deposit that an L1 log requested.
pub fn deposit_source_hash(l1_block_hash: B256, log_index: u64) -> B256 {
    let position = keccak256([l1_block_hash.0, U256::from(log_index).to_be_bytes()].concat());
    keccak256([B256::ZERO.0, position.0].concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_super_root_that_has_the_chain_gives_an_output() {
        let outputs = [(10, B256::repeat_byte(1)), (130, B256::repeat_byte(2))].into();
        let mut encoded = encode_super_root(77, &outputs);
        assert_eq!(output_in_super_root(&encoded, 130), Some((77, B256::repeat_byte(2))));
        assert_eq!(output_in_super_root(&encoded, 11), None);
        for length in (0..encoded.len()).filter(|length| *length != 73) {
            assert_eq!(output_in_super_root(&encoded[..length], 10), None, "{length}");
        }
        encoded[0] = 2;
        assert_eq!(output_in_super_root(&encoded, 10), None);
    }
}
