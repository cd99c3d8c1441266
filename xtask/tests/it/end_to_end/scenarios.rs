use alloy_eips::eip2930::AccessListItem;
use alloy_primitives::{Address, B256, Bytes, U256, keccak256};
use alloy_sol_types::{SolValue, sol};
use crosstie_artifacts::{
    Bundle,
    abi::{balanceOfCall, introduceCall, mintCall, sendERC20Call, sendETHCall, totalSupplyCall},
};
use crosstie_protocol::{
    Call, EXPIRY_WINDOW, Identifier, Sent, Version,
    abi::{sendMessageCall, validateMessageCall},
    addresses::{
        CREATE2_FACTORY, CROSSTIE_TOKEN_BRIDGE, ETH_BRIDGE, INBOX, MESSENGER, MOCK_TOKEN,
        TOKEN_BRIDGE,
    },
    payload,
};

use super::backend::{Backend, C, me};
use crate::support::{A, B, HOLDER, assert_contains, burn_message, mint_message};

sol! {
    function approve(address spender, uint256 amount);
    function lockAndMint(uint256 amount);
    function redeemAndBurn(uint256 amount);
}

fn n(value: u64) -> U256 {
    U256::from(value)
}

fn message(to: u64, message: Bytes) -> Call {
    Call::new(MESSENGER, &sendMessageCall { destination: n(to), target: MOCK_TOKEN, message })
}

fn transfer(bridge: Address, token: Address, amount: u64, to: u64) -> Call {
    Call::new(bridge, &sendERC20Call { token, to: me(), amount: n(amount), chainId: n(to) })
}

fn mint(to: Address, amount: u64) -> Call {
    Call::new(MOCK_TOKEN, &mintCall { to, amount: n(amount) })
}

async fn send(net: &mut impl Backend, from: u64, call: Call) -> Sent {
    let logs = net.transact(from, call).await.unwrap().logs;
    logs.iter().find_map(|(id, log)| Sent::from_log(*id, &log.data)).unwrap()
}

async fn relay(net: &mut impl Backend, sent: &Sent) -> Result<(), String> {
    net.transact(sent.message.destination.to(), Call::relay(sent)).await.map(drop)
}

async fn balance(net: &impl Backend, chain: u64, token: Address, owner: Address) -> u64 {
    net.read(chain, token, balanceOfCall { owner }).await.to()
}

async fn deploy(net: &mut impl Backend, chain: u64, name: &str, arguments: &[u8]) -> Address {
    let init_code = [&Bundle::embedded().get(name).unwrap().bytecode[..], arguments].concat();
    net.transact(chain, Call::create2(B256::ZERO, &init_code)).await.unwrap();
    CREATE2_FACTORY.create2_from_code(B256::ZERO, init_code)
}

/// The predeploy where there is one, and otherwise Crosstie's bridge, newly deployed and introduced.
async fn token_bridge(net: &mut impl Backend, version: Version) -> Address {
    if version == Version::Classic {
        return TOKEN_BRIDGE;
    }
    let bridge = CROSSTIE_TOKEN_BRIDGE;
    let refusal = net.transact(A, transfer(TOKEN_BRIDGE, MOCK_TOKEN, 0, B)).await.unwrap_err();
    assert_contains(refusal, "Proxy: implementation not initialized");
    for chain in [A, B] {
        assert_eq!(
            deploy(net, chain, "CrosstieTokenBridge", &MESSENGER.abi_encode()).await,
            bridge
        );
    }
    for (from, to) in [(A, B), (B, A)] {
        let refusal = net.transact(to, transfer(bridge, MOCK_TOKEN, 0, from)).await.unwrap_err();
        assert_contains(refusal, "NotIntroduced");
        let sent = send(net, from, Call::new(bridge, &introduceCall { destination: n(to) })).await;
        relay(net, &sent).await.unwrap();
    }
    bridge
}

pub(super) async fn tokens_arrive_in_any_order_and_once(net: &mut impl Backend, version: Version) {
    let bridge = token_bridge(net, version).await;
    net.transact(A, mint(me(), 10)).await.unwrap();
    let first = send(net, A, transfer(bridge, MOCK_TOKEN, 1, B)).await;
    let second = send(net, A, transfer(bridge, MOCK_TOKEN, 2, B)).await;
    assert_eq!(net.read(A, MOCK_TOKEN, totalSupplyCall {}).await, n(7));
    for (sent, total) in [(&second, 2), (&first, 3)] {
        relay(net, sent).await.unwrap();
        assert_eq!(relay(net, sent).await.unwrap_err(), "MessageAlreadyRelayed()");
        assert_eq!(balance(net, B, MOCK_TOKEN, me()).await, total);
    }
    assert_eq!(
        net.transact(A, Call::relay(&first)).await.unwrap_err(),
        "MessageDestinationNotRelayChain()"
    );
}

pub(super) async fn eth_arrives_even_at_a_contract_that_refuses_it(
    net: &mut impl Backend,
    _: Version,
) {
    for to in [HOLDER, MOCK_TOKEN] {
        let call =
            Call { value: n(5), ..Call::new(ETH_BRIDGE, &sendETHCall { to, chainId: n(B) }) };
        let sent = send(net, A, call).await;
        relay(net, &sent).await.unwrap();
        assert_eq!((net.eth(A, to).await, net.eth(B, to).await), (n(0), n(5)));
    }
}

