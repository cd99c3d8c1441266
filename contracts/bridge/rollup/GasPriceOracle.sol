// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {FixedPointMathLib} from "solady/utils/FixedPointMathLib.sol";
import {LibZip} from "solady/utils/LibZip.sol";
import {Predeploys} from "../../interop/Predeploys.sol";
import {IL1Block} from "../../interop/interfaces/IL1Block.sol";

/// @title GasPriceOracle
/// @notice Estimates what posting a transaction to L1 costs, by the Fjord formula and the prices in `L1Block`.
contract GasPriceOracle {
    /// @notice Our own number.
    string public constant version = "1.0.0";
    /// @notice The scalars' decimal places.
    uint256 public constant decimals = 6;
    /// @notice The same as `decimals`.
    uint256 public constant DECIMALS = decimals;
    /// @notice Fees take blob prices into account.
    bool public constant isEcotone = true;
    /// @notice Fees follow a transaction's compressed size.
    bool public constant isFjord = true;
    /// @notice There is an operator fee, which is zero.
    bool public constant isIsthmus = true;
    /// @notice Jovian's formula for the operator fee is not used.
    bool public constant isJovian = false;

    IL1Block private constant L1_BLOCK = IL1Block(Predeploys.L1_BLOCK);
    uint256 private constant SIGNATURE_SIZE = 68;

    /// @notice The L1 fee, in wei, of an unsigned RLP-encoded transaction.
    function getL1Fee(bytes calldata data) external view returns (uint256) {
        return _fee(_compressedSize(data));
    }

    /// @notice The L1 fee of an unsigned transaction of this size that does not compress at all.
    function getL1FeeUpperBound(uint256 unsignedTxSize) external view returns (uint256) {
        uint256 size = unsignedTxSize + SIGNATURE_SIZE;
        return _fee(size + size / 255 + 16);
    }

    /// @notice The L1 gas that an unsigned RLP-encoded transaction would take as calldata.
    function getL1GasUsed(bytes calldata data) external pure returns (uint256) {
        return _postedSize(_compressedSize(data)) * 16 / 1e6;
    }

    /// @notice Zero for any amount of gas: `L1Block` has no way to set an operator fee.
    function getOperatorFee(uint256) external pure returns (uint256) {
        return 0;
    }

    /// @notice The same as `baseFee`.
    function gasPrice() external view returns (uint256) {
        return block.basefee;
    }

    /// @notice This chain's base fee.
    function baseFee() external view returns (uint256) {
        return block.basefee;
    }

    /// @notice The latest known base fee of L1.
    function l1BaseFee() public view returns (uint256) {
        return L1_BLOCK.basefee();
    }

    /// @notice The latest known blob base fee of L1.
    function blobBaseFee() public view returns (uint256) {
        return L1_BLOCK.blobBaseFee();
    }

    /// @notice The weight of `l1BaseFee`.
    function baseFeeScalar() public view returns (uint32) {
        return L1_BLOCK.baseFeeScalar();
    }

    /// @notice The weight of `blobBaseFee`.
    function blobBaseFeeScalar() public view returns (uint32) {
        return L1_BLOCK.blobBaseFeeScalar();
    }

    function _fee(uint256 compressedSize) private view returns (uint256) {
        uint256 price = 16 * l1BaseFee() * baseFeeScalar() + blobBaseFee() * blobBaseFeeScalar();
        return _postedSize(compressedSize) * price / 1e12;
    }

    function _compressedSize(bytes calldata data) private pure returns (uint256) {
        return LibZip.flzCompress(data).length + SIGNATURE_SIZE;
    }

    /// @dev Fjord's fit of size in a batch to FastLZ size, in millionths of a byte, and at least 100 bytes.
    function _postedSize(uint256 compressedSize) private pure returns (uint256) {
        return FixedPointMathLib.max(100e6, 836_500 * compressedSize - 42_585_600);
    }
}
