// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Vm} from "forge-std/Vm.sol";

import {Predeploys} from "../contracts/interop/Predeploys.sol";
import {ISemver} from "../contracts/interop/interfaces/ISemver.sol";

/// @title FactoryScript
/// @notice Deploys as `crosstie deploy` does: through the CREATE2 factory, salted with the hash of `SALT`.
/// @dev Takes only the cheatcodes from forge-std, whose `Script` is slower to compile.
abstract contract FactoryScript {
    Vm internal constant VM = Vm(address(uint160(uint256(keccak256("hevm cheat code")))));
    address private constant FACTORY = 0x4e59b44847b379578588920cA78FbF26c0B4956C;

    /// @dev Sends nothing if the contract is already present.
    function _deploy(bytes memory initCode) internal returns (address target, bool deployed) {
        bytes32 salt = keccak256(bytes(VM.envOr("SALT", string("crosstie"))));
        target = VM.computeCreate2Address(salt, keccak256(initCode), FACTORY);
        if (target.code.length != 0) return (target, false);

        require(FACTORY.code.length != 0, "this chain has no CREATE2 factory; deploy that first");
        VM.broadcast();
        (deployed,) = FACTORY.call(bytes.concat(salt, initCode));
        require(deployed, "the constructor reverted; check for a zero address or chain id");
    }

    /// @dev Whether to deploy a token that trusts Crosstie's token bridge too. One that does not is refused on a chain
    /// where it could never cross.
    function _usesCrosstieBridge() internal view returns (bool uses) {
        uses = VM.envExists("CROSSTIE_BRIDGE") && VM.envBool("CROSSTIE_BRIDGE");
        bool isLagoon =
            _works(Predeploys.L2_TO_L2_CROSS_DOMAIN_MESSENGER) && !_works(Predeploys.SUPERCHAIN_TOKEN_BRIDGE);
        require(uses || !isLagoon, "this chain has no SuperchainTokenBridge; set CROSSTIE_BRIDGE=true");
    }

    /// @dev An empty proxy has code too, so the predeploy is called.
    function _works(address predeploy) private view returns (bool) {
        (bool success, bytes memory answer) = predeploy.staticcall(abi.encodeCall(ISemver.version, ()));
        return success && answer.length != 0;
    }

    /// @dev Unlike `envOr`, refuses a malformed number instead of falling back, which would move the address.
    function _number(string memory variable, uint256 otherwise) internal view returns (uint256) {
        return VM.envExists(variable) ? VM.envUint(variable) : otherwise;
    }

    /// @dev The value is encoded as a whole word, exactly as a `uint8` is.
    function _checkDecimals(uint256 decimals) internal pure {
        require(decimals <= type(uint8).max, "decimals must be at most 255");
    }
}
