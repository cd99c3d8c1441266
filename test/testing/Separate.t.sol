// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IOptimismPortal} from "../../contracts/bridge/rollup/IOptimismPortal.sol";
import {Predeploys} from "../../contracts/interop/Predeploys.sol";
import {BridgeTest} from "../../contracts/testing/BridgeTest.sol";
import {ENDLESS_REPLIES} from "../../contracts/testing/internal/Forge.sol";
import {IMessagePasser} from "../../contracts/testing/internal/IRollupParts.sol";
import {A, App, B, MESSENGER} from "./Fixtures.sol";

/// Leaves a transient flag set, and notes what each visit found.
contract Flag {
    bool private transient _raised;
    uint256 public foundRaised;
    uint256[] private _clocks;

    function visit() external {
        if (_raised) ++foundRaised;
        _raised = true;
        _clocks.push(block.number);
        _clocks.push(block.timestamp);
    }

    function clocks() external view returns (uint256[] memory) {
        return _clocks;
    }
}

/// forge-config: default.isolate = true
contract SeparateTest is BridgeTest {
    uint256 private constant L1 = 900;
    Flag private flag = new Flag();
    App private app = new App();
    bytes private visit = abi.encodeCall(Flag.visit, ());

    function setUp() public {
        addChain(A);
        addChain(B);
        separateDeliveries();
    }

    function relayEverything() external {
        relayAll();
    }

    function test_transientStorage_crossesNoSwitch() public {
        flag.visit();
        selectChain(B);
        flag.visit();
        assertEq(flag.foundRaised(), 0);
    }

    function test_relayAll_givesEachMessageATransactionAndABlock() public {
        vm.warp(100);
        flag.visit();
        MESSENGER.sendMessage(B, address(flag), visit);
        MESSENGER.sendMessage(B, address(flag), visit);
        assertEq(relayAll(), 2);

        assertEq(vm.getBlockTimestamp(), 100);
        selectChain(B);
        assertEq(flag.foundRaised(), 0);
        assertEq(abi.encodePacked(flag.clocks()), abi.encode(2, 102, 3, 104));
    }

    function test_relayAll_retriesFailuresAndFollowsReplies() public {
        MESSENGER.sendMessage(B, address(app), abi.encodeCall(App.setAfter, (2, 7)));
        MESSENGER.sendMessage(B, address(app), abi.encodeCall(App.setAfter, (9, 9)));
        app.bounce(B, 3, 1);
        assertEq(relayAll(), 4);
        assertEq(pendingCount(), 1);
        selectChain(B);
        assertEq(app.value(), 7);
    }

    function test_relayAll_ofAnEndlessRally_reverts() public {
        app.bounce(B, type(uint256).max, 1);
        vm.expectRevert(bytes(string.concat("CrossChainTest: ", ENDLESS_REPLIES)));
        this.relayEverything();
    }

    function test_relayAll_ofAFlood_reverts() public {
        app.bounce(B, type(uint256).max, 50);
        vm.expectRevert(bytes(string.concat("CrossChainTest: ", ENDLESS_REPLIES)));
        this.relayEverything();
    }

    function test_depositsAndWithdrawals_areTransactionsOfTheirOwn() public {
        addL1(L1);
        IOptimismPortal portal = IOptimismPortal(connectToL1(A).portal);
        for (uint256 i; i < 2; ++i) {
            selectChain(A);
            IMessagePasser(Predeploys.L2_TO_L1_MESSAGE_PASSER).initiateWithdrawal(address(flag), 500_000, visit);
            selectChain(L1);
            portal.depositTransaction(address(flag), 0, 500_000, false, visit);
        }
        assertEq(relayDeposits(), 2);
        assertEq(relayWithdrawals(), 2);

        assertEq(abi.encode(flag.foundRaised(), flag.clocks().length), abi.encode(0, 4));
        selectChain(A);
        assertEq(flag.foundRaised(), 0);
        assertEq(abi.encodePacked(flag.clocks()), abi.encode(2, 3, 3, 5));
    }
}
