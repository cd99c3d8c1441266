// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {DisputeGame} from "./DisputeGame.sol";
import {GameList} from "./GameList.sol";

/// @title DisputeGameFactory
/// @notice The output roots of one L2, in order of block number. Also answers as the anchor state registry.
/// For development: there are no fault proofs.
/// @dev Safety: the proposer is trusted with everything that the portal holds.
/// Liveness: a withdrawal waits until the proposer posts a root at or past its block.
contract DisputeGameFactory {
    using GameList for GameList.List;

    /// @notice A game as `findLatestGames` lists it. `metadata` packs its type (4 bytes), time (8) and address (20).
    struct GameSearchResult {
        uint256 index;
        bytes32 metadata;
        uint64 timestamp;
        bytes32 rootClaim;
        bytes extraData;
    }

    /// @notice Our own number.
    string public constant version = "1.0.0";
    /// @notice The only type of game: permissioned.
    uint32 public constant respectedGameType = 1;

    address private immutable PROPOSER;

    GameList.List private _games;

    /// @notice A root was proposed.
    event DisputeGameCreated(address indexed disputeProxy, uint32 indexed gameType, bytes32 indexed rootClaim);
    /// @notice The games at or past `l2BlockNumber` no longer stand, which leaves `gameCount`.
    event GamesRetracted(uint256 indexed l2BlockNumber, uint256 gameCount);

    /// @notice Only the proposer may do this.
    error NotProposer(address caller, address proposer);
    /// @notice The type is not `respectedGameType`.
    error NoImplementation(uint32 gameType);
    /// @notice The extra data is not one ABI-encoded block number.
    error BadExtraData();
    /// @notice A game at or past this block stands. Propose a later block, or retract first.
    error BlockAlreadyCovered(uint256 l2BlockNumber, uint256 latest);
    /// @notice No game stands at this index.
    error NoSuchGame(uint256 index, uint256 gameCount);

    // A zero address gives its role to nobody.
    // slither-disable-next-line missing-zero-check
    constructor(address proposer_) {
        PROPOSER = proposer_;
    }

    /// @notice Proposes `rootClaim` for the block in `extraData`, which must be later than that of any standing game.
    function create(uint32 gameType, bytes32 rootClaim, bytes calldata extraData) external returns (address proxy) {
        _requireProposer();
        if (gameType != respectedGameType) revert NoImplementation(gameType);
        if (extraData.length != 32) revert BadExtraData();
        uint256 l2BlockNumber = abi.decode(extraData, (uint256));
        if (_games.count != 0) {
            uint256 latest = _games.latestSequenceNumber();
            if (l2BlockNumber <= latest) revert BlockAlreadyCovered(l2BlockNumber, latest);
        }

        proxy = address(new DisputeGame(rootClaim, l2BlockNumber));
        _games.push(proxy);
        emit DisputeGameCreated(proxy, gameType, rootClaim);
    }

    /// @notice Takes back every game at or past `l2BlockNumber`, for when the L2 is rewound. Withdrawals proven
    /// against them must be proven again.
    function retractFrom(uint256 l2BlockNumber) external {
        _requireProposer();
        _games.retractFrom(l2BlockNumber);
        emit GamesRetracted(l2BlockNumber, _games.count);
    }

    /// @notice Who may propose and retract.
    function proposer() external view returns (address) {
        return PROPOSER;
    }

    /// @notice How many games stand. A retraction lowers it, and later games take over the freed indexes.
    function gameCount() external view returns (uint256) {
        return _games.count;
    }

    /// @notice The standing game at `index`.
    function gameAtIndex(uint256 index) external view returns (uint32 gameType, uint64 timestamp, address proxy) {
        return _games.at(index);
    }

    /// @notice Up to `n` standing games with an index of at most `start`, newest first.
    function findLatestGames(uint32 gameType, uint256 start, uint256 n)
        external
        view
        returns (GameSearchResult[] memory games)
    {
        if (gameType == respectedGameType) return _games.findLatest(start, n);
    }

    /// @notice Whether `game` was made here and still stands.
    function isGameProper(address game) public view returns (bool) {
        return _games.contains(game);
    }

    /// @notice The same as `isGameProper`, as there is one type of game.
    function isGameRespected(address game) external view returns (bool) {
        return isGameProper(game);
    }

    /// @notice The same as `isGameProper`, as games are final at once.
    function isGameFinalized(address game) external view returns (bool) {
        return isGameProper(game);
    }

    function _requireProposer() private view {
        if (msg.sender != PROPOSER) revert NotProposer(msg.sender, PROPOSER);
    }
}
