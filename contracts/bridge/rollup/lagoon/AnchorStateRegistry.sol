// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IOptimismPortal} from "../IOptimismPortal.sol";
import {DEFENDER_WINS, SUPER_GAME_TYPE, SuperDisputeGame} from "./SuperDisputeGame.sol";
import {SuperDisputeGameFactory} from "./SuperDisputeGameFactory.sol";

/// @title AnchorStateRegistry
/// @notice Says which of a factory's games a portal may believe. For development: it keeps no anchor state.
/// Of an address that is not a standing game, only `isGameBlacklisted` can be true, and no view reverts.
/// @dev Safety: the guardian blacklists or retires a false game within the finality delay.
/// Liveness: the guardian respects the factory's type of game, and leaves some games proper.
contract AnchorStateRegistry {
    /// @dev `gameType` was respected while the factory made its games from `firstSerialNumber` on.
    struct Period {
        uint224 firstSerialNumber;
        uint32 gameType;
    }

    /// @notice Our own number.
    string public constant version = "1.0.0";

    SuperDisputeGameFactory private immutable FACTORY;
    IOptimismPortal private immutable PORTAL;
    address private immutable GUARDIAN;
    uint256 private immutable FINALITY_DELAY;

    /// @notice Whether the guardian has blacklisted a game.
    mapping(address game => bool) public isGameBlacklisted;
    /// @notice Games created at or before this time are retired.
    uint64 public retirementTimestamp;

    /// @dev Oldest first. Serial numbers, unlike times, order a game and a change that share a block.
    Period[] private _periods;

    /// @notice The guardian blacklisted a game.
    event DisputeGameBlacklisted(address indexed disputeGame);
    /// @notice The guardian retired every game so far.
    event RetirementTimestampSet(uint256 timestamp);
    /// @notice The guardian chose the type that new games must have.
    event RespectedGameTypeSet(uint32 gameType);

    /// @notice Only the guardian may do this.
    error AnchorStateRegistry_Unauthorized();

    // A zero address gives its role to nobody.
    // slither-disable-next-line missing-zero-check
    constructor(address factory, address portal, address guardian, uint256 finalityDelaySeconds) {
        FACTORY = SuperDisputeGameFactory(factory);
        PORTAL = IOptimismPortal(portal);
        GUARDIAN = guardian;
        FINALITY_DELAY = finalityDelaySeconds;
    }

    /// @notice Makes a game improper for good. For the guardian.
    function blacklistDisputeGame(address game) external {
        _requireGuardian();
        isGameBlacklisted[game] = true;
        emit DisputeGameBlacklisted(game);
    }

    /// @notice Makes every game created up to the present second improper for good. For the guardian.
    function updateRetirementTimestamp() external {
        _requireGuardian();
        retirementTimestamp = uint64(block.timestamp);
        emit RetirementTimestampSet(block.timestamp);
    }

    /// @notice Chooses the type that games created from now on must have. Older games keep their standing. For the
    /// guardian.
    function setRespectedGameType(uint32 gameType) external {
        _requireGuardian();
        _periods.push(Period({firstSerialNumber: uint224(FACTORY.gamesCreated()), gameType: gameType}));
        emit RespectedGameTypeSet(gameType);
    }

    /// @notice The type that new games must have: 9, until the guardian chooses another.
    function respectedGameType() external view returns (uint32) {
        return _typeRespectedAt(type(uint256).max);
    }

    /// @notice Where the games come from.
    function disputeGameFactory() external view returns (address) {
        return address(FACTORY);
    }

    /// @notice How long after its resolution a game becomes final.
    function disputeGameFinalityDelaySeconds() external view returns (uint256) {
        return FINALITY_DELAY;
    }

    /// @notice Whether the portal is paused.
    function paused() public view returns (bool) {
        return PORTAL.paused();
    }

    /// @notice Whether the factory made `game`, and has not retracted it.
    function isGameRegistered(address game) public view returns (bool) {
        return FACTORY.isGameStanding(game);
    }

    /// @notice Whether `game` was created at or before `retirementTimestamp`.
    function isGameRetired(address game) public view returns (bool) {
        // Only the order of events on this chain matters.
        // slither-disable-next-line timestamp
        return isGameRegistered(game) && SuperDisputeGame(game).createdAt() <= retirementTimestamp;
    }

    /// @notice Whether `game` is registered, and neither blacklisted nor retired. No game is proper during a pause.
    function isGameProper(address game) public view returns (bool) {
        // Only the order of events on this chain matters.
        // slither-disable-next-line timestamp
        return isGameRegistered(game) && !isGameBlacklisted[game] && !isGameRetired(game) && !paused();
    }

    /// @notice Whether the type of `game` was the respected one at its creation.
    function isGameRespected(address game) public view returns (bool) {
        return isGameRegistered(game) && _typeRespectedAt(SuperDisputeGame(game).serialNumber()) == SUPER_GAME_TYPE;
    }

    /// @notice The same as `isGameRegistered`, as games are resolved at their creation.
    function isGameResolved(address game) public view returns (bool) {
        return isGameRegistered(game);
    }

    /// @notice Whether `game` was resolved, either way, longer ago than the finality delay.
    // The delay is in seconds of this chain's own clock.
    // slither-disable-next-line timestamp
    function isGameFinalized(address game) public view returns (bool) {
        // forge-lint: disable-next-line(block-timestamp)
        return isGameResolved(game) && block.timestamp - SuperDisputeGame(game).resolvedAt() > FINALITY_DELAY;
    }

    /// @notice Whether `game` is proper, respected, final and won.
    function isGameClaimValid(address game) external view returns (bool) {
        // Only the order of events on this chain matters.
        // slither-disable-next-line timestamp
        return isGameProper(game) && isGameRespected(game) && isGameFinalized(game)
            && SuperDisputeGame(game).status() == DEFENDER_WINS;
    }

    function _typeRespectedAt(uint256 serialNumber) private view returns (uint32) {
        for (uint256 i = _periods.length; i != 0; --i) {
            if (_periods[i - 1].firstSerialNumber <= serialNumber) return _periods[i - 1].gameType;
        }
        return SUPER_GAME_TYPE;
    }

    function _requireGuardian() private view {
        if (msg.sender != GUARDIAN) revert AnchorStateRegistry_Unauthorized();
    }
}
