// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IL1Block} from "./interfaces/IL1Block.sol";

/// @title L1Block
/// @notice The L1 attributes and the dependency set. See `IL1Block`.
/// @dev Nodes read slots 0 to 8 directly to price transactions, so those are laid out as upstream's.
contract L1Block is IL1Block {
    /// @notice Our own number: no upstream release has just these functions.
    string public constant version = "1.0.0";

    /// @inheritdoc IL1Block
    address public constant DEPOSITOR_ACCOUNT = 0xDeaDDEaDDeAdDeAdDEAdDEaddeAddEAdDEAd0001;

    uint8 private constant ADD_DEPENDENCY = 1;
    uint8 private constant REMOVE_DEPENDENCY = 2;

    /// @inheritdoc IL1Block
    uint64 public number;
    /// @inheritdoc IL1Block
    uint64 public timestamp;
    /// @inheritdoc IL1Block
    uint256 public basefee;
    /// @inheritdoc IL1Block
    bytes32 public hash;
    /// @inheritdoc IL1Block
    uint64 public sequenceNumber;
    /// @inheritdoc IL1Block
    uint32 public blobBaseFeeScalar;
    /// @inheritdoc IL1Block
    uint32 public baseFeeScalar;
    /// @inheritdoc IL1Block
    bytes32 public batcherHash;
    /// @inheritdoc IL1Block
    uint256 public l1FeeOverhead;
    /// @inheritdoc IL1Block
    uint256 public l1FeeScalar;
    /// @inheritdoc IL1Block
    uint256 public blobBaseFee;

    /// @dev Slot 8 stays empty: since Isthmus, nodes charge whatever it holds as an operator fee.
    // The variable only holds its place.
    // slither-disable-next-line unused-state
    uint256 private _operatorFeeSlot;

    uint256[] private _dependencies;

    /// @dev A chain's index in `_dependencies` plus one, or zero when it is not there.
    mapping(uint256 chainId => uint256) private _positions;

    /// @inheritdoc IL1Block
    function setConfig(uint8 configType, bytes calldata value) external {
        if (msg.sender != DEPOSITOR_ACCOUNT) revert NotDepositor();

        if (configType == ADD_DEPENDENCY) _addDependency(abi.decode(value, (uint256)));
        else if (configType == REMOVE_DEPENDENCY) _removeDependency(abi.decode(value, (uint256)));
        else revert UnsupportedConfigType(configType);
    }

    /// @inheritdoc IL1Block
    function setL1BlockValuesEcotone() external {
        if (msg.sender != DEPOSITOR_ACCOUNT) revert NotDepositor();

        baseFeeScalar = uint32(bytes4(msg.data[4:8]));
        blobBaseFeeScalar = uint32(bytes4(msg.data[8:12]));
        sequenceNumber = uint64(bytes8(msg.data[12:20]));
        timestamp = uint64(bytes8(msg.data[20:28]));
        number = uint64(bytes8(msg.data[28:36]));
        (basefee, blobBaseFee, hash, batcherHash) = abi.decode(msg.data[36:], (uint256, uint256, bytes32, bytes32));
    }

    /// @inheritdoc IL1Block
    function dependencySet() external view returns (uint256[] memory) {
        return _dependencies;
    }

    /// @inheritdoc IL1Block
    function dependencySetSize() external view returns (uint8) {
        return uint8(_dependencies.length);
    }

    /// @inheritdoc IL1Block
    function isInDependencySet(uint256 chainId) public view returns (bool) {
        return chainId == block.chainid || _positions[chainId] != 0;
    }

    /// @notice Zero: these chains charge no operator fee.
    function operatorFeeScalar() external pure returns (uint32) {
        return 0;
    }

    /// @notice Zero: these chains charge no operator fee.
    function operatorFeeConstant() external pure returns (uint64) {
        return 0;
    }

    /// @notice Zero: these chains do not limit a block by its share of L1 data.
    function daFootprintGasScalar() external pure returns (uint16) {
        return 0;
    }

    /// @notice False: gas is paid in ether.
    function isCustomGasToken() external pure returns (bool) {
        return false;
    }

    /// @notice The address that stands for ether, and its decimals.
    function gasPayingToken() external pure returns (address, uint8) {
        return (0xEeeeeEeeeEeEeeEeEeEeeEEEeeeeEeeeeeeeEEeE, 18);
    }

    /// @notice The name of the token in which gas is paid.
    function gasPayingTokenName() external pure returns (string memory) {
        return "Ether";
    }

    /// @notice The symbol of the token in which gas is paid.
    function gasPayingTokenSymbol() external pure returns (string memory) {
        return "ETH";
    }

    function _addDependency(uint256 chainId) private {
        if (_dependencies.length == type(uint8).max) revert DependencySetSizeTooLarge();
        if (isInDependencySet(chainId)) revert AlreadyDependency();

        _dependencies.push(chainId);
        _positions[chainId] = _dependencies.length;
        emit DependencyAdded(chainId);
    }

    function _removeDependency(uint256 chainId) private {
        if (chainId == block.chainid) revert CantRemovedDependency();
        uint256 position = _positions[chainId];
        if (position == 0) revert NotDependency();

        uint256 last = _dependencies[_dependencies.length - 1];
        _dependencies[position - 1] = last;
        _positions[last] = position;
        _dependencies.pop();
        _positions[chainId] = 0;
        emit DependencyRemoved(chainId);
    }
}
