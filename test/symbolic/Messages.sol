// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {L2ToL2CrossDomainMessenger as Messenger} from "../../contracts/interop/L2ToL2CrossDomainMessenger.sol";
import {ICrossL2Inbox, Identifier} from "../../contracts/interop/interfaces/ICrossL2Inbox.sol";
import {LagoonMessenger} from "../../contracts/interop/lagoon/LagoonMessenger.sol";
import {LaneMessenger} from "../../contracts/prover/lane/LaneMessenger.sol";
import {PlainMessenger} from "../interop/PlainInterop.sol";
import {OpenInbox, sentMessage} from "./Mocks.sol";
import {Rules, SVM, VM} from "./Rules.sol";

/// Counts its runs. In the first it may call the messenger back, and ignores a failure.
contract Target {
    uint256 public runs;
    bytes private _callback;

    function callBackWith(bytes calldata callback) external {
        _callback = callback;
    }

    function run(bytes calldata) external returns (bool success) {
        if (++runs == 1 && _callback.length != 0) (success,) = msg.sender.call(_callback);
    }
}

abstract contract MessageFixture is Rules {
    struct Message {
        uint256 destination;
        uint256 nonce;
        address sender;
        bytes data;
    }

    address internal inbox = address(new OpenInbox());
    Target internal target = new Target();
    Messenger internal messenger;

    function _relay(Identifier memory id, Message memory message) internal view returns (bytes memory) {
        bytes memory payload =
            sentMessage(message.destination, address(target), message.nonce, message.sender, _call(message));
        return abi.encodeCall(Messenger.relayMessage, (id, payload));
    }

    function _call(Message memory message) internal pure returns (bytes memory) {
        return abi.encodeCall(Target.run, (message.data));
    }

    /// Relays a message, and tries again under any identifier from the same chain.
    function _relayTwice(Identifier memory id, Identifier memory again, Message memory message) internal {
        again.chainId = id.chainId;
        VM.assume(_succeeds(address(messenger), _relay(id, message)));
        _succeeds(address(messenger), _relay(again, message));
    }
}

/// Each rule starts from any storage of the messenger, so it holds after any history.
abstract contract MessageRules is MessageFixture {
    function setUp() public {
        messenger = Messenger(_newMessenger());
        SVM.enableSymbolicStorage(address(messenger));
    }

    function check_message_runsOnlyOnItsDestination(uint256 chainId, Identifier memory id, Message memory message)
        public
        rule
    {
        VM.chainId(chainId);
        VM.assume(_succeeds(address(messenger), _relay(id, message)));
        assert(message.destination == chainId && target.runs() == 1);
    }

    function check_message_runsOnce(Identifier memory id, Identifier memory again, Message memory message) public rule {
        _relayTwice(id, again, message);
        assert(target.runs() == 1);
    }

    function check_message_runsOnceThoughItsTargetRelaysIt(Identifier memory id, Message memory message) public rule {
        target.callBackWith(_relay(id, message));
        VM.assume(_succeeds(address(messenger), _relay(id, message)));
        assert(target.runs() == 1);
    }

    /// With the next two rules, this is an induction over any sequence of calls.
    function check_message_runsOnlyUnmarkedAndIsMarked(Identifier memory id, Message memory message) public rule {
        bytes32 hash = keccak256(
            abi.encode(message.destination, id.chainId, message.nonce, message.sender, target, _call(message))
        );
        bool wasMarked = messenger.successfulMessages(hash);
        VM.assume(_succeeds(address(messenger), _relay(id, message)));
        assert(!wasMarked && messenger.successfulMessages(hash));
    }

    function check_message_staysMarkedAfterAnyRelay(bytes32 hash, Identifier memory id, Message memory message)
        public
        rule
    {
        VM.assume(messenger.successfulMessages(hash));
        VM.assume(_succeeds(address(messenger), _relay(id, message)));
        assert(messenger.successfulMessages(hash));
    }

    /// @custom:halmos --default-bytes-lengths 65 --default-array-lengths 1
    function check_message_staysMarkedAfterAnyOtherCall(bytes32 hash, address caller) public rule {
        VM.assume(messenger.successfulMessages(hash));
        bytes memory data = SVM.createCalldata(address(messenger));
        // forge-lint: disable-next-line(unsafe-typecast)
        VM.assume(bytes4(data) != Messenger.relayMessage.selector);
        VM.prank(caller);
        VM.assume(_succeeds(address(messenger), data));
        assert(messenger.successfulMessages(hash));
    }

    function _newMessenger() internal virtual returns (address);
}

contract ClassicMessageRules is MessageRules {
    function _newMessenger() internal override returns (address) {
        return address(new Messenger(inbox));
    }
}

contract LagoonMessageRules is MessageRules {
    function _newMessenger() internal override returns (address) {
        return address(new LagoonMessenger(inbox));
    }
}

contract LaneMessageRules is MessageRules {
    function _newMessenger() internal override returns (address) {
        return address(new LaneMessenger(inbox, 7 days));
    }
}

/// halmos must refute this rule, or its proofs are worth nothing: the plain messenger has no replay protection.
contract FalseRules is MessageFixture {
    function check_false_anUnguardedMessageRunsOnce(
        Identifier memory id,
        Identifier memory again,
        Message memory message
    ) public rule {
        messenger = Messenger(address(new PlainMessenger(ICrossL2Inbox(inbox))));
        _relayTwice(id, again, message);
        assert(target.runs() == 1);
    }
}
