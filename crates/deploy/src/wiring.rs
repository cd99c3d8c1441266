//! What must be true of a token bridge's two sides.

use alloy_primitives::{Address, U256};
use alloy_sol_types::sol;

use crate::expectation::Expectation;

sol! {
    struct Token {
        address l1Token;
        address l2Token;
        uint256 maxWithdraw;
        string name;
        string symbol;
        uint8 decimals;
    }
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
    function activate();
    function activated() returns (bool);
    function bridge() returns (address);
    function relay() returns (address);
    function escrow() returns (address);
    function l2Token(uint256 index) returns (address);

    function otherMessenger() returns (address);
    function otherBridge() returns (address);
    function messenger() returns (address);
    function l1GovernanceRelay() returns (address);
    function l2GovernanceRelay() returns (address);
    function isOpen() returns (uint256);
    function wards(address account) returns (uint256);
    function l1ToL2Token(address l1Token) returns (address);
    function maxWithdraws(address l2Token) returns (uint256);
    function allowance(address owner, address spender) returns (uint256);
}

/// The contracts that a `TokenBridgeSetup` creates or is given.
#[derive(Debug)]
pub(crate) struct Parts {
    pub(crate) setup: Address,
    pub(crate) bridge: Address,
    pub(crate) relay: Address,
    pub(crate) escrow: Address,
    pub(crate) l2_tokens: Vec<Address>,
}

/// One side of a bridge.
#[derive(Debug)]
pub(crate) struct Side {
    pub(crate) chain: u64,
    /// Expectations that hold from deployment on, and never change.
    pub(crate) wiring: Vec<Expectation>,
    /// Expectations that hold from activation until governance changes a setting.
    pub(crate) powers: Vec<Expectation>,
}

impl Side {
    /// L2 and then L1: the order of activation, so that no deposit starts before it can be minted.
    pub(crate) fn both(config: &Config, parts: &Parts) -> [Self; 2] {
        let &Parts { setup, bridge, relay, escrow, .. } = parts;
        let owned = |contract, owner| {
            let accounts = [owner, setup, config.deployer];
            accounts.map(|account| {
                Expectation::new(contract, wardsCall { account }, U256::from(account == owner))
            })
        };
        let side = |chain: U256, messenger: Address, owner| {
            let wiring = vec![
                Expectation::new(bridge, otherBridgeCall {}, bridge),
                Expectation::new(bridge, messengerCall {}, messenger),
                Expectation::new(relay, messengerCall {}, messenger),
            ];
            let mut powers = vec![Expectation::new(bridge, isOpenCall {}, U256::ONE)];
            powers.extend(owned(bridge, owner));
            Self { chain: chain.saturating_to(), wiring, powers }
        };
        let mut l1 = side(config.l1ChainId, config.l1Messenger, config.governance);
        let mut l2 = side(config.l2ChainId, config.l2Messenger, relay);
        l1.wiring.push(Expectation::new(relay, l2GovernanceRelayCall {}, relay));
        l2.wiring.push(Expectation::new(relay, l1GovernanceRelayCall {}, relay));
        l1.powers.push(Expectation::new(bridge, escrowCall {}, escrow));
        l1.powers.extend(owned(relay, config.governance));
        if config.escrow.is_zero() {
            l1.powers.extend(owned(escrow, config.governance));
        }
        for (index, (token, &l2_token)) in config.tokens.iter().zip(&parts.l2_tokens).enumerate() {
            for side in [&mut l1, &mut l2] {
                let (index, pair) = (U256::from(index), l1ToL2TokenCall { l1Token: token.l1Token });
                side.wiring.push(Expectation::new(setup, l2TokenCall { index }, l2_token));
                side.powers.push(Expectation::new(bridge, pair, l2_token));
            }
            let cap = maxWithdrawsCall { l2Token: l2_token };
            l2.powers.push(Expectation::new(bridge, cap, token.maxWithdraw));
            if token.l2Token.is_zero() {
                l2.powers.push(Expectation::new(
                    l2_token,
                    wardsCall { account: bridge },
                    U256::ONE,
                ));
                l2.powers.extend(owned(l2_token, relay));
            }
        }
        [l2, l1]
    }
}

/// A bridge's part of a plan, after its two deployments.
#[derive(Debug)]
pub(crate) struct Activation {
    pub(crate) name: String,
    pub(crate) setup: Address,
    pub(crate) sides: [Side; 2],
}
