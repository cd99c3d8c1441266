// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";

import {AddressAliasHelper} from "../../contracts/bridge/rollup/AddressAliasHelper.sol";
import {IOptimismPortal} from "../../contracts/bridge/rollup/IOptimismPortal.sol";
import {L2ToL1MessagePasser} from "../../contracts/bridge/rollup/L2ToL1MessagePasser.sol";
import {L2StandardBridge} from "../../contracts/bridge/standard/L2StandardBridge.sol";
import {OptimismMintableERC20Factory} from "../../contracts/bridge/standard/OptimismMintableERC20Factory.sol";
import {OptimismSuperchainERC20Factory} from "../../contracts/bridge/standard/OptimismSuperchainERC20Factory.sol";
import {IStandardBridge} from "../../contracts/bridge/standard/interfaces/IStandardBridge.sol";
import {SampleERC20} from "../../contracts/devnet/SampleERC20.sol";
import {Deployments} from "../../contracts/interop/Deployments.sol";
import {Predeploys} from "../../contracts/interop/Predeploys.sol";
import {IL1Block} from "../../contracts/interop/interfaces/IL1Block.sol";
import {IL2ToL2CrossDomainMessenger} from "../../contracts/interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {ISuperchainTokenBridge} from "../../contracts/interop/interfaces/ISuperchainTokenBridge.sol";
import {BridgeTest, PendingDeposit, PendingWithdrawal, Rollup} from "../../contracts/testing/BridgeTest.sol";
import {UnknownChain} from "../../contracts/testing/Types.sol";
import {InitialSupplyCrosstieERC20} from "../../contracts/token/InitialSupplyCrosstieERC20.sol";

