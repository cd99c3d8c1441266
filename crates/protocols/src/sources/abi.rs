//! The calls of the sources' contracts.

/// The values of `kind()`.
pub(super) const SYNC_COMMITTEE: u8 = 0;
pub(super) const OUTPUT_ORACLE: u8 = 1;

/// The values of `claim()`.
pub(super) const IN_GAME: u8 = 0;
pub(super) const SUPER_ROOT: u8 = 2;

pub(crate) use crosstie_artifacts::abi::lane::{
    blockHashesOfCall, finalityDelayCall, sourceChainIdCall,
};

pub(super) use self::generated::*;

#[allow(unreachable_pub, reason = "the macro makes its items public")]
mod generated {
    alloy_sol_types::sol! {
        function kind() returns (uint8);
        function isFinal(bytes32 blockHash) returns (bool);
        function latestBlockHash() returns (bytes32);
        function recordAncestor(bytes[] headers);

        function finalizedSlot() returns (uint64);
        function committeeOf(uint256 period) returns (bytes32);
        function checkpoint() returns (bytes32);
        function genesisTime() returns (uint256);
        function genesisValidatorsRoot() returns (bytes32);

        function parent() returns (address);
        function parentChainId() returns (uint256);
        function outputOracle() returns (address);
        function factory() returns (address);
        function registry() returns (address);
        function gameType() returns (uint32);
        function claim() returns (uint8);
        function extraData() returns (bytes);
    }
}
