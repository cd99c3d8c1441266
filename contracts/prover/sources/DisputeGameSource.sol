// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {HeaderProof, StateProof} from "../interfaces/Proofs.sol";
import {IFinalBlocks} from "./interfaces/IFinalBlocks.sol";
import {SettledBlocks} from "./internal/SettledBlocks.sol";
import {State} from "./internal/State.sol";

/// @title DisputeGameSource
/// @notice The block hashes of an OP chain, from the dispute games that their defenders have won. See `IFinalBlocks`.
/// @dev Safety: the parent source's; games of `gameType` are sound, or the guardian blacklists or retires a false one
/// within `finalityDelay`; and whoever can upgrade the factory or replace its game is honest.
/// Liveness: the parent source's, and the chain keeps that type of game. Blocks come about a week late.
contract DisputeGameSource is SettledBlocks {
    using State for StateProof;

    /// @notice How a game's claim is tied to it.
    enum Claim {
        /// @dev An output root, read from the storage of a `FaultDisputeGame`.
        InGame,
        /// @dev An output root, under which the factory lists the game.
        OutputRoot,
        /// @dev A super root, under which the factory lists the game. Its preimage is the game's extra data.
        SuperRoot
    }

    /// @notice A game in the parent chain's state.
    /// @param index Its place in the factory's list. Only for `Claim.InGame`.
    /// @param extraData Its extra data. Not for `Claim.InGame`.
    /// @param factory The slot that holds its id.
    /// @param game Its slot 0; and for `Claim.InGame`, its root claim.
    /// @param registry The slots of the anchor game, of the game's blacklist entry and of the respected type, if there
    /// is a registry.
    struct GameProof {
        uint64 index;
        bytes extraData;
        StateProof factory;
        StateProof game;
        StateProof registry;
    }

    uint256 private constant GAMES_BY_CLAIM_SLOT = 103;
    uint256 private constant GAME_LIST_SLOT = 104;
    uint256 private constant CLAIM_DATA_SLOT = 2;
    uint256 private constant ANCHOR_GAME_SLOT = 2;
    uint256 private constant BLACKLIST_SLOT = 5;
    uint256 private constant RESPECTED_TYPE_SLOT = 6;
    uint256 private constant DEFENDER_WINS = 2;

    /// @dev A super root's preimage is a version and a time, and then a chain id and an output root for each chain.
    uint256 private constant SUPER_HEADER_SIZE = 9;

    /// @notice The `DisputeGameFactory`, on the parent chain.
    address public immutable factory;

    /// @notice The `AnchorStateRegistry` of version 3 or later there. Zero means that the guardian is not heeded.
    address public immutable registry;

    /// @notice The one type of game that counts.
    uint32 public immutable gameType;

    /// @notice How games of that type hold their claims.
    Claim public immutable claim;

    /// @notice The factory has no such game of `gameType`.
    error NoSuchGame();
    /// @notice The game is not over, or its challenger has won.
    error GameNotWon(address game);
    /// @notice The game is not the registry's anchor, or the guardian has since blacklisted or retired it, or its type.
    error GameNotRespected(address game);

    /// @param finalityDelay_ The chain's `disputeGameFinalityDelaySeconds`.
    constructor(
        uint256 sourceChainId_,
        address parent_,
        uint256 parentChainId_,
        uint256 finalityDelay_,
        // A zero registry means that there is none, and a zero factory has no game to prove.
        // slither-disable-next-line missing-zero-check
        address factory_,
        // slither-disable-next-line missing-zero-check
        address registry_,
        uint32 gameType_,
        Claim claim_
    ) SettledBlocks(sourceChainId_, parent_, parentChainId_, finalityDelay_) {
        (factory, registry, gameType, claim) = (factory_, registry_, gameType_, claim_);
    }

    /// @notice Records the block that a settled game claims. Open to anyone.
    function recordGame(HeaderProof calldata parentHeader, GameProof calldata proof, Output calldata output) external {
        bytes32 stateRoot = _parentState(parentHeader);
        bytes32 outputRoot = _outputRoot(output);
        // An id packs the type (4 bytes), the time of creation (8) and the address (20).
        uint256 id = proof.factory.load(0, proof.factory.storageRoot(stateRoot, factory), _idSlot(proof, outputRoot));
        if (id == 0 || id >> 224 != gameType) revert NoSuchGame();

        _checkSettled(parentHeader, _resolvedAt(proof.game, stateRoot, _addressOf(id), outputRoot));
        if (registry != address(0)) _checkRespected(proof.registry, stateRoot, id);
        _recordOutput(output);
    }

    /// @inheritdoc IFinalBlocks
    function kind() external pure returns (Kind) {
        return Kind.DisputeGame;
    }

    /// @dev The factory's slot for the game. Except for `Claim.InGame`, only a game that claims `outputRoot` is there.
    function _idSlot(GameProof calldata proof, bytes32 outputRoot) private view returns (uint256) {
        if (claim == Claim.InGame) return State.elements(GAME_LIST_SLOT) + proof.index;
        bytes32 rootClaim = outputRoot;
        if (claim == Claim.SuperRoot) {
            if (!_holds(proof.extraData, outputRoot)) revert WrongOutputRoot(outputRoot);
            rootClaim = keccak256(proof.extraData);
        }
        bytes32 uuid = keccak256(abi.encode(gameType, rootClaim, proof.extraData));
        return uint256(keccak256(abi.encode(uuid, GAMES_BY_CLAIM_SLOT)));
    }

    /// @dev Whether a super root's preimage has `outputRoot` for this chain.
    function _holds(bytes calldata superRoot, bytes32 outputRoot) private view returns (bool) {
        for (uint256 start = SUPER_HEADER_SIZE; start + 64 <= superRoot.length; start += 64) {
            (uint256 chainId, bytes32 root) = abi.decode(superRoot[start:], (uint256, bytes32));
            if (chainId == sourceChainId) return root == outputRoot;
        }
        return false;
    }

    /// @dev When the defender won the game.
    function _resolvedAt(StateProof calldata proof, bytes32 stateRoot, address game, bytes32 outputRoot)
        private
        view
        returns (uint256)
    {
        bytes32 root = proof.storageRoot(stateRoot, game);
        // The root claim is the fourth slot of the first claim.
        if (claim == Claim.InGame && bytes32(proof.load(1, root, State.elements(CLAIM_DATA_SLOT) + 3)) != outputRoot) {
            revert WrongOutputRoot(outputRoot);
        }
        // From its low end, slot 0 holds the times of creation (8 bytes) and resolution (8), and the status (1).
        uint256 state = proof.load(0, root, 0);
        if ((state >> 128) & 0xff != DEFENDER_WINS) revert GameNotWon(game);
        return (state >> 64) & type(uint64).max;
    }

    function _checkRespected(StateProof calldata proof, bytes32 stateRoot, uint256 id) private view {
        (bytes32 root, address game) = (proof.storageRoot(stateRoot, registry), _addressOf(id));
        // A game becomes the anchor only if its type was respected from its start, and the chain is not paused.
        if (proof.load(0, root, ANCHOR_GAME_SLOT) != uint160(game)) revert GameNotRespected(game);
        bool isBlacklisted = proof.load(1, root, uint256(keccak256(abi.encode(game, BLACKLIST_SLOT)))) != 0;
        // From its low end, the slot holds the respected type (4 bytes) and the time of retirement (8).
        uint256 settings = proof.load(2, root, RESPECTED_TYPE_SLOT);
        bool isRetired = (id >> 160) & type(uint64).max <= (settings >> 32) & type(uint64).max;
        if (isBlacklisted || isRetired || settings & type(uint32).max != gameType) revert GameNotRespected(game);
    }

    function _addressOf(uint256 id) private pure returns (address) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return address(uint160(id));
    }
}
