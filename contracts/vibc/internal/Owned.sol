// SPDX-License-Identifier: MIT
pragma solidity ^0.8.9;

/// @title Owned
/// @notice The ownership that vIBC apps inherit: the deployer owns them. It imports nothing, so that one remapping is enough.
abstract contract Owned {
    address private _owner;

    /// @notice The app has another owner, or none.
    event OwnershipTransferred(address indexed previousOwner, address indexed newOwner);

    constructor() {
        _transferOwnership(msg.sender);
    }

    modifier onlyOwner() {
        _checkOwner();
        _;
    }

    /// @notice The owner, or zero.
    function owner() public view virtual returns (address) {
        return _owner;
    }

    /// @notice Hands the app over.
    function transferOwnership(address newOwner) public virtual onlyOwner {
        require(newOwner != address(0), "Ownable: new owner is the zero address");
        _transferOwnership(newOwner);
    }

    /// @notice Leaves the app without an owner.
    function renounceOwnership() public virtual onlyOwner {
        _transferOwnership(address(0));
    }

    function _transferOwnership(address newOwner) internal virtual {
        emit OwnershipTransferred(_owner, newOwner);
        _owner = newOwner;
    }

    function _checkOwner() internal view virtual {
        require(msg.sender == owner(), "Ownable: caller is not the owner");
    }
}
