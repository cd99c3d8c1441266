// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Test} from "forge-std/Test.sol";

import {IOptimismPortal as IPortal} from "../../contracts/bridge/rollup/IOptimismPortal.sol";
import {OptimismPortal as Portal, WithdrawalTransaction} from "../../contracts/bridge/rollup/OptimismPortal.sol";
import {CrossL2Inbox} from "../../contracts/interop/CrossL2Inbox.sol";
import {ICrossL2Inbox} from "../../contracts/interop/L2ToL2CrossDomainMessenger.sol";
import {SuperchainETHBridge, Unauthorized} from "../../contracts/interop/SuperchainETHBridge.sol";

/// @dev `Contract.member` names only what the contract itself declares, so this file, like a user's, stops compiling
/// when one of these members moves into a base.
contract ReleasedNamesTest is Test {
    function test_inbox_declaresItsFunctions() public pure {
        assertEq(CrossL2Inbox.validateMessage.selector, ICrossL2Inbox.validateMessage.selector);
        assertEq(CrossL2Inbox.calculateChecksum.selector, ICrossL2Inbox.calculateChecksum.selector);
    }

    function test_ethBridge_declaresItsFunctions() public pure {
        assertEq(
            abi.encodeCall(SuperchainETHBridge.sendETH, (address(1), 2)),
            abi.encodeWithSignature("sendETH(address,uint256)", address(1), 2)
        );
        assertEq(SuperchainETHBridge.relayETH.selector, bytes4(keccak256("relayETH(address,address,uint256)")));
        assertEq(Unauthorized.selector, bytes4(keccak256("Unauthorized()")));
    }

    function test_portal_declaresItsFunctionsAndStruct() public pure {
        assertEq(Portal.depositTransaction.selector, IPortal.depositTransaction.selector);
        assertEq(Portal.donateETH.selector, IPortal.donateETH.selector);
        assertEq(Portal.proveWithdrawalTransaction.selector, IPortal.proveWithdrawalTransaction.selector);
        WithdrawalTransaction memory withdrawal;
        assertEq(
            abi.encodeCall(Portal.finalizeWithdrawalTransaction, (withdrawal)),
            abi.encodeCall(IPortal.finalizeWithdrawalTransaction, (withdrawal))
        );
        assertEq(
            Portal.finalizeWithdrawalTransactionExternalProof.selector,
            IPortal.finalizeWithdrawalTransactionExternalProof.selector
        );
        assertEq(Portal.pause.selector, IPortal.pause.selector);
        assertEq(Portal.unpause.selector, IPortal.unpause.selector);
        assertEq(Portal.checkWithdrawal.selector, IPortal.checkWithdrawal.selector);
        assertEq(Portal.l2Sender.selector, IPortal.l2Sender.selector);
        assertEq(Portal.numProofSubmitters.selector, IPortal.numProofSubmitters.selector);
        assertEq(Portal.guardian.selector, IPortal.guardian.selector);
        assertEq(Portal.proofMaturityDelaySeconds.selector, IPortal.proofMaturityDelaySeconds.selector);
        assertEq(Portal.minimumGasLimit.selector, IPortal.minimumGasLimit.selector);
        assertEq(abi.encode(Portal.ProvenWithdrawal({disputeGameProxy: address(1), timestamp: 2})), abi.encode(1, 2));
    }
}
