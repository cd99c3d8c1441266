// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Vm, VmSafe} from "forge-std/Vm.sol";

/// @dev Forge's cheatcodes.
Vm constant VM = Vm(0x7109709ECfa91a80626fF3989D68f67F5b1DD12D);

/// @dev Where the `Hub` lives: the last 20 bytes of `keccak256("crosstie.testing.hub")`.
address constant HUB = address(uint160(uint256(keccak256("crosstie.testing.hub"))));

/// @dev The hub's slot that `separateDeliveries` sets.
bytes32 constant SEPARATE_SLOT = keccak256("crosstie.testing.separate");

/// @dev How many new messages the deliveries of one `relayAll` may send, and in how many rounds.
uint256 constant MAX_FOLLOW_UPS = 1000;
uint256 constant MAX_REPLY_ROUNDS = 256;
string constant ENDLESS_REPLIES =
    "relayAll gave up after 256 rounds of replies or 1000 new messages; step through them with relay";

/// @dev Forge's `AccountAccess`, with the two nonces that forge-std 1.9 leaves out.
struct Access {
    VmSafe.ChainInfo chainInfo;
    VmSafe.AccountAccessKind kind;
    address account;
    address accessor;
    bool initialized;
    uint256 oldBalance;
    uint256 newBalance;
    bytes deployedCode;
    uint256 value;
    bytes data;
    bool reverted;
    VmSafe.StorageAccess[] storageAccesses;
    uint64 depth;
    uint64 oldNonce;
    uint64 newNonce;
}

/// @dev Ends the test with advice on how to use the kit.
function refuse(string memory advice) pure {
    revert(string.concat("CrossChainTest: ", advice));
}

/// @dev Whether the test called `separateDeliveries`. It makes no call, which would use up a `vm.expectRevert`.
function deliversSeparately() view returns (bool) {
    return VM.load(HUB, SEPARATE_SLOT) != 0;
}

/// @dev Lets a part of the test follow it from fork to fork, and use cheatcodes there.
function keepAcrossForks(address account) {
    VM.makePersistent(account);
    VM.allowCheatcodes(account);
}

/// @dev A contract's creation code from this project's build if that has it, and otherwise `bundled`. So coverage and
/// mutation tests of the suite reach its sources.
function compiledOr(string memory artifact, bytes memory bundled) view returns (bytes memory) {
    try VM.getCode(artifact) returns (bytes memory compiled) {
        return compiled;
    } catch {
        return bundled;
    }
}

/// @dev The same for runtime code.
function compiledRuntimeOr(string memory artifact, bytes memory bundled) view returns (bytes memory) {
    try VM.getDeployedCode(artifact) returns (bytes memory compiled) {
        return compiled;
    } catch {
        return bundled;
    }
}

/// @dev Calls `target`, and passes its revert on.
function mustCall(address target, bytes memory data) returns (bytes memory output) {
    bool success;
    (success, output) = target.call(data);
    if (success) return output;
    // Solidity has no way to revert with raw bytes.
    assembly ("memory-safe") {
        revert(add(output, 32), mload(output))
    }
}

/// @dev Pranks the next call, after which `stopPrank` follows. Forge nests only pranks of one kind.
function actAs(address account) {
    (VmSafe.CallerMode mode,,) = VM.readCallers();
    if (mode == VmSafe.CallerMode.Prank) VM.prank(account, account);
    else VM.startPrank(account, account);
}

/// @title Unmetered
/// @notice Keeps the kit's bookkeeping out of the gas limit and the gas figures of a test.
abstract contract Unmetered {
    /// @dev Leaves metering paused when the test paused it.
    modifier unmetered() {
        bool metered = _pause();
        _;
        if (metered) VM.resumeGasMetering();
    }

    function _pause() private returns (bool metered) {
        uint256 gasBefore = gasleft();
        metered = gasleft() != gasBefore;
        if (metered) VM.pauseGasMetering();
    }
}
