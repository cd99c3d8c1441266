//! The proofs that the contracts take, and the digests that attesters sign.

use alloy_primitives::{B256, U256};
use alloy_sol_types::{Eip712Domain, SolStruct, eip712_domain, sol};

sol! {
    /// A header's place in a Keccak mountain range. `elementsCount` is 0 when there is none.
    #[derive(Debug, Default, PartialEq, Eq)]
    #[allow(missing_docs, reason = "named as in the contracts")]
    struct MmrProof {
        uint256 firstBlock;
        uint256 elementsCount;
        uint256 elementIndex;
        bytes32[] path;
        bytes32[] peaks;
    }

    /// An RLP header, and what vouches for it: 65-byte signatures by ascending signer.
    #[derive(Debug, Default, PartialEq, Eq)]
    #[allow(missing_docs, reason = "named as in the contracts")]
    struct HeaderProof {
        uint256 chainId;
        bytes header;
        bytes signatures;
        MmrProof mmr;
    }

    /// A transaction's or a receipt's place in a block.
    #[derive(Debug, Default, PartialEq, Eq)]
    #[allow(missing_docs, reason = "named as in the contracts")]
    struct InclusionProof {
        HeaderProof header;
        uint256 transactionIndex;
        bytes[] nodes;
    }

    /// `ProvenInbox`: proves a receipt, and delivers the messages at these positions in it.
    #[allow(missing_docs, reason = "named as in the contracts")]
    function relayMessages(InclusionProof proof, uint256[] positions);

    #[doc(hidden)]
    #[allow(missing_docs, reason = "named as in the contracts")]
    function expireMessage(bytes32 messageHash, HeaderProof header, bytes[] accountNodes, bytes[] storageNodes);

    #[doc(hidden)]
    #[allow(missing_docs, reason = "named as in the contracts")]
    function recordBlock(uint256 chainId, uint256 number, bytes32 blockHash, bytes signatures, MmrProof mmr);

    /// An account, and some of its slots, under a state root.
    #[derive(Debug, Default)]
    #[allow(missing_docs, reason = "named as in the contracts")]
    struct StateProof {
        bytes[] account;
        bytes[][] slots;
    }

    /// An output root's preimage.
    #[allow(missing_docs, reason = "named as in the contracts")]
    struct Output {
        bytes header;
        bytes32 messagePasserRoot;
    }

    /// A dispute game in its chain's state.
    #[derive(Default)]
    #[allow(missing_docs, reason = "named as in the contracts")]
    struct GameProof {
        uint64 index;
        bytes extraData;
        StateProof factory;
        StateProof game;
        StateProof registry;
    }

    #[allow(missing_docs, reason = "named as in the contracts")]
    function recordOutput(HeaderProof parentHeader, uint64 index, StateProof proof, Output output);

    #[allow(missing_docs, reason = "named as in the contracts")]
    function recordGame(HeaderProof parentHeader, GameProof proof, Output output);
}

mod signed {
    alloy_sol_types::sol! {
        struct BlockAttestation { uint256 chainId; uint256 number; bytes32 blockHash; }
        struct HistoryAttestation {
            uint256 chainId; uint256 firstBlock; uint256 elementsCount; bytes32 root;
        }
    }
}

/// It names no chain or contract: an attestation states a fact, and serves every destination.
const DOMAIN: Eip712Domain = eip712_domain! { name: "Crosstie HeaderOracle", version: "1", };

/// The digest that attests to one block's hash.
pub fn block_attestation(chain_id: u64, number: u64, hash: B256) -> B256 {
    signed::BlockAttestation {
        chainId: U256::from(chain_id),
        number: U256::from(number),
        blockHash: hash,
    }
    .eip712_signing_hash(&DOMAIN)
}

/// The digest that attests to a Keccak mountain range whose leaf `i` is block `first_block + i`.
pub fn history_attestation(
    chain_id: u64,
    first_block: u64,
    elements_count: u64,
    root: B256,
) -> B256 {
    signed::HistoryAttestation {
        chainId: U256::from(chain_id),
        firstBlock: U256::from(first_block),
        elementsCount: U256::from(elements_count),
        root,
    }
    .eip712_signing_hash(&DOMAIN)
}
