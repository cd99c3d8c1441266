// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {LibClone} from "solady/utils/LibClone.sol";
import {LibRLP} from "solady/utils/LibRLP.sol";
import {Unauthorized, ZeroAddress} from "../../interop/interfaces/Errors.sol";
import {BridgedERC20} from "./BridgedERC20.sol";
import {Escrow} from "./Escrow.sol";
import {L1GovernanceRelay} from "./L1GovernanceRelay.sol";
import {L1TokenBridge} from "./L1TokenBridge.sol";
import {L2GovernanceRelay} from "./L2GovernanceRelay.sol";
import {L2TokenBridge} from "./L2TokenBridge.sol";
import {TokenBridge} from "./TokenBridge.sol";
import {Wards} from "./Wards.sol";

/// @title TokenBridgeSetup
/// @notice Creates one side of a token bridge. Deployed by CREATE2 with the same arguments on both chains it has one
/// address, so the bridge and the relay, whose addresses follow from that alone, each have one address too.
/// @dev The constructor creates and initializes everything, but registers no token and grants nothing. `activate` does,
/// once both sides have been checked, and leaves this contract without power. Whoever deploys it, the result is the
/// same, and `deployer` decides only when it is activated.
contract TokenBridgeSetup {
    /// @notice A pair of tokens. A zero `l2Token` asks for a new `BridgedERC20` with the last three fields.
    struct Token {
        address l1Token;
        address l2Token;
        uint256 maxWithdraw;
        string name;
        string symbol;
        uint8 decimals;
    }

    /// @notice Both sides. A zero `escrow` asks for a new one.
    /// @dev The wards of an existing escrow or L2 token must empower the bridge themselves.
    struct Config {
        uint256 l1ChainId;
        uint256 l2ChainId;
        address l1Messenger;
        address l2Messenger;
        address governance;
        address deployer;
        address escrow;
        Token[] tokens;
    }

    struct Pair {
        address l1Token;
        address l2Token;
        uint256 maxWithdraw;
        bool isNew;
    }

    /// @dev The order of creation: implementation, proxy, relay.
    uint256 private constant BRIDGE_NONCE = 2;
    uint256 private constant RELAY_NONCE = 3;

    bool private immutable IS_L1;
    bool private immutable NEW_ESCROW;
    address private immutable DEPLOYER;
    /// @dev Governance on L1, and its relay on L2.
    address private immutable OWNER;

    /// @notice The escrow, on L1.
    address public escrow;

    /// @notice Whether `activate` has run.
    bool public activated;

    Pair[] private _pairs;

    /// @notice This chain is not exactly one of the two.
    error WrongChain(uint256 chainId);

    /// @notice `activate` has run before.
    error AlreadyActivated();

    /// @notice A new escrow would pay this token's present holders out of later deposits. Name the one that backs it.
    error SupplyNeedsItsEscrow(address l2Token);

    constructor(Config memory config) {
        bool isL1 = block.chainid == config.l1ChainId;
        if (isL1 == (block.chainid == config.l2ChainId)) revert WrongChain(block.chainid);
        if (config.governance == address(0)) revert ZeroAddress();
        IS_L1 = isL1;
        NEW_ESCROW = config.escrow == address(0);
        DEPLOYER = config.deployer;
        OWNER = isL1 ? config.governance : relay();

        if (isL1) {
            _createProxy(new L1TokenBridge(bridge(), config.l1Messenger));
            new L1GovernanceRelay(relay(), config.l1Messenger);
            escrow = NEW_ESCROW ? address(new Escrow{salt: 0}()) : config.escrow;
            L1TokenBridge(bridge()).file("escrow", escrow);
        } else {
            _createProxy(new L2TokenBridge(bridge(), config.l2Messenger));
            new L2GovernanceRelay(relay(), config.l2Messenger);
        }
        for (uint256 i; i < config.tokens.length; ++i) {
            Token memory token = config.tokens[i];
            bool isNew = token.l2Token == address(0);
            // The deployer lists these contracts, and one failure must undo the whole setup.
            // slither-disable-next-line calls-loop
            if (!isL1 && NEW_ESCROW && !isNew && BridgedERC20(token.l2Token).totalSupply() != 0) {
                revert SupplyNeedsItsEscrow(token.l2Token);
            }
            _pairs.push(Pair(token.l1Token, isNew ? _newToken(token, isL1) : token.l2Token, token.maxWithdraw, isNew));
        }
    }

    /// @notice Registers the tokens, grants the bridge its powers and hands everything to governance. For `deployer`,
    /// who first reads both sides back, and activates L2 before L1. On L1 governance may too, so that it gets
    /// control even if the deployer stops half-way.
    // The deployer lists these contracts, and one failure must undo the whole setup.
    // slither-disable-next-line calls-loop
    function activate() external {
        if (msg.sender != DEPLOYER && msg.sender != OWNER) revert Unauthorized();
        if (activated) revert AlreadyActivated();
        activated = true;

        address proxy = bridge();
        for (uint256 i; i < _pairs.length; ++i) {
            Pair memory pair = _pairs[i];
            TokenBridge(proxy).registerToken(pair.l1Token, pair.l2Token);
            if (IS_L1) {
                if (NEW_ESCROW) Escrow(escrow).approve(pair.l1Token, proxy, type(uint256).max);
                continue;
            }
            L2TokenBridge(proxy).setMaxWithdraw(pair.l2Token, pair.maxWithdraw);
            if (pair.isNew) {
                Wards(pair.l2Token).rely(proxy);
                _handOver(pair.l2Token);
            }
        }
        _handOver(proxy);
        if (IS_L1) _handOver(relay());
        if (IS_L1 && NEW_ESCROW) _handOver(escrow);
    }

    /// @notice The L2 token of the configuration's pair number `index`, on either chain.
    function l2Token(uint256 index) external view returns (address) {
        return _pairs[index].l2Token;
    }

    /// @notice The bridge's proxy, on either chain.
    function bridge() public view returns (address) {
        return LibRLP.computeAddress(address(this), BRIDGE_NONCE);
    }

    /// @notice The governance relay, on either chain.
    function relay() public view returns (address) {
        return LibRLP.computeAddress(address(this), RELAY_NONCE);
    }

    function _createProxy(TokenBridge implementation) private {
        TokenBridge(LibClone.deployERC1967(address(implementation))).initialize();
    }

    /// @dev Creates the token on L2, and on L1 only works out its address.
    function _newToken(Token memory token, bool isL1) private returns (address) {
        bytes32 salt = bytes32(uint256(uint160(token.l1Token)));
        if (!isL1) return address(new BridgedERC20{salt: salt}(token.name, token.symbol, token.decimals));
        bytes memory arguments = abi.encode(token.name, token.symbol, token.decimals);
        bytes32 initCodeHash = keccak256(bytes.concat(type(BridgedERC20).creationCode, arguments));
        return LibClone.predictDeterministicAddress(initCodeHash, salt, address(this));
    }

    // The deployer lists these contracts, and one failure must undo the whole setup.
    // slither-disable-next-line calls-loop
    function _handOver(address target) private {
        Wards(target).rely(OWNER);
        Wards(target).deny(address(this));
    }
}
