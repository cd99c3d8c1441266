// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Test} from "forge-std/Test.sol";
import {VmSafe} from "forge-std/Vm.sol";

import {Identifier} from "../interop/interfaces/ICrossL2Inbox.sol";
import {PendingMessage} from "./Types.sol";
import {
    ENDLESS_REPLIES,
    HUB,
    MAX_FOLLOW_UPS,
    MAX_REPLY_ROUNDS,
    SEPARATE_SLOT,
    deliversSeparately,
    keepAcrossForks,
    mustCall,
    refuse
} from "./internal/Forge.sol";
import {IHub} from "./internal/IHub.sol";
import {PendingChanges, ChangeKind} from "./internal/PendingChanges.sol";
import {HubCode} from "./internal/code/HubCode.sol";

/// @title CrossChainTest
/// @notice Several chains and a queue of messages between them, inside plain `forge test`. See docs/testing.md.
/// @dev Tests and invariant handlers inherit it alike: it has no state, and they all see the same chains. Its functions
/// are internal, so that the fuzzer does not call them on a handler.
abstract contract CrossChainTest is Test {
    /// @dev What `vm.readCallers` returns.
    struct KitCallers {
        VmSafe.CallerMode mode;
        address sender;
        address origin;
    }

    constructor() {
        shareAcrossChains(address(this));
    }

    /// @dev Wraps a call to the hub that changes something.
    modifier kitOperation() {
        KitCallers memory callers = _kitEnter();
        _;
        IHub(HUB).finish();
        _kitLeave(callers);
    }

    /// @dev Wraps a call that only reads.
    modifier kitQuery() {
        KitCallers memory callers = _kitEnter();
        _;
        _kitLeave(callers);
    }

    /// @notice Makes a chain that has the predeploys, and exchanges messages with every other. The first chain is also
    /// selected. Each starts with whatever existed before the first, and with the clock of the selected one.
    function addChain(uint256 id) internal {
        _kitAdd(id, true);
    }

    /// @notice Makes a chain from a node's latest block, with the node's chain id and clock, and puts interop on top if
    /// it has none. A test with forks must start with one, which is also selected.
    /// @param url A URL, or a name from `rpc_endpoints`.
    function addFork(string memory url) internal returns (uint256 chainId) {
        return _kitAddFork(url, vm.createFork(url));
    }

    /// @notice The same, from the block with this number.
    function addFork(string memory url, uint256 blockNumber) internal returns (uint256 chainId) {
        return _kitAddFork(url, vm.createFork(url, blockNumber));
    }

    /// @notice From now on each delivery is a call of its own from the test, in a new block of its destination, two
    /// seconds after both its sending and the last block. It needs forge's `isolate`, which makes each such call a
    /// transaction with fresh transient storage; forks do without that.
    function separateDeliveries() internal kitQuery {
        if (!IHub(HUB).hasForks() && !_kitIsIsolated()) {
            refuse(
                "separateDeliveries needs isolation; put `/// forge-config: default.isolate = true` above the contract"
            );
        }
        vm.store(HUB, SEPARATE_SLOT, bytes32(uint256(1)));
    }

    /// @notice Puts `CrosstieTokenBridge` at `Deployments.TOKEN_BRIDGE` on every L2 so far, introduced to all the
    /// others. Call it again after adding a chain.
    function addTokenBridge() internal kitOperation {
        IHub(HUB).addTokenBridge();
    }

    /// @notice Switches storage, code, balances, nonces, `block.chainid`, the timestamp and the block number.
    function selectChain(uint256 id) internal kitOperation {
        IHub(HUB).selectChain(id);
    }

    /// @notice Delivers the waiting messages, and those that they send in turn, and leaves the same chain selected.
    /// One that fails stays in the queue with its `revertData`. Reverts if the replies do not come to an end.
    function relayAll() internal returns (uint256 delivered) {
        return deliversSeparately() ? _kitRelayEach() : _kitRelayAll();
    }

    /// @notice Tries to deliver one waiting message, and leaves the same chain selected. A destination whose clock is
    /// behind the message's timestamp is moved up to it.
    function relay(bytes32 hash) internal kitOperation returns (bool delivered) {
        return IHub(HUB).relay(hash);
    }

    /// @notice Takes a waiting message out of the queue, as if no relayer had seen it. Its log stays valid.
    function drop(bytes32 hash) internal kitOperation {
        IHub(HUB).drop(hash);
    }

    /// @notice Moves every chain's clock past the last second in which this message is valid.
    function expire(bytes32 hash) internal kitOperation {
        IHub(HUB).expire(hash);
    }

    /// @notice Calls `resendMessage` on the message's source, which gives it a new identifier and queues it again if it
    /// was dropped. A source whose clock is behind the destination's is moved up to it. Lagoon has no resending.
    function resend(bytes32 hash) internal kitOperation {
        IHub(HUB).resend(hash);
    }

    /// @notice How many messages wait, on all chains together.
    function pendingCount() internal view kitQuery returns (uint256) {
        return IHub(HUB).pendingCount();
    }

    /// @notice The waiting message at `index`, counted from the oldest.
    function pendingMessage(uint256 index) internal view kitQuery returns (PendingMessage memory) {
        return IHub(HUB).pendingMessage(index);
    }

    /// @notice The message with this hash, whether it waits, was dropped or has been delivered.
    function sentMessage(bytes32 hash) internal view kitQuery returns (PendingMessage memory) {
        return IHub(HUB).sentMessage(hash);
    }

    /// @notice The latest log that `origin` emitted on a chain, as `validateMessage` takes it.
    /// @param topic The log's first topic, which is `MyEvent.selector`; zero for a log without topics.
    function lastLog(uint256 chainId, address origin, bytes32 topic)
        internal
        returns (Identifier memory id, bytes memory payload)
    {
        return lastLog(chainId, origin, topic, 0);
    }

    /// @notice The same, `back` such logs before the latest.
    function lastLog(uint256 chainId, address origin, bytes32 topic, uint256 back)
        internal
        kitOperation
        returns (Identifier memory id, bytes memory payload)
    {
        return IHub(HUB).lastLog(chainId, origin, topic, back);
    }

    /// @notice What `lastLog` returns, ABI-encoded, to decode with an app's own `Identifier` type.
    function lastLogEncoded(uint256 chainId, address origin, bytes32 topic) internal returns (bytes memory) {
        return lastLogEncoded(chainId, origin, topic, 0);
    }

    /// @notice The same, `back` such logs before the latest.
    function lastLogEncoded(uint256 chainId, address origin, bytes32 topic, uint256 back)
        internal
        returns (bytes memory)
    {
        (Identifier memory id, bytes memory payload) = lastLog(chainId, origin, topic, back);
        return abi.encode(id, payload);
    }

    /// @notice Gives a contract one code, storage and nonce for all chains, as the test has. Call it before leaving the
    /// chain on which the contract was created.
    function shareAcrossChains(address account) internal {
        PendingChanges.push(ChangeKind.Shared, account, 0);
        vm.allowCheatcodes(account);
    }

    /// @notice Keeps `vm.deal`, `vm.etch` and `vm.setNonce` on their chain, for an account that nothing else touches.
    function keepPerChain(address account) internal {
        PendingChanges.push(ChangeKind.Account, account, 0);
    }

    /// @notice Keeps `vm.store` on its chain, for a slot that no contract touches before the next switch.
    function keepPerChain(address account, bytes32 slot) internal {
        PendingChanges.push(ChangeKind.Slot, account, slot);
    }

    // Forge does not record what cheatcodes change, so these helpers of forge-std name their accounts to the kit.

    function deal(address to, uint256 give) internal virtual override {
        keepPerChain(to);
        super.deal(to, give);
    }

    function makeAddrAndKey(string memory name) internal virtual override returns (address addr, uint256 privateKey) {
        (addr, privateKey) = super.makeAddrAndKey(name);
        keepPerChain(addr);
    }

    /// @dev Earlier logs keep the time at which they were emitted.
    function skip(uint256 time) internal virtual override {
        if (HUB.code.length != 0) selectChain(block.chainid);
        super.skip(time);
    }

    function destroyAccount(address who, address beneficiary) internal virtual override {
        keepPerChain(who);
        keepPerChain(beneficiary);
        super.destroyAccount(who, beneficiary);
    }

    /// @dev Makes an L2, or else a chain that takes no part in interop.
    function _kitAdd(uint256 id, bool isL2) internal {
        _kitPlaceHub();
        _kitAddChain(id, isL2);
    }

    function _kitAddChain(uint256 id, bool isL2) private kitOperation {
        IHub(HUB).addChain(address(this), id, isL2);
    }

    function _kitAddFork(string memory url, uint256 fork) private returns (uint256) {
        // An isolated call that selects a fork leaves the test with the old fork's cached state.
        if (_kitIsIsolated()) refuse("forks do not work with isolation; turn `isolate` off for this test");
        _kitPlaceHub();
        return _kitJoinFork(url, fork);
    }

    function _kitJoinFork(string memory url, uint256 fork) private kitOperation returns (uint256) {
        return IHub(HUB).addFork(address(this), url, fork);
    }

    function _kitPlaceHub() private {
        if (HUB.code.length != 0) return;
        vm.etch(HUB, HubCode.runtime());
        vm.label(HUB, "CrossChainTest.Hub");
        keepAcrossForks(HUB);
    }

    function _kitRelayAll() private kitOperation returns (uint256) {
        return IHub(HUB).relayAll();
    }

    /// @dev The hub's `relayAll`, with one call from the test for each attempt.
    function _kitRelayEach() private kitQuery returns (uint256 delivered) {
        uint256 limit = IHub(HUB).queuedCount() + MAX_FOLLOW_UPS;
        uint256 replyRounds;
        for (uint256 before = type(uint256).max; delivered != before;) {
            before = delivered;
            uint256 queued = IHub(HUB).queuedCount();
            bytes32[] memory round = IHub(HUB).waiting();
            for (uint256 i; i < round.length; ++i) {
                if (relay(round[i])) ++delivered;
                if (IHub(HUB).queuedCount() > limit) refuse(ENDLESS_REPLIES);
            }
            if (IHub(HUB).queuedCount() != queued && ++replyRounds > MAX_REPLY_ROUNDS) refuse(ENDLESS_REPLIES);
        }
    }

    /// @dev Whether each call from here is a transaction, so that transient storage does not last to the next.
    function _kitIsIsolated() private returns (bool isolated) {
        KitCallers memory callers = _kitCallers();
        address probe = address(bytes20(keccak256("crosstie.testing.probe")));
        // Returns transient slot 0, and sets it to 1.
        vm.etch(probe, hex"5f5c5f5260015f5d60205ff3");
        mustCall(probe, "");
        isolated = abi.decode(mustCall(probe, ""), (uint256)) == 0;
        _kitLeave(callers);
    }

    function _kitEnter() private view returns (KitCallers memory) {
        if (HUB.code.length == 0) refuse("there is no chain yet; call addChain first");
        return _kitCallers();
    }

    /// @dev Renews a `vm.prank` that the call to the hub used up.
    function _kitLeave(KitCallers memory before) private view {
        if (before.mode != VmSafe.CallerMode.Prank) return;
        KitCallers memory present = _kitCallers();
        if (present.mode == before.mode && present.sender == before.sender) return;
        if (before.origin == present.origin) _kitCheat(abi.encodeWithSignature("prank(address)", before.sender));
        else _kitCheat(abi.encodeWithSignature("prank(address,address)", before.sender, before.origin));
    }

    function _kitCallers() private view returns (KitCallers memory) {
        return abi.decode(_kitCheat(abi.encodeCall(vm.readCallers, ())), (KitCallers));
    }

    /// @dev Cheatcodes work in a static call, which lets the queries be `view`.
    function _kitCheat(bytes memory data) private view returns (bytes memory output) {
        bool success;
        (success, output) = address(vm).staticcall(data);
        assert(success);
    }
}
