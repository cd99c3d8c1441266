// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Hashing} from "../../../../contracts/bridge/rollup/Hashing.sol";
import {OutputRootProof, WithdrawalTransaction} from "../../../../contracts/bridge/rollup/Types.sol";
import {AnchorStateRegistry} from "../../../../contracts/bridge/rollup/lagoon/AnchorStateRegistry.sol";
import {LagoonOptimismPortal} from "../../../../contracts/bridge/rollup/lagoon/LagoonOptimismPortal.sol";
import {SuperDisputeGameFactory} from "../../../../contracts/bridge/rollup/lagoon/SuperDisputeGameFactory.sol";
import {InteropTest} from "../../../utils/InteropTest.sol";

/// The factory, registry and portal of chain `HERE`, wired as on the devnet. The test contract is proposer and guardian.
abstract contract LagoonRollupTest is InteropTest {
    uint256 internal constant PROOF_DELAY = 100;
    uint256 internal constant FINALITY_DELAY = 300;
    address internal constant CONFIG = address(0x100003);
    address internal constant LOCKBOX = address(0x100004);

    LagoonOptimismPortal internal portal = LagoonOptimismPortal(payable(address(0x100001)));
    SuperDisputeGameFactory internal factory = SuperDisputeGameFactory(address(0x100002));
    AnchorStateRegistry internal registry;
    uint64 private _l2Time;

    function setUp() public virtual override {
        _install(address(factory), address(new SuperDisputeGameFactory(address(this))));
        registry = new AnchorStateRegistry(address(factory), address(portal), address(this), FINALITY_DELAY);
        _install(address(portal), _newPortal(CONFIG, LOCKBOX));
        vm.warp(1000);
    }

    function _newPortal(address config, address lockbox) internal returns (address) {
        return address(new LagoonOptimismPortal(address(registry), address(this), PROOF_DELAY, config, lockbox, HERE));
    }

    /// Proposes a super root of the next time, with `chainId` between two other chains.
    function _create(uint256 chainId, bytes32 outputRoot) internal returns (address game) {
        bytes memory superRoot = abi.encodePacked(hex"01", ++_l2Time, abi.encode(1, 11, chainId, outputRoot, 999, 22));
        return factory.create(9, keccak256(superRoot), superRoot);
    }

    /// A storage trie whose only leaf is the withdrawal's.
    function _proofOf(WithdrawalTransaction memory w)
        internal
        pure
        returns (OutputRootProof memory output, bytes[] memory proof)
    {
        proof = new bytes[](1);
        proof[0] = bytes.concat(hex"e3a120", Hashing.withdrawalTrieKey(Hashing.hashWithdrawal(w)), hex"01");
        output.messagePasserStorageRoot = keccak256(proof[0]);
    }

    function _propose(WithdrawalTransaction memory w) internal returns (address game) {
        (OutputRootProof memory output,) = _proofOf(w);
        return _create(HERE, Hashing.hashOutputRootProof(output));
    }

    function _prove(WithdrawalTransaction memory w, uint256 gameIndex) internal {
        (OutputRootProof memory output, bytes[] memory proof) = _proofOf(w);
        portal.proveWithdrawalTransaction(w, gameIndex, output, proof);
    }

    /// Proposes, and proves a second later.
    function _proposeAndProve(WithdrawalTransaction memory w) internal returns (address game) {
        game = _propose(w);
        skip(1);
        _prove(w, factory.gameCount() - 1);
    }
}
