// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";

import {IBridgeMessageReceiver} from "../../contracts/agglayer/interfaces/IBridgeMessageReceiver.sol";
import {AgglayerTest} from "../../contracts/testing/AgglayerTest.sol";

// Networks 0 to 3. The native coin of the last is the token.
uint256 constant L1 = 900;
uint256 constant A = 901;
uint256 constant B = 902;
uint256 constant GAS = 903;

contract Token is ERC20 {
    uint256 private _fee;
    address private _hookTarget;
    bytes private _hookData;

    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }

    /// Burns this much of what each transfer delivers.
    function setFee(uint256 fee) external {
        _fee = fee;
    }

    /// A call to make during the next transfer to `target`, which fails if the call does.
    function setHook(address target, bytes calldata data) external {
        (_hookTarget, _hookData) = (target, data);
    }

    /// DAI's form, without a signature check.
    function permit(address holder, address spender, uint256, uint256, bool, uint8, bytes32, bytes32) external {
        _approve(holder, spender, type(uint256).max);
    }

    /// Refuses the zero address, as OpenZeppelin's does.
    function approve(address spender, uint256 amount) public override returns (bool) {
        require(spender != address(0));
        return super.approve(spender, amount);
    }

    function name() public pure override returns (string memory) {
        return "Token";
    }

    function symbol() public pure override returns (string memory) {
        return "TKN";
    }

    function decimals() public pure override returns (uint8) {
        return 6;
    }

    function _afterTokenTransfer(address from, address to, uint256) internal override {
        if (from == address(0) || to == address(0)) return;
        if (_fee != 0) _burn(to, _fee);
        if (to != _hookTarget) return;
        _hookTarget = address(0);
        (bool success,) = to.call(_hookData);
        require(success);
    }
}

contract Receiver is IBridgeMessageReceiver {
    bytes public heard;
    bytes public reentryError;
    bool private _refuses;
    bytes private _reentry;

    function refuse(bool refuses) external {
        _refuses = refuses;
    }

    /// A call to make to whoever next pays this contract.
    function reenter(bytes calldata data) external {
        _reentry = data;
    }

    receive() external payable {
        require(!_refuses);
        if (_reentry.length == 0) return;
        (bool success, bytes memory reason) = msg.sender.call(_reentry);
        if (!success) reentryError = reason;
    }

    function onMessageReceived(address origin, uint32 network, bytes calldata data) external payable {
        require(!_refuses);
        heard = abi.encode(origin, network, data, msg.value);
    }

    function take(ERC20 token, uint256 amount) external {
        require(token.transferFrom(msg.sender, address(this), amount));
    }

    function refund(uint256 amount) external payable {
        (bool success,) = msg.sender.call{value: amount}("");
        require(success);
    }

    function needGas(uint256 amount) external payable {
        require(gasleft() > amount);
    }

    function burnGas() external payable {
        while (true) {}
    }
}

abstract contract Fixture is AgglayerTest {
    address internal constant ALICE = address(0xa11ce);
    address internal constant BOB = address(0xb0b);

    Token internal token = new Token();
    Receiver internal receiver = new Receiver();

    function setUp() public virtual {
        addChain(L1);
        addChain(A);
        addChain(B);
        addAgglayer();
        addChain(GAS);
        joinAgglayer(GAS, address(token));
        deal(ALICE, 1000);
        token.mint(ALICE, 1000);
        vm.startPrank(ALICE);
        token.approve(address(AGGLAYER_BRIDGE), type(uint256).max);
        token.approve(address(BRIDGE_EXTENSION), type(uint256).max);
        vm.stopPrank();
    }

    /// Alice deposits on the selected chain.
    function _send(uint32 network, address to, uint256 amount, address asset) internal {
        vm.prank(ALICE);
        AGGLAYER_BRIDGE.bridgeAsset{value: asset == address(0) ? amount : 0}(network, to, amount, asset, false, "");
    }

    function _wrapped() internal view returns (ERC20) {
        return ERC20(AGGLAYER_BRIDGE.computeTokenProxyAddress(0, address(token)));
    }

    function _claimAllAndSelect(uint256 expected, uint256 chainId) internal {
        assertEq(claimAll(), expected, "claims");
        selectChain(chainId);
    }

    function _assertClaimFails(uint256 source, uint256 index, bytes4 expected) internal {
        (, bytes memory reason) = claimLeaf(source, index);
        assertEq(reason, abi.encodePacked(expected));
    }
}
