// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Test} from "forge-std/Test.sol";

import {EmptyProxy} from "../../contracts/devnet/EmptyProxy.sol";

contract EmptyProxyTest is Test {
    function testFuzz_anyCall_revertsAsUpstreamsProxy(bytes memory data, uint64 value) public {
        (bool success, bytes memory reason) = address(new EmptyProxy()).call{value: value}(data);
        assertFalse(success);
        assertEq(reason, abi.encodeWithSignature("Error(string)", "Proxy: implementation not initialized"));
    }
}
