// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {Predeploys} from "../interop/Predeploys.sol";
import {Unauthorized} from "../interop/interfaces/Errors.sol";
import {IL2ToL2CrossDomainMessenger} from "../interop/interfaces/IL2ToL2CrossDomainMessenger.sol";

/// @title PingPong
/// @notice An example of the messenger: a ball goes back and forth between two chains.
/// @dev Deploy it with CREATE2, at the same address on each chain: it takes balls only from that address, on
/// any chain. That is safe because CREATE2 ties the address to this code. If your copy gains an initializer, or is
/// deployed another way, check `source` against the chains that you deployed to.
contract PingPong {
    IL2ToL2CrossDomainMessenger private constant MESSENGER =
        IL2ToL2CrossDomainMessenger(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER);

    /// @notice The longest rally. Relayers pay for every hit.
    uint256 public constant MAX_HITS = 100;

    /// @notice How many balls have arrived on this chain.
    uint256 public received;

    /// @notice A ball arrived from chain `source`, with `hitsLeft` crossings still to make.
    event BallReceived(uint256 indexed source, uint256 hitsLeft);

    /// @notice A rally needs at least one hit.
    error NoHits();
    /// @notice A rally may have `MAX_HITS` at most.
    error TooManyHits();

    /// @notice Starts a rally with chain `opponent`, in which the ball crosses `hits` times.
    function serve(uint256 opponent, uint256 hits) external returns (bytes32 messageHash) {
        if (hits == 0) revert NoHits();
        if (hits > MAX_HITS) revert TooManyHits();
        return _hit(opponent, hits - 1);
    }

    /// @notice Takes a ball from another chain, and returns it while the rally lasts.
    function receiveBall(uint256 hitsLeft) external {
        // Anyone can make the messenger call anything, so both checks are needed.
        if (msg.sender != address(MESSENGER)) revert Unauthorized();
        (address sender, uint256 source) = MESSENGER.crossDomainMessageContext();
        if (sender != address(this)) revert Unauthorized();

        ++received;
        emit BallReceived(source, hitsLeft);
        if (hitsLeft != 0) _hit(source, hitsLeft - 1);
    }

    function _hit(uint256 destination, uint256 hitsLeft) private returns (bytes32 messageHash) {
        return MESSENGER.sendMessage(destination, address(this), abi.encodeCall(this.receiveBall, (hitsLeft)));
    }
}
