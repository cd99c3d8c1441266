//! Shows that the sample token crosses.

use std::time::Duration;

use alloy_primitives::{Address, U256, uint};
use crosstie_artifacts::abi::{balanceOfCall, mintToCall};
use crosstie_chain::{Call, Sender, Signer};
use crosstie_deploy::format_amount;
use crosstie_protocols::interop::{
    Interop, Lane,
    transfer::{self, Payload},
};

use crate::{network::Network, output::Output};

/// Mints on the first chain, and moves that to the second and back.
pub(super) async fn run(
    network: &Network,
    token: Address,
    signer: &Signer,
    output: Output,
) -> anyhow::Result<()> {
    const AMOUNT: U256 = uint!(100_000000000000000000_U256);
    let [a, b, ..] = network.order[..] else { return Ok(()) };
    let (owner, chains) = (signer.address(), network.chains.clone());
    let interop = Interop::new(chains, network.rules(None).await?, Lane::Native);
    let sender = |id| anyhow::Ok(Sender::new(network.chain(id)?.clone(), signer.clone()));
    let balance = async |id| {
        anyhow::Ok(format_amount(
            network.chain(id)?.rpc.read(token, balanceOfCall { owner }).await?,
            18,
        ))
    };
    let shown = format_amount(AMOUNT, 18);
    sender(a)?.send(Call::new(token, &mintToCall { to: owner, amount: AMOUNT })).await?;
    output.say(format_args!("Minted {shown} tokens on {a}."));
    for (from, to) in [(a, b), (b, a)] {
        let payload = Payload::Token { token, recipient: owner, amount: AMOUNT };
        let sent = transfer::send(&sender(from)?, network.chain(to)?, &interop, payload).await?;
        transfer::delivered(&interop, &sent, Duration::from_secs(60 + interop.rules.delay)).await?;
        output.say(format_args!(
            "Moved {shown} from {from} to {to}. Balances: {} on {a}, {} on {b}.",
            balance(a).await?,
            balance(b).await?
        ));
    }
    Ok(())
}
