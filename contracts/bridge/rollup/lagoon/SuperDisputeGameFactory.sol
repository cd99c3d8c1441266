// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {DisputeGameFactory} from "../DisputeGameFactory.sol";
import {GameList} from "../GameList.sol";
import {ENTRY_SIZE, HEADER_SIZE, SUPER_GAME_TYPE, SuperDisputeGame} from "./SuperDisputeGame.sol";

/// @title SuperDisputeGameFactory
/// @notice The super roots that one L2's portal reads, in order of time. For development: there are no fault proofs.
/// @dev Safety: the proposer is trusted with everything that the portal holds.
/// Liveness: a withdrawal waits until the proposer posts a root at or past its block's time.
contract SuperDisputeGameFactory {
    using GameList for GameList.List;

    /// @notice Our own number.
    string public constant version = "1.0.0";

    bytes1 private constant SUPER_ROOT_VERSION = 0x01;

    address private immutable PROPOSER;

    GameList.List private _games;
    /// @notice How many games were ever made. A retraction does not lower it.
    uint256 public gamesCreated;

    /// @notice A root was proposed.
    event DisputeGameCreated(address indexed disputeProxy, uint32 indexed gameType, bytes32 indexed rootClaim);
    /// @notice The games at or past `time` no longer stand, which leaves `gameCount`.
    event GamesRetracted(uint256 indexed time, uint256 gameCount);
    /// @notice The proposer made a game lost.
    event GameDefeated(address indexed disputeProxy);

    /// @notice Only the proposer may do this.
    error NotProposer(address caller, address proposer);
    /// @notice The type is not 9.
    error NoImplementation(uint32 gameType);
    /// @notice The extra data is not `01`, a time in 8 bytes, and one or more pairs of chain id and output root.
    error BadExtraData();
    /// @notice The chain ids of a super root must ascend.
    error ChainIdsNotAscending(uint256 chainId, uint256 previous);
    /// @notice The root is not the hash of the extra data.
    error WrongRootClaim(bytes32 rootClaim, bytes32 expected);
    /// @notice A game at or past this time stands. Propose a later time, or retract first.
    error TimeAlreadyCovered(uint256 time, uint256 latest);
    /// @notice The game was not made here, or was retracted.
    error GameNotStanding(address game);

    // A zero address gives its role to nobody.
    // slither-disable-next-line missing-zero-check
    constructor(address proposer_) {
        PROPOSER = proposer_;
    }

    /// @notice Proposes the super root that `extraData` encodes. Its time must be later than that of any standing
    /// game, lost ones included.
    function create(uint32 gameType, bytes32 rootClaim, bytes calldata extraData) external returns (address proxy) {
        _requireProposer();
        if (gameType != SUPER_GAME_TYPE) revert NoImplementation(gameType);
        uint64 time = _checkEncoding(extraData);
        if (rootClaim != keccak256(extraData)) revert WrongRootClaim(rootClaim, keccak256(extraData));
        if (_games.count != 0) {
            uint256 latest = _games.latestSequenceNumber();
            if (time <= latest) revert TimeAlreadyCovered(time, latest);
        }

        proxy = address(new SuperDisputeGame(extraData, time, gamesCreated++));
        _games.push(proxy);
        emit DisputeGameCreated(proxy, gameType, rootClaim);
    }

    /// @notice Takes back every game at or past `time`, for when the L2 is rewound. Withdrawals proven against them
    /// must be proven again.
    function retractFrom(uint256 time) external {
        _requireProposer();
        _games.retractFrom(time);
        emit GamesRetracted(time, _games.count);
    }

    /// @notice Makes a standing game lost, as a challenger would on a real chain. It stays in the list, and
    /// withdrawals proven against it must be proven again.
    // The game is this factory's own.
    // slither-disable-next-line reentrancy-events
    function defeat(address game) external {
        _requireProposer();
        if (!_games.contains(game)) revert GameNotStanding(game);
        SuperDisputeGame(game).defeat();
        emit GameDefeated(game);
    }

    /// @notice Who may propose, retract and defeat.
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
        returns (DisputeGameFactory.GameSearchResult[] memory games)
    {
        if (gameType == SUPER_GAME_TYPE) return _games.findLatest(start, n);
    }

    /// @notice Whether `game` was made here and has not been retracted.
    function isGameStanding(address game) external view returns (bool) {
        return _games.contains(game);
    }

    function _requireProposer() private view {
        if (msg.sender != PROPOSER) revert NotProposer(msg.sender, PROPOSER);
    }

    /// @dev Reverts unless `superRoot` is well formed, and returns its time.
    function _checkEncoding(bytes calldata superRoot) private pure returns (uint64 time) {
        if (superRoot.length <= HEADER_SIZE) revert BadExtraData();
        if ((superRoot.length - HEADER_SIZE) % ENTRY_SIZE != 0) revert BadExtraData();
        if (superRoot[0] != SUPER_ROOT_VERSION) revert BadExtraData();
        for (uint256 offset = HEADER_SIZE + ENTRY_SIZE; offset < superRoot.length; offset += ENTRY_SIZE) {
            uint256 chainId = uint256(bytes32(superRoot[offset:]));
            uint256 previous = uint256(bytes32(superRoot[offset - ENTRY_SIZE:]));
            if (chainId <= previous) revert ChainIdsNotAscending(chainId, previous);
        }
        return uint64(bytes8(superRoot[1:HEADER_SIZE]));
    }
}
