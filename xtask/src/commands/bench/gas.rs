//! Execution gas on revm, in the steps by which upstream's contracts were measured.

mod adapters;
mod lagoon;

use alloy_primitives::{Address, B256, U256};
use anyhow::Context;
use crosstie_artifacts::abi::{mintToCall, sendERC20Call, sendETHCall};
use crosstie_chain::Call;
use crosstie_devnet::dev_account;
use crosstie_protocol::{
    Rules,
    abi::sendMessageCall,
    addresses::{ETH_BRIDGE, MESSENGER, TOKEN_BRIDGE},
};
use crosstie_sim::Simulator;

use super::{
    costs::{intrinsic, validation},
    row::{Row, Target},
    transfers::{DESTINATION, SOURCE, init_code},
};

/// Upstream's figures, from inbox 1.0.2, messenger 1.3.2, token bridge 1.0.0-beta.3 and ETH bridge
/// 1.0.1, with the largest ratio that we aim for.
const UPSTREAM: [(&str, u64, f64); 7] = [
    ("sendMessage", 32_942, 1.0),
    ("relayMessage", 36_660, 1.0),
    ("validateMessage", 4_644, 1.0),
    ("sendERC20", 57_403, 1.0),
    ("sendERC20's relay", 57_847, 0.95),
    ("sendETH", 50_132, 1.0),
    ("sendETH's relay", 122_173, 0.6),
];

/// What the ERC-7786 gateway may add to sending and delivering a message.
const GATEWAY_BUDGET: u64 = 25_000;

pub(super) fn rows() -> anyhow::Result<Vec<Row>> {
    let row = |((name, upstream, limit), ours): ((&str, u64, f64), u64)| {
        Row::new(name, "gas", ours as f64).beside(upstream as f64, Target::AtMost(limit))
    };
    let classic = UPSTREAM.into_iter().zip(measure()?).map(row);
    let lagoon = lagoon::measure()?.into_iter();
    let lagoon = lagoon.map(|(name, upstream, ours)| row(((&name, upstream, 1.0), ours)));
    let adapters =
        adapters::measure()?.into_iter().enumerate().map(|(index, (name, gas))| match index {
            0 => row(((name, GATEWAY_BUDGET, 1.0), gas)),
            _ => Row::new(name, "gas", gas as f64),
        });
    Ok(classic.chain(lagoon).chain(adapters).collect())
}

fn measure() -> anyhow::Result<Vec<u64>> {
    let [sender, relayer, to] = [0, 1, 2].map(|index| dev_account(index).address());
    let (amount, chain) = (U256::from(10).pow(U256::from(18)), U256::from(DESTINATION));
    let mut sim = Simulator::without_proxies(Rules::connecting([SOURCE, DESTINATION]))?;
    let code = init_code("L2NativeSuperchainERC20", &(sender, "Token", "TKN", U256::from(18)))?;
    let mut token = Address::ZERO;
    for (id, holder) in [(SOURCE, sender), (DESTINATION, to)] {
        token = sim.deploy(id, B256::ZERO, &code)?;
        let plenty = amount * U256::from(1000);
        sim.set_balance(id, holder, plenty)?;
        sim.transact(id, sender, &Call::new(token, &mintToCall { to: holder, amount: plenty }))?;
    }

    let mut figures = Vec::new();
    for send in [
        Call::new(
            MESSENGER,
            &sendMessageCall { destination: chain, target: to, message: [0xab; 100].into() },
        ),
        Call::new(TOKEN_BRIDGE, &sendERC20Call { token, to, amount, chainId: chain }),
        Call { value: amount, ..Call::new(ETH_BRIDGE, &sendETHCall { to, chainId: chain }) },
    ] {
        // The first call of all pays for making the nonce non-zero.
        sim.transact(SOURCE, sender, &send)?;
        let receipt = sim.transact(SOURCE, sender, &send)?;
        figures.push(receipt.gas_used - intrinsic(&send));
        let sent = receipt.sent().next().context("no message was sent")?;
        let relay = Call::relay(&sent);
        let validate = (send.to == MESSENGER).then(|| validation(&sent));
        sim.advance_clock(DESTINATION, sent.id.timestamp.saturating_sub(sim.clock(DESTINATION)?))?;
        for call in [relay].into_iter().chain(validate) {
            figures.push(sim.transact(DESTINATION, relayer, &call)?.gas_used - intrinsic(&call));
        }
    }
    Ok(figures)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gas_is_as_in_the_snapshot() {
        let line = |((name, ..), gas): ((&str, u64, f64), u64)| format!("{gas} {name}\n");
        let mut now: String = UPSTREAM.into_iter().zip(measure().unwrap()).map(line).collect();
        for (name, upstream, gas) in lagoon::measure().unwrap() {
            assert!(gas < upstream, "{name} takes {gas} gas, and upstream's {upstream}");
            now += &format!("{gas} {name}\n");
        }
        let adapters = adapters::measure().unwrap();
        assert!(adapters[0].1 <= GATEWAY_BUDGET, "{adapters:?}");
        now.extend(adapters.iter().map(|(name, gas)| format!("{gas} {name}\n")));
        let advice =
            "a rise needs a reason; to accept it, or a fall, put this in test/gas-snapshot.txt";
        assert!(now == include_str!("../../../../test/gas-snapshot.txt"), "{advice}:\n{now}");
    }
}
