// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "solady/tokens/ERC20.sol";
import {SafeTransferLib} from "solady/utils/SafeTransferLib.sol";

import {AgglayerTest} from "../../../contracts/testing/AgglayerTest.sol";
import {AgglayerClaim} from "../../../contracts/testing/AgglayerTypes.sol";
import {L1, Token} from "../../agglayer/Fixture.sol";

uint32 constant NETWORKS = 3;
// This network has the token of the L1 as its native coin, and ether as its WETH.
uint32 constant GAS_NETWORK = 2;

/// What the handler knows of a leaf without asking the bridge.
struct Exit {
    uint32 source;
    uint256 index;
    uint8 leafType;
    uint32 destination;
    // 0 and 1 for the tokens of those networks, and 2 for ether.
    uint32 asset;
    uint256 amount;
    uint256 claims;
    uint256 strayClaims;
}

/// Moves three assets between three networks. It claims in any order, again, and on the wrong network.
contract AgglayerHandler is AgglayerTest {
    uint32 private constant ETHER = 2;

    /// At one address, a token of network 0 and another of network 1.
    Token private coin;
    Exit[] private _exits;

    constructor(Token coin_) {
        coin = coin_;
    }

    receive() external payable {}

    function onMessageReceived(address, uint32, bytes calldata) external payable {}

    function deposit(uint8 route, uint8 kind, uint16 amount) external {
        Exit memory exit;
        (exit.source, exit.asset) = (route % NETWORKS, kind % 3);
        selectChain(L1 + exit.source);
        if (_balance(exit.source, exit.asset, address(this)) == 0) {
            exit.source = exit.asset % 2;
            selectChain(L1 + exit.source);
        }
        exit.destination = (exit.source + 1 + route / 128) % NETWORKS;
        exit.amount = 1 + amount % _balance(exit.source, exit.asset, address(this));
        exit.index = AGGLAYER_BRIDGE.depositCount();
        exit.leafType = exit.asset == ETHER && kind >= 128 ? 1 : 0;
        _exits.push(exit);

        address token = _form(exit.source, exit.asset);
        uint256 value = token == address(0) ? exit.amount : 0;
        if (exit.leafType == 0) {
            if (token == address(coin)) coin.approve(address(AGGLAYER_BRIDGE), exit.amount);
            AGGLAYER_BRIDGE.bridgeAsset{value: value}(
                exit.destination, address(this), exit.amount, token, kind % 2 == 0, ""
            );
        } else if (exit.source == GAS_NETWORK) {
            AGGLAYER_BRIDGE.bridgeMessageWETH(exit.destination, address(this), exit.amount, false, "");
        } else {
            AGGLAYER_BRIDGE.bridgeMessage{value: value}(exit.destination, address(this), false, "");
        }
        // The kit trusts a log only if it reads it within the fuzzer's call.
        selectChain(L1 + exit.source);
    }

    /// Claims one of the latest leaves, or any.
    function claim(uint8 seed) external {
        if (_exits.length == 0) return;
        selectChain(L1);
        _claimEverywhere(_exits[_exits.length - 1 - (seed < 192 ? seed % 3 : seed) % _exits.length]);
    }

    function drain() external {
        selectChain(L1);
        for (uint256 i; i < _exits.length; ++i) {
            if (_exits[i].claims == 0) _claimEverywhere(_exits[i]);
        }
    }

    function exits() external view returns (Exit[] memory) {
        return _exits;
    }

    /// What each asset's home has locked, and what stands for it on the other networks.
    function books() external returns (uint256[3] memory locked, uint256[3] memory issued) {
        for (uint32 network; network < NETWORKS; ++network) {
            selectChain(L1 + network);
            for (uint32 asset; asset < 3; ++asset) {
                address token = _form(network, asset);
                if (network == asset % 2) locked[asset] = _balance(network, asset, address(AGGLAYER_BRIDGE));
                else if (token == address(0)) issued[asset] += type(uint128).max - address(AGGLAYER_BRIDGE).balance;
                else if (token.code.length != 0) issued[asset] += ERC20(token).totalSupply();
            }
        }
    }

    /// Sends a claim to each network twice: as it is, and naming that network as its destination.
    function _claimEverywhere(Exit storage exit) private {
        AgglayerClaim memory proof = claimOf(L1 + exit.source, exit.index);
        for (uint32 network; network < NETWORKS; ++network) {
            selectChain(L1 + network);
            for (uint256 i; i < 2; ++i) {
                proof.destinationNetwork = i == 0 ? exit.destination : network;
                (bool success,) = address(AGGLAYER_BRIDGE).call(encodeClaim(exit.leafType, proof));
                if (success && network == exit.destination) ++exit.claims;
                else if (success) ++exit.strayClaims;
            }
        }
        selectChain(L1);
    }

    /// The token that an asset is on the selected network, or zero for the native coin.
    function _form(uint32 network, uint32 asset) private view returns (address) {
        if (asset == ETHER) return AGGLAYER_BRIDGE.WETHToken();
        if (asset == network) return address(coin);
        if (asset == 0 && network == GAS_NETWORK) return address(0);
        return AGGLAYER_BRIDGE.computeTokenProxyAddress(asset, address(coin));
    }

    function _balance(uint32 network, uint32 asset, address account) private view returns (uint256) {
        address token = _form(network, asset);
        return token == address(0) ? account.balance : SafeTransferLib.balanceOf(token, account);
    }
}
