// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {SampleERC20} from "../../../contracts/devnet/SampleERC20.sol";
import {IHeaderOracle} from "../../../contracts/prover/interfaces/IHeaderOracle.sol";
import {ILaneOracle} from "../../../contracts/prover/lane/interfaces/ILaneOracle.sol";
import {PendingMessage} from "../../../contracts/testing/Types.sol";
import {ProvenLockboxSuperchainERC20} from "../../../contracts/token/ProvenLockboxSuperchainERC20.sol";
import {A, B, C, LockboxLane} from "../../prover/lane/LockboxLane.sol";

// The third honest chain, which starts with no admissions. On C the first keys are a thief's.
uint256 constant D = 904;

function honest(uint256 seed) pure returns (uint256) {
    return [A, B, D][seed % 3];
}

/// A transfer, and how often the contracts accepted each way of ending it.
struct Transfer {
    uint256 source;
    uint256 destination;
    uint256 nonce;
    uint256 amount;
    uint256 deliveries;
    uint256 refunds;
}

/// Sends, delivers, expires and refunds in any order, while the owner rotates, admits, freezes and caps, and a thief
/// uses the retired keys. It holds all the tokens, and owns the honest chains' oracles.
contract LaneHandler is LockboxLane {
    /// What the handler itself has counted of one route's cap.
    struct Period {
        uint256 end;
        uint256 minted;
    }

    /// A run is never longer than this without a delivery and a refund.
    uint256 public constant MAX_IDLE_STEPS = 24;

    uint256 public steps;
    uint256 public deliveries;
    uint256 public refunds;
    bool public capWasPassed;

    Transfer[] private _ledger;
    uint256 private _key = 1;
    mapping(uint256 destination => mapping(uint256 source => Period)) private _periods;

    constructor(SampleERC20 original_, ProvenLockboxSuperchainERC20 lockbox_) {
        (original, lockbox) = (original_, lockbox_);
    }

    modifier step() {
        _;
        if (++steps % MAX_IDLE_STEPS != 0) return;
        _mend(A, B);
        _lock(2);
        _send(A, B, 1);
        _send(A, B, 1);
        _deliver(_ledger[_ledger.length - 2]);
        _passDeadline(_ledger[_ledger.length - 1]);
        _refund(_ledger[_ledger.length - 1]);
    }

    function lockAndSend(uint256 seed, uint256 amount) external step {
        _lock(amount = _bound(amount, 1, 100));
        _send(A, honest(seed), amount);
    }

    function send(uint256 seed, uint256 amount) external step {
        _send(honest(seed), honest(seed / 3), amount);
    }

    function redeem(uint256 amount) external step {
        selectChain(A);
        lockbox.redeemAndBurn(_bound(amount, 0, lockbox.balanceOf(address(this))));
    }

    function deliver(uint256 seed) external step {
        if (_ledger.length != 0) _deliver(_any(seed));
    }

    function deliverAll() external step {
        for (uint256 i = _ledger.length > 6 ? _ledger.length - 6 : 0; i < _ledger.length; ++i) {
            _deliver(_ledger[i]);
        }
    }

    /// Tries the refund now, in the deadline's last second or in the one after. A relayer then tries its luck.
    function refund(uint256 seed, uint256 when) external step {
        if (_ledger.length == 0) return;
        Transfer storage transfer = _any(seed);
        uint256 deadline = _message(transfer).id.timestamp + LANE_EXPIRY_PERIOD;
        if (when % 3 != 0) _advance(transfer.destination, deadline + when % 3 - 1);
        _refund(transfer);
        _deliver(transfer);
    }

    function wait(uint256 seed, uint256 time) external step {
        selectChain(honest(seed));
        skip(_bound(time, 1, 2 days));
    }

    function rotate() external step {
        rotateAll();
    }

    /// Admits, closes, revokes or freezes one route.
    function govern(uint256 seed, uint256 action) external step {
        (uint256 here, uint256 other) = (honest(seed), honest(seed % 3 + 1 + seed / 3 % 2));
        selectChain(here);
        (bool isSource,,) = LANE_ORACLE.admissionOf(other);
        if (!isSource || action % 5 < 2) LANE_ORACLE.admit(other, 0);
        else if (action % 5 == 2) LANE_ORACLE.closeDestination(other);
        else if (action % 5 == 3) LANE_ORACLE.revoke(other);
        else LANE_ORACLE.freeze(other);
    }

    function cap(uint256 seed, uint256 limit, uint256 period) external step {
        selectChain(honest(seed));
        // forge-lint: disable-next-line(unsafe-typecast)
        LANE_BRIDGE.setCap(address(lockbox), honest(seed % 3 + 2), uint128(limit % 120), uint32(period % 2 days));
    }

    /// The thief mints on C and sends it home; and signs for an admitted chain with a key that was rotated out.
    function steal(uint256 seed, uint256 amount) external step {
        PendingMessage memory theft = _forgeAndSend(_bound(amount, 1, 1000));
        assertEq(_relayAs(theft, _key), abi.encodeWithSelector(ILaneOracle.SourceNotAdmitted.selector, C));
        theft.id.chainId = B;
        bytes4 reason = bytes4(_relayAs(theft, seed % _key == 0 ? LANE_ATTESTER_KEY : seed % _key));
        assertTrue(
            reason == IHeaderOracle.NotAttester.selector || reason == IHeaderOracle.ChainFrozen.selector
                || reason == ILaneOracle.SourceNotAdmitted.selector,
            "invariant 23: a retired key was believed"
        );
    }

    /// Gives every honest chain a new attester, and unfreezes all.
    function rotateAll() public {
        ++_key;
        for (uint256 i; i < 3; ++i) {
            selectChain(honest(i));
            _setAttester(_key);
            for (uint256 j; j < 3; ++j) {
                if (LANE_ORACLE.frozen(honest(j))) LANE_ORACLE.unfreeze(honest(j));
            }
        }
    }

    /// Ends every transfer, one way or the other.
    function drain() external {
        _mend(A, B);
        _mend(A, D);
        _mend(B, D);
        for (uint256 i; i < _ledger.length; ++i) {
            Transfer storage transfer = _ledger[i];
            _deliver(transfer);
            if (transfer.deliveries == 0) _refund(transfer);
        }
    }

    function ledger() external view returns (Transfer[] memory) {
        return _ledger;
    }

    /// Opens a route both ways, with no caps.
    function _mend(uint256 one, uint256 other) private {
        rotateAll();
        _advance(other, _clock(one));
        _advance(one, _clock(other));
        for (uint256 i; i < 2; ++i) {
            selectChain(one);
            LANE_ORACLE.admit(other, 0);
            LANE_BRIDGE.setCap(address(lockbox), other, 0, 0);
            (one, other) = (other, one);
        }
    }

    function _send(uint256 source, uint256 destination, uint256 amount) private {
        selectChain(source);
        amount = _bound(amount, 0, lockbox.balanceOf(address(this)));
        uint256 nonce = LANE_MESSENGER.messageNonce();
        if (!LANE_ORACLE.sendsTo(destination)) return;
        LANE_BRIDGE.sendERC20(address(lockbox), address(this), amount, destination);
        Transfer storage transfer = _ledger.push();
        (transfer.source, transfer.destination, transfer.nonce, transfer.amount) = (source, destination, nonce, amount);
    }

    function _deliver(Transfer storage transfer) private {
        if (_relayAs(_message(transfer), _key).length != 0) return;
        ++transfer.deliveries;
        ++deliveries;

        (uint256 limit, uint256 length) = LANE_BRIDGE.capOf(address(lockbox), transfer.source);
        if (length == 0) return;
        Period storage period = _periods[transfer.destination][transfer.source];
        if (vm.getBlockTimestamp() >= period.end) (period.end, period.minted) = (vm.getBlockTimestamp() + length, 0);
        period.minted += transfer.amount;
        if (transfer.amount != 0 && period.minted > limit) capWasPassed = true;
    }

    /// Offers the destination's true state as evidence, and asks for the refund whatever came of that.
    function _refund(Transfer storage transfer) private {
        PendingMessage memory sent = _message(transfer);
        selectChain(transfer.destination);
        bytes memory call = _kitExpiry(sent, _key);
        selectChain(transfer.source);
        (bool isExpired,) = address(LANE_MESSENGER).call(call);
        assertEq(LANE_MESSENGER.expiredMessages(sent.hash), isExpired);
        address holder = address(this);
        try LANE_BRIDGE.refundERC20(sent.destination, sent.nonce, address(lockbox), holder, holder, transfer.amount) {
            ++transfer.refunds;
            ++refunds;
        } catch {}
    }

    function _passDeadline(Transfer storage transfer) private {
        _advance(transfer.destination, _message(transfer).id.timestamp + LANE_EXPIRY_PERIOD + 1);
    }

    function _advance(uint256 chainId, uint256 time) private {
        uint256 clock = _clock(chainId);
        if (clock < time) skip(time - clock);
    }

    function _clock(uint256 chainId) private returns (uint256) {
        selectChain(chainId);
        return vm.getBlockTimestamp();
    }

    function _message(Transfer storage transfer) private returns (PendingMessage memory) {
        return provenMessage(transfer.source, transfer.nonce);
    }

    /// One of the latest transfers, which are the likeliest to be under way.
    function _any(uint256 seed) private view returns (Transfer storage) {
        return _ledger[_ledger.length - 1 - seed % (_ledger.length < 5 ? _ledger.length : 5)];
    }
}
