// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {CrosstieTokenBridge} from "../../contracts/interop/CrosstieTokenBridge.sol";
import {Predeploys} from "../../contracts/interop/Predeploys.sol";
import {Identifier} from "../../contracts/interop/interfaces/ICrossL2Inbox.sol";
import {RefundingTokenBridge} from "../../contracts/interop/internal/RefundingTokenBridge.sol";
import {LagoonETHBridge} from "../../contracts/interop/lagoon/LagoonETHBridge.sol";
import {LagoonETHLiquidity} from "../../contracts/interop/lagoon/LagoonETHLiquidity.sol";
import {LagoonMessenger} from "../../contracts/interop/lagoon/LagoonMessenger.sol";
import {UndeliveredMessageExporter} from "../../contracts/interop/lagoon/UndeliveredMessageExporter.sol";
import {HeaderProof} from "../../contracts/prover/interfaces/Proofs.sol";
import {LaneMessenger} from "../../contracts/prover/lane/LaneMessenger.sol";
import {LaneTokenBridge} from "../../contracts/prover/lane/LaneTokenBridge.sol";
import {CountingToken, OpenInbox, sentMessage} from "./Mocks.sol";
import {Rules, VM} from "./Rules.sol";

uint256 constant SOURCE = 901;
uint256 constant DESTINATION = 902;
uint256 constant PERIOD = 7 days;

/// Lagoon's nodes, which refuse a log that is older than the expiry period.
contract ExpiringInbox is OpenInbox {
    function validateMessage(Identifier calldata id, bytes32) external view override {
        // forge-lint: disable-next-line(block-timestamp)
        require(block.timestamp <= id.timestamp + PERIOD);
    }
}

/// The way from the destination's exporter through L1 to the source's messenger, in one step.
contract WayThroughL1 {
    address public constant xDomainMessageSender = address(0x11);
    address public constant otherMessenger = address(0x11);

    function sendMessage(address, bytes calldata report, uint32) external {
        (bytes32 hash, uint256 undeliveredAt) = abi.decode(report[4:], (bytes32, uint256));
        VM.chainId(SOURCE);
        LagoonMessenger(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER).expireMessage(hash, undeliveredAt);
    }
}

/// One transfer, of any amount and at any times. A contract stands for both of its twins, which use different slots.
/// The destination's clock never goes back; the source's is independent of it.
abstract contract RefundRules is Rules {
    address internal constant RECIPIENT = address(0xB0B0B0);
    address internal constant SENDER = address(0xA11CE0);

    address internal messenger;
    address internal bridge;

    function check_refund_neverFollowsADelivery(uint96 amount, uint32 sentAt, uint32 first, uint32 second) public rule {
        _start(amount, sentAt, first, second);
        VM.assume(_deliver(amount, sentAt));
        VM.warp(second);
        _expire(amount);
        assert(!_refund(amount));
    }

    function check_refund_excludesADeliveryAndASecondRefund(uint96 amount, uint32 sentAt, uint32 first, uint32 second)
        public
        rule
    {
        _start(amount, sentAt, first, second);
        _expire(amount);
        VM.assume(_refund(amount));
        VM.warp(second);
        assert(!_deliver(amount, sentAt));
        _expire(amount);
        assert(!_refund(amount));
    }

    function _send(uint256 amount) internal virtual;

    function _message(uint256 amount) internal view virtual returns (bytes memory);

    function _refundCall(uint256 amount) internal view virtual returns (bytes memory);

    /// Tries to expire the transfer by the destination's present state and time.
    function _expire(uint256 amount) internal virtual;

    function _start(uint256 amount, uint256 sentAt, uint256 first, uint256 second) private {
        VM.assume(first <= second);
        VM.chainId(SOURCE);
        VM.warp(sentAt);
        _send(amount);
        VM.warp(first);
    }

    function _deliver(uint256 amount, uint256 sentAt) private returns (bool) {
        Identifier memory id;
        (id.origin, id.timestamp, id.chainId) = (messenger, sentAt, SOURCE);
        bytes memory payload = sentMessage(DESTINATION, bridge, 0, bridge, _message(amount));
        VM.chainId(DESTINATION);
        return _succeeds(messenger, abi.encodeCall(LagoonMessenger.relayMessage, (id, payload)));
    }

    function _refund(uint256 amount) private returns (bool) {
        bytes memory data = _refundCall(amount);
        VM.chainId(SOURCE);
        VM.prank(SENDER);
        return _succeeds(bridge, data);
    }
}

