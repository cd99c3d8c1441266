// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";

import {AgglayerWrappedToken} from "../../contracts/agglayer/AgglayerWrappedToken.sol";
import {OptimismMintableERC20} from "../../contracts/bridge/standard/OptimismMintableERC20.sol";
import {CrosstieTokenBridge} from "../../contracts/interop/CrosstieTokenBridge.sol";
import {ETHLiquidity} from "../../contracts/interop/ETHLiquidity.sol";
import {Predeploys} from "../../contracts/interop/Predeploys.sol";
import {SuperchainTokenBridge} from "../../contracts/interop/SuperchainTokenBridge.sol";
import {LagoonETHLiquidity} from "../../contracts/interop/lagoon/LagoonETHLiquidity.sol";
import {LaneTokenBridge} from "../../contracts/prover/lane/LaneTokenBridge.sol";
import {CrosstieERC20} from "../../contracts/token/CrosstieERC20.sol";
import {SuperchainERC20} from "../../contracts/token/SuperchainERC20.sol";
import {CountingToken} from "./Mocks.sol";
import {Rules, SVM, VM} from "./Rules.sol";

contract BareSuperchainERC20 is SuperchainERC20 {
    function name() public pure override returns (string memory) {}

    function symbol() public pure override returns (string memory) {}
}

contract BareCrosstieERC20 is CrosstieERC20 {
    constructor(address bridge) CrosstieERC20(bridge) {}

    function name() public pure override returns (string memory) {}

    function symbol() public pure override returns (string memory) {}
}

/// Solady places its slots by hand, which the default layout cannot follow.
/// @custom:halmos --storage-layout generic --default-bytes-lengths 0
contract MintRules is Rules {
    address private constant BRIDGE = address(0xB41D6E);

    /// This contract is the bridges' messenger, in the relay of a message from this sender.
    address private _sender;

    function check_mint_superchainERC20OnlyByItsBridge(address caller) public rule {
        VM.assume(caller != Predeploys.SUPERCHAIN_TOKEN_BRIDGE);
        _keepsSupply(address(new BareSuperchainERC20()), caller);
    }

    function check_mint_crosstieERC20OnlyByItsBridges(address caller) public rule {
        VM.assume(caller != Predeploys.SUPERCHAIN_TOKEN_BRIDGE && caller != BRIDGE);
        _keepsSupply(address(new BareCrosstieERC20(BRIDGE)), caller);
    }

    function check_mint_mintableERC20OnlyByItsBridge(address caller) public rule {
        VM.assume(caller != BRIDGE);
        _keepsSupply(address(new OptimismMintableERC20(BRIDGE, address(1), "", "", 18)), caller);
    }

    function check_mint_agglayerWrapperOnlyByItsBridge(address caller) public rule {
        VM.assume(caller != address(this));
        address token = address(new AgglayerWrappedToken());
        // A permit hashes the name, whose length halmos must know.
        VM.store(token, 0, 0);
        _keepsSupply(token, caller);
    }

    function check_mint_ethOnlyByItsBridge(bool isLagoon, address caller, uint96 amount) public rule {
        address liquidity = isLagoon ? address(new LagoonETHLiquidity()) : address(new ETHLiquidity());
        VM.deal(liquidity, amount);
        VM.prank(caller);
        ETHLiquidity(liquidity).mint(amount);
        assert(caller == Predeploys.SUPERCHAIN_ETH_BRIDGE);
    }

    function check_mint_aBridgeOnlyForItsTwin(address caller, address sender, address to, uint256 amount) public rule {
        SuperchainTokenBridge bridge = _eachBridge();
        CountingToken token = new CountingToken();
        _sender = sender;
        VM.prank(caller);
        bridge.relayERC20(address(token), to, to, amount);
        assert(caller == address(this) && sender == address(bridge) && token.mints() == 1);
    }

    function crossDomainMessageContext() external view returns (address, uint256) {
        return (_sender, 901);
    }

    function _eachBridge() private returns (SuperchainTokenBridge) {
        uint256 kind = _each(3);
        if (kind == 0) return new SuperchainTokenBridge(address(this));
        if (kind == 1) return new CrosstieTokenBridge(address(this));
        return new LaneTokenBridge(address(this));
    }

    /// From any storage, no function of the token changes its supply for this caller.
    function _keepsSupply(address token, address caller) private {
        SVM.enableSymbolicStorage(token);
        uint256 supply = ERC20(token).totalSupply();
        bytes memory data = SVM.createCalldata(token);
        VM.prank(caller);
        VM.assume(_succeeds(token, data));
        assert(ERC20(token).totalSupply() == supply);
    }
}
