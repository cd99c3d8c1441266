// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {SampleERC20} from "../../../contracts/devnet/SampleERC20.sol";
import {
    IL2ToL2CrossDomainMessenger as IMessenger
} from "../../../contracts/interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {ProvenLaneTest} from "../../../contracts/testing/ProvenLaneTest.sol";
import {PendingMessage} from "../../../contracts/testing/Types.sol";
import {AttestedBlocks} from "../../../contracts/testing/internal/AttestedBlocks.sol";
import {ProvenLockboxSuperchainERC20} from "../../../contracts/token/ProvenLockboxSuperchainERC20.sol";

uint256 constant A = 901;
uint256 constant B = 902;
uint256 constant C = 903;

/// A lockbox at home on chain A, and what the holders of any keys can do to its lane.
abstract contract LockboxLane is ProvenLaneTest {
    SampleERC20 internal original;
    ProvenLockboxSuperchainERC20 internal lockbox;

    /// Call it before adding a chain, so that every chain has the lockbox.
    function _createLockbox() internal {
        original = new SampleERC20(address(this), 1e24);
        lockbox = new ProvenLockboxSuperchainERC20("L", "L", 18, address(original), A, address(LANE_BRIDGE));
    }

    function _lock(uint256 amount) internal {
        selectChain(A);
        original.approve(address(lockbox), amount);
        lockbox.lockAndMint(amount);
    }

    function _transfer(uint256 destination, address to, uint256 amount) internal returns (PendingMessage memory) {
        LANE_BRIDGE.sendERC20(address(lockbox), to, amount, destination);
        return provenMessage(block.chainid, LANE_MESSENGER.messageNonce() - 1);
    }

    function _setAttester(uint256 key) internal {
        address[] memory attesters = new address[](1);
        attesters[0] = vm.addr(key);
        LANE_ORACLE.setAttesters(attesters, 1);
    }

    /// Selects the destination, and gives the reason why it refuses a block signed by `key`; empty if it does not.
    function _relayAs(PendingMessage memory sent, uint256 key) internal returns (bytes memory reason) {
        selectChain(sent.destination);
        bytes memory call = abi.encodeCall(
            LANE_INBOX.relayMessages, (AttestedBlocks.withLog(sent.id, sent.payload, key), new uint256[](1))
        );
        // forge-lint: disable-next-line(unchecked-call)
        (, reason) = address(LANE_INBOX).call(call);
    }

    /// On chain C, the first owner and attester mint from a transfer that never was, and really send that to A.
    function _forgeAndSend(uint256 amount) internal returns (PendingMessage memory) {
        selectChain(C);
        vm.prank(LANE_OWNER);
        LANE_ORACLE.admit(A, 0);

        PendingMessage memory forged;
        (forged.destination, forged.id.chainId) = (C, A);
        (forged.id.origin, forged.id.timestamp) = (address(LANE_MESSENGER), vm.getBlockTimestamp());
        bytes memory mint =
            abi.encodeCall(LANE_BRIDGE.relayERC20, (address(lockbox), address(this), address(this), amount));
        forged.payload = bytes.concat(
            abi.encode(IMessenger.SentMessage.selector, C, LANE_BRIDGE, LANE_MESSENGER.messageNonce()),
            abi.encode(LANE_BRIDGE, mint)
        );
        assertEq(_relayAs(forged, LANE_ATTESTER_KEY), "");
        return _transfer(A, address(this), amount);
    }
}
