// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibBytes} from "solady/utils/LibBytes.sol";
import {IDisputeGame} from "../IDisputeGame.sol";

// Upstream's number for the type of super-root game that OP Mainnet respects.
uint32 constant SUPER_GAME_TYPE = 9;

// Upstream's statuses of a resolved game.
uint8 constant CHALLENGER_WINS = 1;
uint8 constant DEFENDER_WINS = 2;

// The encoding of a super root: a version byte and a time, then a chain id and an output root for each chain.
uint256 constant HEADER_SIZE = 9;
uint256 constant ENTRY_SIZE = 64;

/// @title SuperDisputeGame
/// @notice One proposed super root: the output roots of several chains at one time. For development: there are no
/// fault proofs, so it is won as it is created. Only the factory knows whether it was retracted since.
contract SuperDisputeGame is IDisputeGame {
    /// @notice Our own number.
    string public constant version = "1.0.0";
    /// @inheritdoc IDisputeGame
    uint32 public constant gameType = SUPER_GAME_TYPE;
    /// @notice There is no time in which to challenge.
    uint64 public constant maxClockDuration = 0;

    address private immutable FACTORY;
    uint256 private immutable SERIAL_NUMBER;
    bytes32 private immutable ROOT_CLAIM;
    uint64 private immutable TIME;
    uint64 private immutable CREATED_AT;

    /// @notice The super root's preimage: `01`, the time in 8 bytes, and each chain's id and output root.
    bytes public extraData;
    bool private _lost;

    /// @notice The super root has no output root for this chain.
    error UnknownChainId();
    /// @notice Only the factory may do this.
    error NotFactory(address caller, address factory);

    /// @dev The factory has checked the encoding of `superRoot`.
    constructor(bytes memory superRoot, uint64 time, uint256 serialNumber_) {
        FACTORY = msg.sender;
        SERIAL_NUMBER = serialNumber_;
        ROOT_CLAIM = keccak256(superRoot);
        TIME = time;
        CREATED_AT = uint64(block.timestamp);
        extraData = superRoot;
    }

    /// @notice Makes the game lost. For the factory.
    function defeat() external {
        if (msg.sender != FACTORY) revert NotFactory(msg.sender, FACTORY);
        _lost = true;
    }

    /// @notice 2 for a game that is won, and 1 for one that is lost.
    function status() external view returns (uint8) {
        return _lost ? CHALLENGER_WINS : DEFENDER_WINS;
    }

    /// @notice The hash of `extraData`.
    function rootClaim() external view returns (bytes32) {
        return ROOT_CLAIM;
    }

    /// @notice One chain's output root.
    function rootClaimByChainId(uint256 chainId) external view returns (bytes32) {
        bytes memory superRoot = extraData;
        for (uint256 offset = HEADER_SIZE; offset < superRoot.length; offset += ENTRY_SIZE) {
            if (uint256(LibBytes.load(superRoot, offset)) == chainId) return LibBytes.load(superRoot, offset + 32);
        }
        revert UnknownChainId();
    }

    /// @notice The L2 time that the root describes.
    function l2SequenceNumber() external view returns (uint256) {
        return TIME;
    }

    /// @notice How many games the factory made before this one, retracted ones included.
    function serialNumber() external view returns (uint256) {
        return SERIAL_NUMBER;
    }

    /// @inheritdoc IDisputeGame
    function createdAt() external view returns (uint64) {
        return CREATED_AT;
    }

    /// @notice The same as `createdAt`.
    function resolvedAt() external view returns (uint64) {
        return CREATED_AT;
    }

    /// @notice The same as `createdAt`.
    function expectedResolution() external view returns (uint64) {
        return CREATED_AT;
    }
}
