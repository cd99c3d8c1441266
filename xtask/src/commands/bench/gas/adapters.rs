//! The execution gas that each adapter adds to a bare message of 100 bytes, with all that it sends in turn.

use alloy_primitives::{Address, B256, Bytes, U256, bytes};
use alloy_sol_types::sol;
use crosstie_chain::Call;
use crosstie_devnet::dev_account;
use crosstie_protocol::{
    Rules,
    abi::sendMessageCall,
    addresses::{INBOX, MESSENGER},
};
use crosstie_sim::Simulator;

use crate::commands::bench::{
    costs::intrinsic,
    transfers::{DESTINATION, SOURCE, init_code},
};

sol! {
    function addPeer(uint256 chainId);
    function openChannelTo(uint256 chainId);
    function channelTo(uint256 chainId) returns (bytes32);
    function sendUniversalPacket(bytes32 channelId, bytes32 destPortAddr, bytes appData, uint64 timeoutTimestamp);
    interface Gateway { function sendMessage(bytes recipient, bytes payload, bytes[] attributes); }
}

/// Creates a contract that answers every call with `output`.
fn answering(output: &[u8]) -> Vec<u8> {
    let copy_the_rest = bytes!("600c380380600c5f395ff300");
    [&copy_the_rest[..], &copy_the_rest[..], output].concat()
}

/// The gas of a call and of every delivery that follows from it.
fn total(sim: &mut Simulator, first: &Call) -> anyhow::Result<u64> {
    let (mut gas, mut calls) = (0, vec![(SOURCE, first.clone())]);
    while let Some((chain, call)) = calls.pop() {
        let receipt = sim.transact(chain, dev_account(0).address(), &call)?;
        gas += receipt.gas_used - intrinsic(&call);
        for sent in receipt.sent() {
            let destination = sent.message.destination.to();
            sim.advance_clock(
                destination,
                sent.id.timestamp.saturating_sub(sim.clock(destination)?),
            )?;
            calls.push((destination, Call::relay(&sent)));
        }
    }
    Ok(gas)
}

/// Each figure with its name. The gateway's is the first.
pub(super) fn measure() -> anyhow::Result<Vec<(&'static str, u64)>> {
    let (owner, mut sim) = (
        dev_account(0).address(),
        Simulator::without_proxies(Rules::connecting([SOURCE, DESTINATION]))?,
    );
    let mut deploy = |code: Vec<u8>| {
        sim.deploy(SOURCE, B256::ZERO, &code)
            .and_then(|_| sim.deploy(DESTINATION, B256::ZERO, &code))
    };
    let gateway = deploy(init_code("ERC7786Gateway", &(MESSENGER, owner))?)?;
    let promise = deploy(init_code("Promise", &(MESSENGER, INBOX))?)?;
    let dispatcher =
        deploy(init_code("VibcDispatcher", &(MESSENGER, owner, Address::ZERO, 3_000_000u64))?)?;
    let handler = deploy(init_code("UniversalChannelHandler", &(dispatcher,))?)?;
    let recipient = deploy(answering(&B256::right_padding_from(&bytes!("2432ef26"))[..]))?;
    let app = deploy(answering(
        [64, 0, 1, 64, 0].map(|word| B256::with_last_byte(word).0).as_flattened(),
    ))?;
    for (own, other) in [(SOURCE, DESTINATION), (DESTINATION, SOURCE)] {
        let chain = U256::from(other);
        sim.transact(own, owner, &Call::new(gateway, &addPeerCall { chainId: chain }))?;
        sim.transact(own, owner, &Call::new(dispatcher, &addPeerCall { chainId: chain }))?;
        sim.transact(own, owner, &Call::new(handler, &openChannelToCall { chainId: chain }))?;
    }
    let (destination, payload) = (U256::from(DESTINATION), Bytes::from([0xab; 100]));
    let bare = sendMessageCall { destination, target: recipient, message: payload.clone() };
    let interoperable =
        [&[0, 1, 0, 0, 2], &(DESTINATION as u16).to_be_bytes()[..], &[20], &recipient[..]].concat();
    let through_gateway = Gateway::sendMessageCall {
        recipient: interoperable.into(),
        payload: payload.clone(),
        attributes: Vec::new(),
    };
    let packet = sendUniversalPacketCall {
        channelId: sim.read(SOURCE, handler, channelToCall { chainId: destination })?,
        destPortAddr: app.into_word(),
        appData: payload,
        timeoutTimestamp: u64::MAX,
    };
    // The first call of each kind pays for making counters non-zero.
    let mut second = |call: Call| total(&mut sim, &call).and_then(|_| total(&mut sim, &call));
    let baseline = second(Call::new(MESSENGER, &bare))?;
    let calls = [
        ("ERC-7786 message, above a bare one", Call::new(gateway, &through_gateway)),
        ("Promise and its result, above a bare message", Call::new(promise, &bare)),
        ("Universal packet and its answer, above a bare message", Call::new(handler, &packet)),
    ];
    calls.into_iter().map(|(name, call)| Ok((name, second(call)? - baseline))).collect()
}
