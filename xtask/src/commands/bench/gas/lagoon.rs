//! The same steps on Lagoon's contracts, with and without their proxies.

use alloy_primitives::U256;
use anyhow::Context;
use crosstie_artifacts::abi::{refundETHCall, sendETHCall};
use crosstie_devnet::dev_account;
use crosstie_protocol::{
    Call, Rules, Version,
    abi::sendMessageCall,
    addresses::{ETH_BRIDGE, MESSENGER},
};
use crosstie_sim::Simulator;

use crate::commands::bench::{
    costs::{intrinsic, validation},
    transfers::{DESTINATION, SOURCE},
};

/// Upstream's figures, behind proxies and without, from inbox 1.1.0, messenger 2.1.0 and ETH bridge 2.0.0.
const UPSTREAM: [(&str, [u64; 2]); 7] = [
    ("first sendMessage", [77_418, 72_393]),
    ("sendMessage", [60_318, 55_293]),
    ("relayMessage", [46_914, 36_816]),
    ("validateMessage", [9_705, 4_695]),
    ("sendETH", [89_627, 74_654]),
    ("sendETH's relay", [145_016, 124_478]),
    ("refundETH", [127_526, 112_559]),
];

/// Each step's name, upstream's gas and ours.
pub(super) fn measure() -> anyhow::Result<Vec<(String, u64, u64)>> {
    let rules = Rules::connecting([SOURCE, DESTINATION]).with_version(Version::Lagoon);
    let networks = [
        ("behind proxies", Simulator::with_rules(rules.clone())?),
        ("no proxies", Simulator::without_proxies(rules)?),
    ];
    let mut rows = Vec::new();
    for (column, (kind, sim)) in networks.into_iter().enumerate() {
        for ((step, upstream), gas) in UPSTREAM.into_iter().zip(steps(sim)?) {
            rows.push((format!("Lagoon's {step}, {kind}"), upstream[column], gas));
        }
    }
    Ok(rows)
}

fn steps(mut sim: Simulator) -> anyhow::Result<Vec<u64>> {
    let [sender, to] = [0, 2].map(|index| dev_account(index).address());
    let (amount, chain) = (U256::from(10).pow(U256::from(18)), U256::from(DESTINATION));
    sim.add_l1(1, 0)?;
    sim.set_balance(SOURCE, sender, amount * U256::from(1000))?;
    sim.set_balance(DESTINATION, to, amount)?;
    let mut figures = Vec::new();
    let mut step = |sim: &mut Simulator, chain, call: &Call| {
        let receipt = sim.transact(chain, sender, call)?;
        figures.push(receipt.gas_used - intrinsic(call));
        anyhow::Ok(receipt.sent().next())
    };

    let message = sendMessageCall { destination: chain, target: to, message: [0xab; 100].into() };
    step(&mut sim, SOURCE, &Call::new(MESSENGER, &message))?;
    let sent =
        step(&mut sim, SOURCE, &Call::new(MESSENGER, &message))?.context("nothing was sent")?;
    step(&mut sim, DESTINATION, &Call::relay(&sent))?;
    step(&mut sim, DESTINATION, &validation(&sent))?;

    let send = Call { value: amount, ..Call::new(ETH_BRIDGE, &sendETHCall { to, chainId: chain }) };
    let lost =
        sim.transact(SOURCE, sender, &send)?.sent().next().context("nothing was sent")?.message;
    let sent = step(&mut sim, SOURCE, &send)?.context("nothing was sent")?;
    step(&mut sim, DESTINATION, &Call::relay(&sent))?;
    sim.prove_expiry(lost.hash())?;
    let refund = refundETHCall { destination: chain, nonce: lost.nonce, to, amount };
    step(&mut sim, SOURCE, &Call::new(ETH_BRIDGE, &refund))?;
    Ok(figures)
}
