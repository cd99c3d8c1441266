// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Predeploys} from "crosstie/interop/Predeploys.sol";
import {IL2ToL2CrossDomainMessenger} from "crosstie/interop/interfaces/IL2ToL2CrossDomainMessenger.sol";

/// @notice Posts letters to people on other chains. It has the same address on each.
contract Mailbox {
    IL2ToL2CrossDomainMessenger constant MESSENGER =
        IL2ToL2CrossDomainMessenger(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER);

    mapping(address reader => bool) public isOpen;
    mapping(address reader => string) public lastLetter;

    event Delivered(uint256 fromChain, address indexed from, address indexed to);

    error NotFromMailbox();
    error MailboxClosed(address reader);

    /// @notice Lets letters reach the caller on this chain.
    function open() external {
        isOpen[msg.sender] = true;
    }

    /// @notice Has the messenger call `deliver` on this contract's twin on another chain.
    function post(uint256 chainId, address to, string calldata text) external {
        MESSENGER.sendMessage(chainId, address(this), abi.encodeCall(this.deliver, (msg.sender, to, text)));
    }

    function deliver(address from, address to, string calldata text) external {
        // Anyone can make the messenger call this function, so both checks are needed.
        if (msg.sender != address(MESSENGER)) revert NotFromMailbox();
        (address sender, uint256 source) = MESSENGER.crossDomainMessageContext();
        if (sender != address(this)) revert NotFromMailbox();

        if (!isOpen[to]) revert MailboxClosed(to);
        lastLetter[to] = text;
        emit Delivered(source, from, to);
    }
}
