// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {SafeCastLib} from "solady/utils/SafeCastLib.sol";

import {Rlp} from "../../../bridge/trie/Rlp.sol";
import {IBlockHashSource} from "../../interfaces/IBlockHashSource.sol";
import {HeaderProof} from "../../interfaces/Proofs.sol";
import {FinalBlocks} from "./FinalBlocks.sol";
import {State} from "./State.sol";

/// @title SettledBlocks
/// @notice What the sources share that read an OP chain's output roots from the state of the chain it settles on.
abstract contract SettledBlocks is FinalBlocks {
    using Rlp for bytes;

    /// @notice An output root's preimage.
    /// @param header The RLP header of the OP chain's block.
    /// @param messagePasserRoot The storage root of its `L2ToL1MessagePasser`.
    struct Output {
        bytes header;
        bytes32 messagePasserRoot;
    }

    /// @notice The `IBlockHashSource` of the chain that this one settles on.
    address public immutable parent;

    /// @notice That chain's id.
    uint256 public immutable parentChainId;

    /// @notice For how many seconds an output must have stood, by the parent chain's clock.
    uint256 public immutable finalityDelay;

    /// @notice The parent chain does not hold this output root there.
    error WrongOutputRoot(bytes32 outputRoot);
    /// @notice The output may still be withdrawn. Use a block of the parent chain later than `finalAt`.
    error NotSettled(uint256 finalAt);

    constructor(uint256 sourceChainId_, address parent_, uint256 parentChainId_, uint256 finalityDelay_)
        FinalBlocks(sourceChainId_)
    {
        (parent, parentChainId, finalityDelay) = (parent_, parentChainId_, finalityDelay_);
    }

    /// @inheritdoc IBlockHashSource
    /// @dev It is frozen while its parent is, since its records may rest on the parent's false blocks.
    function frozen(uint256) public view override returns (bool) {
        return _head.isFrozen || IBlockHashSource(parent).frozen(parentChainId);
    }

    function _recordOutput(Output calldata output) internal {
        bytes32 hash = keccak256(output.header);
        _record(hash, SafeCastLib.toUint64(output.header.itemAt(State.NUMBER).toUint()), hash);
    }

    /// @dev The state root of a block of the parent chain.
    function _parentState(HeaderProof calldata proof) internal view returns (bytes32) {
        if (proof.chainId != parentChainId) revert OtherChain(proof.chainId, parentChainId);
        return State.provenRoot(proof, parent);
    }

    /// @dev Reverts unless the delay that began at `since` was over in that block of the parent chain.
    function _checkSettled(HeaderProof calldata proof, uint256 since) internal view {
        uint256 finalAt = since + finalityDelay;
        if (proof.header.itemAt(State.TIMESTAMP).toUint() <= finalAt) revert NotSettled(finalAt);
    }

    function _outputRoot(Output calldata output) internal pure returns (bytes32) {
        bytes32 stateRoot = output.header.itemAt(State.STATE_ROOT).toBytes32();
        return keccak256(abi.encode(0, stateRoot, output.messagePasserRoot, keccak256(output.header)));
    }
}
