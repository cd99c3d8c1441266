// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {InteroperableAddress} from "../adapters/InteroperableAddress.sol";
import {IERC7786Gateway} from "../adapters/interfaces/IERC7786.sol";
import {Predeploys} from "../interop/Predeploys.sol";
import {Adapters} from "./internal/Adapters.sol";
import {GatewayCode} from "./internal/code/GatewayCode.sol";

/// @title ERC7786Test
/// @notice `CrossChainTest` with an ERC-7786 gateway. See docs/adapters.md.
abstract contract ERC7786Test is Adapters {
    /// @notice The gateway, on every chain of its lane.
    IERC7786Gateway internal constant GATEWAY =
        IERC7786Gateway(address(bytes20(keccak256("crosstie.testing.gateway"))));

    /// @notice Puts the gateway on every L2 so far, over the native lane. Call it again after adding a chain.
    function addGateway() internal {
        addGateway(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER);
    }

    /// @notice The same over another messenger, such as the proven lane's.
    function addGateway(address messenger) internal {
        _kitOnLane(messenger, _kitInstallGateway);
    }

    /// @notice The ERC-7930 address of an account on a chain.
    function accountOn(uint256 chainId, address account) internal pure returns (bytes memory) {
        return InteroperableAddress.format(chainId, account);
    }

    function _kitInstallGateway(address messenger, uint256[] memory others) private {
        _kitPlace(
            address(GATEWAY), "ERC7786Gateway", GatewayCode.ofERC7786Gateway(), abi.encode(messenger, ADAPTER_OWNER)
        );
        for (uint256 i; i < others.length; ++i) {
            _kitAddPeer(address(GATEWAY), others[i]);
        }
    }
}