pub(super) async fn a_lockbox_token_goes_round_and_is_redeemed(
    net: &mut impl Backend,
    version: Version,
) {
    let original = deploy(net, A, "SampleERC20", &(me(), 100).abi_encode_params()).await;
    let bridge = token_bridge(net, version).await;
    let (contract, arguments) = match version {
        Version::Classic => {
            ("LockboxSuperchainERC20", ("Box", "BOX", 18, original, A).abi_encode_params())
        }
        _ => ("LockboxCrosstieERC20", ("Box", "BOX", 18, original, A, bridge).abi_encode_params()),
    };
    let lockbox = deploy(net, A, contract, &arguments).await;
    net.transact(A, Call::new(original, &approveCall { spender: lockbox, amount: n(25) }))
        .await
        .unwrap();
    net.transact(A, Call::new(lockbox, &lockAndMintCall { amount: n(25) })).await.unwrap();

    let out = send(net, A, transfer(bridge, lockbox, 10, B)).await;
    assert!(relay(net, &out).await.is_err(), "the token is not on B yet");
    deploy(net, B, contract, &arguments).await;
    relay(net, &out).await.unwrap();
    let redeem = Call::new(lockbox, &redeemAndBurnCall { amount: n(25) });
    assert_contains(net.transact(B, redeem.clone()).await.unwrap_err(), "WrongChain");

    let back = send(net, B, transfer(bridge, lockbox, 10, A)).await;
    assert_eq!(net.transact(A, redeem.clone()).await.unwrap_err(), "InsufficientBalance()");
    relay(net, &back).await.unwrap();
    net.transact(A, redeem).await.unwrap();
    assert_eq!(balance(net, A, original, me()).await, 100);
}

pub(super) async fn a_failed_delivery_can_be_repeated(net: &mut impl Backend, _: Version) {
    let sent = send(net, A, message(B, burn_message(HOLDER))).await;
    assert_eq!(relay(net, &sent).await.unwrap_err(), "InsufficientBalance()");
    net.transact(B, mint(HOLDER, 3)).await.unwrap();
    relay(net, &sent).await.unwrap();
    assert_eq!(balance(net, B, MOCK_TOKEN, HOLDER).await, 2);
}

pub(super) async fn only_real_declared_logs_of_accepted_chains_validate(
    net: &mut impl Backend,
    _: Version,
) {
    let (id, log) = net.transact(A, mint(HOLDER, 1)).await.unwrap().logs.remove(1);
    let hash = keccak256(payload(&log.data));
    let validate = |id: Identifier, hash| Call {
        access_list: id.declare(hash).access_list(),
        ..Call::new(INBOX, &validateMessageCall { id: id.into(), msgHash: hash })
    };
    for chain in [A, B] {
        assert_eq!(net.transact(chain, validate(id, hash)).await.unwrap().logs.len(), 1);
    }
    let other_list = vec![AccessListItem { address: HOLDER, storage_keys: Vec::new() }].into();
    let refused = [
        (B, Call { access_list: other_list, ..validate(id, hash) }, "NotInAccessList()"),
        (B, validate(id, B256::ZERO), "fields are not equal"),
        (B, validate(Identifier { origin: HOLDER, ..id }, hash), "fields are not equal"),
        (B, validate(Identifier { log_index: 0, ..id }, hash), "fields are not equal"),
        (B, validate(Identifier { log_index: 2, ..id }, hash), "initiating message not found"),
        (B, validate(Identifier { block_number: 9, ..id }, hash), "has no block 9"),
        (B, validate(Identifier { timestamp: 1, ..id }, hash), "does not match block timestamp"),
        (B, validate(Identifier { chain_id: n(7), ..id }, hash), "no chain found"),
        (C, validate(id, hash), "not in dependency set"),
    ];
    for (chain, call, reason) in refused {
        assert_contains(net.transact(chain, call).await.unwrap_err(), reason);
    }
}

pub(super) async fn a_message_is_valid_from_its_time_until_it_expires(
    net: &mut impl Backend,
    version: Version,
) {
    net.warp(A, 1000).await;
    let sent = send(net, A, message(B, mint_message())).await;
    assert_contains(relay(net, &sent).await.unwrap_err(), "from the future");
    net.warp(B, EXPIRY_WINDOW + 2000).await;
    assert_contains(relay(net, &sent).await.unwrap_err(), "has expired");
    net.warp(A, EXPIRY_WINDOW).await;
    if version == Version::Lagoon {
        let resend = Call::raw(MESSENGER, sent.message.resend_calldata());
        assert_eq!(net.transact(A, resend).await.unwrap_err(), "no revert data");
        // Still valid, but inside the sequencer's margin.
        let late = send(net, A, message(B, mint_message())).await;
        net.warp(B, EXPIRY_WINDOW - 3000).await;
        return assert_contains(relay(net, &late).await.unwrap_err(), "the limit is 597600s");
    }
    let resent = send(net, A, Call::raw(MESSENGER, sent.message.resend_calldata())).await;
    assert_eq!(resent.message, sent.message);
    relay(net, &resent).await.unwrap();
    assert_eq!(balance(net, B, MOCK_TOKEN, HOLDER).await, 1);
}

pub(super) async fn gas_of_a_transfer(net: &mut impl Backend, version: Version) -> u64 {
    let bridge = token_bridge(net, version).await;
    net.transact(A, mint(me(), 10)).await.unwrap();
    net.transact(A, transfer(bridge, MOCK_TOKEN, 1, B)).await.unwrap().gas_used
}
