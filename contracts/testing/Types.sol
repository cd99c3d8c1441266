// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Identifier} from "../interop/interfaces/ICrossL2Inbox.sol";

/// @notice A message that the messenger sent.
/// @param hash What `sendMessage` returned. A resend keeps it.
/// @param id Where its latest `SentMessage` log is.
/// @param payload That log's topics and data. With `id`, the arguments of `relayMessage`.
/// @param message The calldata for `target`.
/// @param revertData Why the latest attempt to deliver it failed. Empty before the first, and after a resend.
struct PendingMessage {
    bytes32 hash;
    Identifier id;
    bytes payload;
    uint256 source;
    uint256 destination;
    uint256 nonce;
    address sender;
    address target;
    bytes message;
    bytes revertData;
}

/// @notice No `addChain` has made this chain.
error UnknownChain(uint256 chainId);
/// @notice The destination's `L1Block` does not list the source.
error NotInDependencySet(uint256 source, uint256 destination);
/// @notice No log with this payload was emitted at this identifier.
error LogNotEmitted(Identifier id, bytes32 payloadHash);
/// @notice The log is younger than the executing chain's clock. `vm.warp` that chain forward.
error LogFromTheFuture(uint256 emittedAt, uint256 executedAt);
/// @notice The log is more than 604,800 seconds old, and `resend` revives a message. On Lagoon the limit is 597,600,
/// and nothing does.
error LogExpired(uint256 emittedAt, uint256 executedAt);
