// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Hashing} from "./Hashing.sol";
import {NONCE_VERSION_BITS, WithdrawalTransaction} from "./Types.sol";

/// @title L2ToL1MessagePasser
/// @notice Records withdrawals in its storage, where the portal checks them by proof. Their ETH stays here for ever.
// The portal pays the same ETH out on L1.
// slither-disable-next-line locked-ether
contract L2ToL1MessagePasser {
    /// @notice Our own number.
    string public constant version = "1.0.0";

    uint256 private constant RECEIVE_GAS_LIMIT = 100_000;

    /// @notice Whether a withdrawal was started. The portal and clients need this at slot 0.
    mapping(bytes32 withdrawalHash => bool) public sentMessages;

    uint240 private _count;

    /// @notice A withdrawal was started.
    event MessagePassed(
        uint256 indexed nonce,
        address indexed sender,
        address indexed target,
        uint256 value,
        uint256 gasLimit,
        bytes data,
        bytes32 withdrawalHash
    );

    /// @notice Withdraws the ETH to the sender's own address on L1.
    receive() external payable {
        initiateWithdrawal(msg.sender, RECEIVE_GAS_LIMIT, "");
    }

    /// @notice Asks the portal to call `target` with this call's value and at least `gasLimit` gas. A call that
    /// reverts there cannot be replayed, and a gas limit that no L1 block has room for can never be met.
    function initiateWithdrawal(address target, uint256 gasLimit, bytes memory data) public payable {
        uint256 nonce = messageNonce();
        bytes32 hash = Hashing.hashWithdrawal(
            WithdrawalTransaction({
                nonce: nonce, sender: msg.sender, target: target, value: msg.value, gasLimit: gasLimit, data: data
            })
        );
        sentMessages[hash] = true;
        ++_count;
        emit MessagePassed(nonce, msg.sender, target, msg.value, gasLimit, data, hash);
    }

    /// @notice The next withdrawal's nonce, with version 1 in its top 16 bits.
    function messageNonce() public view returns (uint256) {
        return NONCE_VERSION_BITS | _count;
    }
}
