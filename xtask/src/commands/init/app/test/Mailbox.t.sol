// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {CrossChainTest} from "crosstie/testing/CrossChainTest.sol";

import {Mailbox} from "../src/Mailbox.sol";

contract MailboxTest is CrossChainTest {
    address bob = makeAddr("bob");
    Mailbox mailbox;

    function setUp() public {
        addChain(901);
        addChain(902);
        selectChain(902);
        mailbox = new Mailbox{salt: "mailbox"}();
        selectChain(901);
        new Mailbox{salt: "mailbox"}(); // the same address
    }

    function test_aLetterWaitsUntilItsMailboxOpens() public {
        mailbox.post(902, bob, "Hello");
        assertEq(relayAll(), 0);

        selectChain(902);
        vm.prank(bob);
        mailbox.open();
        assertEq(relayAll(), 1);
        assertEq(mailbox.lastLetter(bob), "Hello");
    }

    function test_onlyAMailboxDelivers() public {
        vm.expectRevert(Mailbox.NotFromMailbox.selector);
        mailbox.deliver(address(this), bob, "Forged");
    }
}
