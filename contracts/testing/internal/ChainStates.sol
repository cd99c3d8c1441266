// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {HUB, Unmetered, VM, keepAcrossForks, refuse} from "./Forge.sol";
import {IHub} from "./IHub.sol";
import {SlotSwap} from "./SlotSwap.sol";

/// @title ChainStates
/// @notice Makes one EVM hold several chains, by saving and restoring every cell that may differ between them.
/// @dev A cell is a storage slot, or an account's balance, nonce or code. Values are read from the EVM at each switch,
/// never from a record of writes, so neither a reverted write nor a cheatcode can make them wrong.
/// In a test with forks, each chain is a fork of forge's, and the only cells are the balances of shared accounts.
abstract contract ChainStates is IHub, Unmetered {
    enum Field {
        Slot,
        Balance,
        Nonce,
        Code,
        // The cell belongs to an account that became shared.
        Retired
    }

    struct Location {
        address account;
        Field field;
        bytes32 slot;
        // Its place in `_cells`, or for a slot in its account's `Storage`.
        uint256 index;
    }

    /// @dev An account's slots, and their values at the first `addChain`. Each chain's values are on a shelf.
    struct Storage {
        bytes32[] slots;
        bytes32[] genesis;
    }

    /// @dev A cell that is not a slot.
    struct Cell {
        address account;
        Field field;
        // Its value at the first `addChain`. Code is represented by its hash, or by zero.
        bytes32 genesis;
        // Its value on a chain XOR `genesis`, so that a chain starts from the genesis at no cost.
        mapping(uint256 chainId => bytes32) changes;
    }

    struct Chain {
        bool exists;
        bool isL2;
        uint256 timestamp;
        uint256 blockNumber;
        uint256 fork;
    }

    uint256 internal _selected;
    uint256[] internal _chainIds;
    /// @dev The selected chain's clock is the EVM's; its entry here is as old as the last `_saveClock`.
    mapping(uint256 chainId => Chain) internal _chains;
    /// @dev The test and its handlers: all of such an account but its balance is the same on every chain.
    mapping(address account => bool) internal _shared;

    /// @dev The node of the test's first fork. Empty in a test without forks.
    string internal _forkUrl;

    Cell[] private _cells;
    address[] private _accountsWithSlots;
    mapping(address account => Storage) private _storages;
    mapping(address account => bool) internal _knownAccounts;
    mapping(address account => mapping(bytes32 slot => bool)) internal _knownSlots;

    /// @dev Accounts that had no storage at the genesis, so their slots need not be read from its snapshot.
    mapping(address account => bool) internal _startedBlank;

    uint256 private _genesisSnapshot;
    /// @dev The cells whose `genesis` is still to be found.
    Location[] private _unresolved;
    /// @dev Mirrored in the hub's nonce, which a reverting call does not roll back.
    uint64 private _switches;

    /// @notice Whether the test's first chain came from `addFork`.
    function hasForks() public view returns (bool) {
        return bytes(_forkUrl).length != 0;
    }

    /// @notice Takes a snapshot. Visiting one restores its call depth, and forge's tracer crashes if that is more than one
    /// off. From here it suits the hub when a test calls it, and through one or two contracts.
    function snapshotOneCallDeeper() external returns (uint256) {
        return VM.snapshotState();
    }

    /// @dev Makes the present state the one from which every chain starts.
    function _markGenesis() internal {
        VM.setNonceUnsafe(HUB, 0);
        if (!hasForks()) _genesisSnapshot = this.snapshotOneCallDeeper();
    }

    function _addAccount(address account) internal {
        if (_knownAccounts[account]) return;
        _knownAccounts[account] = true;
        if (hasForks()) return;
        _addCell(account, Field.Balance);
        if (_shared[account]) return;
        _addCell(account, Field.Nonce);
        _addCell(account, Field.Code);
    }

    function _addSlot(address account, bytes32 slot) internal {
        if (_knownSlots[account][slot] || _shared[account]) return;
        _knownSlots[account][slot] = true;
        if (hasForks()) return;
        Storage storage known = _storages[account];
        uint256 index = known.slots.length;
        if (index == 0) _accountsWithSlots.push(account);
        known.slots.push(slot);
        known.genesis.push();
        if (_startedBlank[account]) return;
        _unresolved.push(Location({account: account, field: Field.Slot, slot: slot, index: index}));
    }

    /// @dev Gives every chain the selected chain's `account` from now on.
    function _share(address account) internal {
        if (_shared[account]) return;
        _shared[account] = true;
        if (hasForks()) {
            keepAcrossForks(account);
            Cell storage balance = _cells.push();
            (balance.account, balance.field, balance.genesis) = (account, Field.Balance, bytes32(account.balance));
            return;
        }
        for (uint256 i; i < _cells.length; ++i) {
            Cell storage cell = _cells[i];
            if (cell.account != account || cell.field == Field.Balance) continue;
            if (cell.field == Field.Code) _requireNoOtherCode(cell);
            cell.field = Field.Retired;
        }
        _addAccount(account);
    }

    /// @dev Finds the genesis value of each new cell, by visiting the snapshot and coming back. Nothing else tells what
    /// was there from the start, such as a linked library, from what a cheatcode has since put on one chain.
    function _resolveNewCells() internal {
        Location[] memory locations = _unresolved;
        if (locations.length == 0) return;
        delete _unresolved;

        bytes32[] memory values = new bytes32[](locations.length);
        bytes[] memory codes = new bytes[](locations.length);
        uint256 present = VM.snapshotState();
        if (!VM.revertToState(_genesisSnapshot)) {
            refuse("the kit's snapshot is gone; delete your own one by one, not with vm.deleteStateSnapshots");
        }
        for (uint256 i; i < locations.length; ++i) {
            values[i] = _read(locations[i].account, locations[i].field, locations[i].slot);
            if (locations[i].field == Field.Code) codes[i] = locations[i].account.code;
        }
        VM.revertToStateAndDelete(present);

        for (uint256 i; i < locations.length; ++i) {
            if (locations[i].field == Field.Slot) {
                _storages[locations[i].account].genesis[locations[i].index] = values[i];
            } else {
                _cells[locations[i].index].genesis = values[i];
            }
            if (locations[i].field == Field.Code && values[i] == 0) _startedBlank[locations[i].account] = true;
            if (codes[i].length == 0) continue;
            VM.etch(_shelf(values[i]), codes[i]);
            if (_usesCheatcodes(codes[i])) _share(locations[i].account);
        }
    }

    /// @dev Saves the selected chain's cells and loads those of chain `to`. Every cell must be resolved.
    function _swap(uint256 to) internal {
        uint256 from = _selected;
        uint256 count = _cells.length;
        for (uint256 i; i < count; ++i) {
            _swapCell(_cells[i], from, to);
        }
        for (uint256 i; i < _accountsWithSlots.length; ++i) {
            if (!_shared[_accountsWithSlots[i]]) _swapSlots(_accountsWithSlots[i], from, to);
        }
        _saveClock();
        if (hasForks()) VM.selectFork(_chains[to].fork);
        _selected = to;
        _loadClock();
        VM.chainId(to);
        VM.setNonceUnsafe(HUB, ++_switches);
    }

    /// @dev A revert undoes the storage that a switch wrote, but not the balances, nonces and code.
    function _requireNoRevertedSwitch() internal view {
        if (VM.getNonce(HUB) == _switches) return;
        refuse("a call switched chains and then reverted, which forge cannot undo; switch before that call");
    }

    /// @dev Forge forgets the selection of a fork at the end of each call of the invariant fuzzer.
    function _requireOwnFork() internal view {
        if (!hasForks() || VM.activeFork() == _chains[_selected].fork) return;
        refuse("the active fork is not the selected chain's; use selectChain, and no forks in an invariant test");
    }

    function _saveClock() internal {
        _chains[_selected].timestamp = VM.getBlockTimestamp();
        _chains[_selected].blockNumber = VM.getBlockNumber();
    }

    function _loadClock() internal {
        VM.warp(_chains[_selected].timestamp);
        VM.roll(_chains[_selected].blockNumber);
    }

    /// @dev Moves a chain's clock to `timestamp`, unless it is past that.
    function _advanceClock(uint256 chainId, uint256 timestamp) internal {
        _saveClock();
        if (_chains[chainId].timestamp < timestamp) _chains[chainId].timestamp = timestamp;
        _loadClock();
    }

    /// @dev Code that uses cheatcodes could run on no real chain, so it is part of the test.
    function _usesCheatcodes(bytes memory code) internal pure returns (bool) {
        string memory cheatcodes = "7109709ecfa91a80626ff3989d68f67f5b1dd12d";
        return VM.indexOf(VM.toString(code), cheatcodes) != type(uint256).max;
    }

    function _addCell(address account, Field field) private {
        _unresolved.push(Location({account: account, field: field, slot: 0, index: _cells.length}));
        Cell storage cell = _cells.push();
        (cell.account, cell.field) = (account, field);
    }

    function _swapSlots(address account, uint256 from, uint256 to) private {
        Storage storage known = _storages[account];
        // No chain has the id zero, so that shelf has the slots themselves.
        address shelf = _slotShelf(account, 0);
        bytes memory slots = SlotSwap.fetch(shelf, known.slots);
        if (SlotSwap.count(shelf) != known.slots.length) SlotSwap.shelve(shelf, slots);
        bytes memory wanted = SlotSwap.fetch(_slotShelf(account, to), known.genesis);
        SlotSwap.shelve(_slotShelf(account, from), SlotSwap.exchange(account, slots, wanted));
    }

    function _swapCell(Cell storage cell, uint256 from, uint256 to) private {
        (address account, Field field) = (cell.account, cell.field);
        if (field == Field.Retired) return;

        bytes32 genesis = cell.genesis;
        bytes32 value = _read(account, field, 0);
        if (cell.changes[from] != value ^ genesis) {
            cell.changes[from] = value ^ genesis;
            if (field == Field.Code) VM.etch(_shelf(value), account.code);
        }
        bytes32 wanted = cell.changes[to] ^ genesis;
        if (wanted != value) _write(account, field, wanted);
    }

    function _read(address account, Field field, bytes32 slot) private view returns (bytes32) {
        if (field == Field.Slot) return VM.load(account, slot);
        if (field == Field.Balance) return bytes32(account.balance);
        if (field == Field.Nonce) return bytes32(uint256(VM.getNonce(account)));
        return account.code.length == 0 ? bytes32(0) : account.codehash;
    }

    function _write(address account, Field field, bytes32 value) private {
        if (field == Field.Balance) VM.deal(account, uint256(value));
        else if (field == Field.Nonce) VM.setNonceUnsafe(account, uint64(uint256(value)));
        else VM.etch(account, _shelf(value).code);
    }

    function _requireNoOtherCode(Cell storage code) private view {
        for (uint256 i; i < _chainIds.length; ++i) {
            if (_chainIds[i] == _selected || code.changes[_chainIds[i]] == 0) continue;
            refuse(
                string.concat(
                    "cannot share ",
                    VM.toString(code.account),
                    ", which is a contract of chain ",
                    VM.toString(_chainIds[i]),
                    "; call shareAcrossChains right after creating a handler, and target only handlers"
                )
            );
        }
    }

    function _slotShelf(address account, uint256 chainId) private pure returns (address) {
        return address(uint160(uint256(keccak256(abi.encode(HUB, account, chainId)))));
    }

    /// @dev The unused address that keeps the code with this hash, which is far quicker than storage.
    function _shelf(bytes32 codeHash) private pure returns (address) {
        return address(uint160(uint256(keccak256(abi.encode(HUB, codeHash)))));
    }
}
