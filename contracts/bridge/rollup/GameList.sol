// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {DisputeGameFactory} from "./DisputeGameFactory.sol";
import {IDisputeGame} from "./IDisputeGame.sol";

/// @title GameList
/// @notice A factory's standing games, in ascending order of `l2SequenceNumber`.
library GameList {
    /// @dev Entries at or past `count` are retracted.
    struct List {
        uint256 count;
        mapping(uint256 index => IDisputeGame) games;
        mapping(address game => uint256) indexes;
    }

    /// @notice Adds a game, which the caller has checked to be later than every standing one.
    function push(List storage list, address game) internal {
        uint256 index = list.count++;
        list.games[index] = IDisputeGame(game);
        list.indexes[game] = index;
    }

    /// @notice Takes back every game at or past `sequenceNumber`.
    function retractFrom(List storage list, uint256 sequenceNumber) internal {
        uint256 low;
        uint256 high = list.count;
        while (low < high) {
            uint256 middle = (low + high) / 2;
            if (list.games[middle].l2SequenceNumber() < sequenceNumber) low = middle + 1;
            else high = middle;
        }
        list.count = low;
    }

    /// @notice The newest game's `l2SequenceNumber`. The list must not be empty.
    function latestSequenceNumber(List storage list) internal view returns (uint256) {
        return list.games[list.count - 1].l2SequenceNumber();
    }

    /// @notice Whether `game` was added and still stands.
    function contains(List storage list, address game) internal view returns (bool) {
        uint256 index = list.indexes[game];
        return index < list.count && address(list.games[index]) == game;
    }

    /// @notice The type, creation time and address of the standing game at `index`.
    function at(List storage list, uint256 index) internal view returns (uint32, uint64, address) {
        if (index >= list.count) revert DisputeGameFactory.NoSuchGame(index, list.count);
        IDisputeGame game = list.games[index];
        return (game.gameType(), game.createdAt(), address(game));
    }

    /// @notice Up to `n` standing games with an index of at most `start`, newest first.
    function findLatest(List storage list, uint256 start, uint256 n)
        internal
        view
        returns (DisputeGameFactory.GameSearchResult[] memory results)
    {
        uint256 end = start < list.count ? start + 1 : list.count;
        results = new DisputeGameFactory.GameSearchResult[](n < end ? n : end);
        for (uint256 i; i < results.length; ++i) {
            DisputeGameFactory.GameSearchResult memory result = results[i];
            result.index = end - 1 - i;
            IDisputeGame game = list.games[result.index];
            result.timestamp = game.createdAt();
            result.metadata = bytes32(abi.encodePacked(game.gameType(), result.timestamp, game));
            result.rootClaim = game.rootClaim();
            result.extraData = game.extraData();
        }
    }
}