abstract contract TokenRefundRules is RefundRules {
    address private _token = address(new CountingToken());

    function _send(uint256 amount) internal override {
        VM.prank(SENDER);
        RefundingTokenBridge(bridge).sendERC20(_token, RECIPIENT, amount, DESTINATION);
    }

    function _message(uint256 amount) internal view override returns (bytes memory) {
        return abi.encodeCall(RefundingTokenBridge(bridge).relayERC20, (_token, SENDER, RECIPIENT, amount));
    }

    function _refundCall(uint256 amount) internal view override returns (bytes memory) {
        return abi.encodeCall(RefundingTokenBridge.refundERC20, (DESTINATION, 0, _token, SENDER, RECIPIENT, amount));
    }
}

abstract contract LagoonRefundRules is RefundRules {
    UndeliveredMessageExporter private _exporter = new UndeliveredMessageExporter();

    function _installLagoon() internal {
        messenger = Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER;
        VM.etch(messenger, address(new LagoonMessenger(address(new ExpiringInbox()))).code);
        VM.store(messenger, bytes32(uint256(5)), bytes32(PERIOD));
        VM.etch(Predeploys.L2_CROSS_DOMAIN_MESSENGER, type(WayThroughL1).runtimeCode);
    }

    function _expire(uint256 amount) internal override {
        bytes memory data = abi.encodeCall(
            _exporter.exportUndeliveredMessage, (address(0x11), SOURCE, 0, bridge, bridge, _message(amount), 0)
        );
        VM.chainId(DESTINATION);
        _succeeds(address(_exporter), data);
    }
}

contract LagoonTokenRefundRules is LagoonRefundRules, TokenRefundRules {
    function setUp() public {
        _installLagoon();
        bridge = address(new CrosstieTokenBridge(messenger));
        // The twins have been introduced.
        VM.store(bridge, keccak256(abi.encode(DESTINATION, 1)), bytes32(uint256(1)));
    }
}

contract LagoonETHRefundRules is LagoonRefundRules {
    function setUp() public {
        _installLagoon();
        bridge = Predeploys.SUPERCHAIN_ETH_BRIDGE;
        VM.etch(bridge, address(new LagoonETHBridge(messenger)).code);
        VM.etch(Predeploys.ETH_LIQUIDITY, type(LagoonETHLiquidity).runtimeCode);
        // The reserve could pay twice, so that only the guards can refuse.
        VM.deal(Predeploys.ETH_LIQUIDITY, 2 ** 100);
        VM.deal(SENDER, 2 ** 100);
    }

    function _send(uint256 amount) internal override {
        VM.prank(SENDER);
        LagoonETHBridge(payable(bridge)).sendETH{value: amount}(RECIPIENT, DESTINATION);
    }

    function _message(uint256 amount) internal pure override returns (bytes memory) {
        return abi.encodeCall(LagoonETHBridge.relayETH, (SENDER, RECIPIENT, amount));
    }

    function _refundCall(uint256 amount) internal pure override returns (bytes memory) {
        return abi.encodeCall(LagoonETHBridge.refundETH, (DESTINATION, 0, RECIPIENT, amount));
    }
}

contract LaneRefundRules is TokenRefundRules {
    function setUp() public {
        messenger = address(new LaneMessenger(address(new OpenInbox()), PERIOD));
        bridge = address(new LaneTokenBridge(messenger));
    }

    function _expire(uint256 amount) internal override {
        bytes32 hash = keccak256(abi.encode(DESTINATION, SOURCE, 0, bridge, bridge, _message(amount)));
        HeaderProof memory proof;
        proof.chainId = DESTINATION;
        // The fields before the receipts root, that root, the bloom, four numbers and the timestamp.
        proof.header = abi.encodePacked(
            hex"f901c6", new bytes(153), hex"a0", new bytes(32 + 259), hex"8001808084", uint32(block.timestamp)
        );
        VM.chainId(SOURCE);
        _succeeds(messenger, abi.encodeCall(LaneMessenger.expireMessage, (hash, proof, new bytes[](0), new bytes[](0))));
    }
}