contract KitBridgeTest is BridgeTest {
    uint256 constant L1 = 900;
    uint256 constant A = 901;
    uint256 constant B = 902;
    L2StandardBridge constant L2_BRIDGE = L2StandardBridge(payable(Predeploys.L2_STANDARD_BRIDGE));
    ISuperchainTokenBridge constant INTEROP = ISuperchainTokenBridge(Predeploys.SUPERCHAIN_TOKEN_BRIDGE);
    address payable constant PASSER = payable(Predeploys.L2_TO_L1_MESSAGE_PASSER);

    address alice = makeAddr("alice");
    address bob = makeAddr("bob");
    Rollup rollup;
    IOptimismPortal portal;

    function setUp() public {
        addChain(A);
        addL1(L1);
        addChain(B);
        rollup = connectToL1(A);
        connectToL1(B, 1 hours);
        portal = IOptimismPortal(rollup.portal);
        selectChain(L1);
        deal(alice, 10 ether);
    }

    function test_token_goesL1_A_B_A_L1() public {
        ERC20 token = new SampleERC20(alice, 100);
        selectChain(B);
        address roaming = _deployRoaming(token);
        selectChain(A);
        assertEq(_deployRoaming(token), roaming);
        address local = OptimismMintableERC20Factory(Predeploys.OPTIMISM_MINTABLE_ERC20_FACTORY)
            .createOptimismMintableERC20(address(token), "Token", "TKN");

        vm.startPrank(alice);
        selectChain(L1);
        token.approve(rollup.standardBridge, 70);
        IStandardBridge(rollup.standardBridge).bridgeERC20(address(token), local, 70, 200_000, "");
        assertEq(relayDeposits(), 1);

        selectChain(A);
        L2_BRIDGE.convert(local, roaming, 70);
        INTEROP.sendERC20(roaming, alice, 70, B);
        assertEq(relayAll(), 1);
        assertEq(ERC20(local).totalSupply() + ERC20(roaming).totalSupply(), 0);

        selectChain(B);
        assertEq(ERC20(roaming).balanceOf(alice), 70);
        INTEROP.sendERC20(roaming, alice, 70, A);
        assertEq(relayAll(), 1);

        selectChain(A);
        L2_BRIDGE.convert(roaming, local, 70);
        L2_BRIDGE.withdrawTo(local, bob, 70, 0, "");
        assertEq(relayWithdrawals(), 1);
        assertEq(block.chainid, A);

        selectChain(L1);
        assertEq(token.balanceOf(bob), 70);
        assertEq(token.balanceOf(rollup.standardBridge), 0);
    }

    function test_addL1_staysOutOfInterop() public {
        assertEq(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER.code.length + PASSER.code.length, 0);
        for (uint256 id = A; id <= B; ++id) {
            selectChain(id);
            assertFalse(IL1Block(Predeploys.L1_BLOCK).isInDependencySet(L1));
            assertTrue(IL1Block(Predeploys.L1_BLOCK).isInDependencySet(A + B - id));
            assertEq(rollupOf(id).portal.code.length, 0);
        }
        IL2ToL2CrossDomainMessenger(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER).sendMessage(L1, bob, "");
        assertEq(relayAll(), 0);
        assertEq(pendingMessage(0).revertData, abi.encodeWithSelector(UnknownChain.selector, L1));
    }

    function test_deposit_isWhatThePortalLogged_andRunsOnce() public {
        skip(1 days);
        uint256 time = vm.getBlockTimestamp();
        vm.prank(alice, alice);
        _pay(rollup.portal, 1 ether);
        _checkLastDeposit(alice);
        _pay(rollup.portal, 2 ether);
        _checkLastDeposit(AddressAliasHelper.applyL1ToL2Alias(address(this)));
        vm.etch(bob, abi.encodePacked(hex"ef0100", alice));
        vm.prank(bob);
        portal.depositTransaction(alice, 0, 50_000, false, "hi");
        _checkLastDeposit(bob);

        assertEq(relayDeposits(), 2);
        assertEq(relayDeposits(), 0);
        selectChain(A);
        assertEq(alice.balance, 1 ether);
        assertEq(vm.getNonce(alice), 1);
        assertEq(vm.getBlockTimestamp(), time);
        // This contract refuses ETH, so the mint stays with the sender.
        assertEq(AddressAliasHelper.applyL1ToL2Alias(address(this)).balance, 2 ether);
        selectChain(B);
        assertEq(alice.balance, 0);
    }

    function test_deposit_createsContracts_withinItsGasAndBalance() public {
        bytes memory initCode = bytes.concat(type(SampleERC20).creationCode, abi.encode(bob, 5));
        vm.startPrank(alice, alice);
        portal.depositTransaction(address(0), 0, 5_000_000, true, initCode);
        portal.depositTransaction(
            address(0), 0, portal.minimumGasLimit(uint64(initCode.length)) + 32_000, true, initCode
        );
        portal.depositTransaction{value: 1}(bob, 2, 21_000, false, "");
        assertTrue(relayNextDeposit());
        assertFalse(relayNextDeposit());
        assertFalse(relayNextDeposit());
        selectChain(A);
        assertEq(ERC20(vm.computeCreateAddress(alice, 0)).balanceOf(bob), 5);
        assertEq(vm.getNonce(alice), 3);
        assertEq(alice.balance, 1);
    }

    function test_revertedCall_leavesNothingQueued() public {
        vm.expectRevert("undone");
        this.depositAndRevert();
        assertEq(pendingDepositCount(), 0);
    }

    function test_withdrawals_withOneHashOnTwoChains_waitForTheirOwnPortals() public {
        for (uint256 id = A; id <= B; ++id) {
            deal(rollupOf(id).portal, 1 ether);
        }
        for (uint256 id = A; id <= B; ++id) {
            selectChain(id);
            hoax(bob, 1 ether);
            _pay(PASSER, 1 ether);
        }
        assertEq(sentWithdrawal(0).hash, sentWithdrawal(1).hash);
        assertFalse(finalizeWithdrawal(0));
        assertEq(sentWithdrawal(0).revertData, abi.encodePacked(IOptimismPortal.OptimismPortal_Unproven.selector));

        vm.prank(alice);
        assertTrue(proveWithdrawal(0) && proveWithdrawal(1));
        (, address sender,) = vm.readCallers();
        assertEq(sender, alice);
        vm.stopPrank();
        selectChain(L1);
        skip(1 hours);
        assertFalse(finalizeWithdrawal(0));
        assertTrue(finalizeWithdrawal(1));
        assertEq(pendingWithdrawalCount(), 1);

        skip(7 days);
        PendingWithdrawal memory left = pendingWithdrawal(0);
        assertEq(left.l2ChainId, A);
        portal.finalizeWithdrawalTransactionExternalProof(left.transaction, rollup.operator);
        assertEq(pendingWithdrawalCount(), 0);
        assertEq(bob.balance, 2 ether);
    }

    function test_proveWithdrawal_needsThePassersRecord() public {
        selectChain(A);
        L2ToL1MessagePasser(PASSER).initiateWithdrawal(bob, 0, "hi");
        vm.store(PASSER, keccak256(abi.encode(pendingWithdrawal(0).hash, 0)), 0);
        assertEq(relayWithdrawals(), 0);
        bytes4 refusal = IOptimismPortal.OptimismPortal_InvalidMerkleProof.selector;
        assertEq(pendingWithdrawal(0).revertData, abi.encodePacked(refusal));
    }

    function test_addTokenBridge_worksBesideTheClassicPredeploy() public {
        addTokenBridge();
        assertEq(Deployments.TOKEN_BRIDGE.code.length, 0);
        ERC20 token;
        for (uint256 id = B; id >= A; --id) {
            selectChain(id);
            token = new InitialSupplyCrosstieERC20{salt: 0}(alice, "Token", "TKN", 18, 100, A, Deployments.TOKEN_BRIDGE);
        }
        vm.startPrank(alice);
        ISuperchainTokenBridge(Deployments.TOKEN_BRIDGE).sendERC20(address(token), bob, 30, B);
        INTEROP.sendERC20(address(token), bob, 4, B);
        assertEq(relayAll(), 2);
        selectChain(B);
        assertEq(token.balanceOf(bob), 34);
    }

    function test_misuse_getsAdvice() public {
        string[8] memory advice = [
            "there is an L1 already",
            "only an L2 can be connected; make it with addChain first",
            "that chain is connected already",
            "that chain has no contracts on L1; call connectToL1",
            "no such deposit waits; check pendingDepositCount",
            "no such withdrawal waits; check pendingWithdrawalCount",
            "no withdrawal has the id 0",
            "only Lagoon expires a message on its source; call useLagoon first, or resend it"
        ];
        for (uint256 i; i < advice.length; ++i) {
            vm.expectRevert(bytes(string.concat("CrossChainTest: ", advice[i])));
            this.misuse(i);
        }
    }

    function misuse(uint256 kind) external {
        if (kind == 0) addL1(1);
        if (kind == 1) connectToL1(L1);
        if (kind == 2) connectToL1(A);
        if (kind == 3) rollupOf(L1);
        if (kind == 4) relayNextDeposit();
        if (kind == 5) pendingWithdrawal(0);
        if (kind == 6) proveWithdrawal(0);
        if (kind == 7) expireOnSource(0);
    }

    function depositAndRevert() external {
        portal.depositTransaction(bob, 0, 21_000, false, "");
        revert("undone");
    }

    function _checkLastDeposit(address from) private {
        PendingDeposit memory d = pendingDeposit(pendingDepositCount() - 1);
        bytes32 topic = IOptimismPortal.TransactionDeposited.selector;
        (, bytes memory payload) = lastLog(L1, rollup.portal, topic);
        bytes memory opaqueData = abi.encodePacked(d.mint, d.value, d.gasLimit, d.isCreation, d.data);
        assertEq(payload, bytes.concat(abi.encode(topic, d.from, d.to, 0), abi.encode(opaqueData)));
        assertEq(d.from, from);
    }

    function _pay(address to, uint256 value) private {
        (bool success,) = to.call{value: value}("");
        assertTrue(success);
    }

    function _deployRoaming(ERC20 token) private returns (address) {
        return OptimismSuperchainERC20Factory(Predeploys.OPTIMISM_SUPERCHAIN_ERC20_FACTORY)
            .deploy(address(token), "Token", "TKN", 18);
    }
}
