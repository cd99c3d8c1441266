//! `deposit`: ETH or a token from the L1 to an L2.

use std::time::Duration;

use alloy_primitives::Address;
use anyhow::{Context, ensure};
use clap::Subcommand;
use crosstie_chain::Sender;
use crosstie_deploy::parse_address;
use crosstie_protocol::addresses::L2_STANDARD_BRIDGE;
use serde_json::json;
use tokio::time::Instant;

use crate::{
    bridging::{self, L1Args, Payout, l1ToL2TokenCall, remoteTokenCall},
    gas::GasArgs,
    keys::KeyArgs,
    network::ChainArgs,
    output::Output,
};

/// Move ETH or a token from the L1 to an L2, and wait until it is there
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask deposit eth 1.5 --to 901")]
pub(crate) struct Args {
    #[command(subcommand)]
    what: What,
}

#[derive(Subcommand)]
enum What {
    /// Deposit ETH
    #[command(after_help = "Example:\n  cargo xtask deposit eth 1.5")]
    Eth {
        #[command(flatten)]
        gas: GasArgs,
        #[command(flatten)]
        common: Common,
    },
    /// Deposit an ERC-20, approving the bridge first if need be
    #[command(
        after_help = "Example:\n  cargo xtask deposit token 0xL1TOKEN 25 --l2-token 0xL2TOKEN"
    )]
    Token {
        /// The token on the L1
        #[arg(value_parser = parse_address)]
        token: Address,
        /// Its mintable twin on the L2, for the standard bridge
        #[arg(long, value_parser = parse_address, required_unless_present = "bridge", value_name = "ADDRESS")]
        l2_token: Option<Address>,
        /// An L1TokenBridge to use instead, which knows the twin
        #[arg(long, value_parser = parse_address, conflicts_with = "l2_token", value_name = "ADDRESS")]
        bridge: Option<Address>,
        #[command(flatten)]
        common: Common,
    },
}

#[derive(clap::Args)]
struct Common {
    /// Whole tokens, such as 2.5; or the smallest unit, such as 1000wei
    amount: String,

    /// The L2 [default: the first]
    #[arg(long, value_name = "CHAIN_ID")]
    to: Option<u64>,

    /// Who receives it [default: the sender]
    #[arg(long, value_parser = parse_address, value_name = "ADDRESS")]
    recipient: Option<Address>,

    /// How long to wait for the L2
    #[arg(long, default_value_t = 600, value_name = "SECONDS")]
    timeout: u64,

    #[command(flatten)]
    l1: L1Args,

    #[command(flatten)]
    chains: ChainArgs,

    #[command(flatten)]
    key: KeyArgs,
}

pub(crate) async fn run(Args { what }: Args, output: Output) -> anyhow::Result<()> {
    let (What::Eth { common: args, .. } | What::Token { common: args, .. }) = &what;
    let rollup = args.l1.rollup(&args.chains.connect().await?, args.to).await?;
    let (l1, l2) = (&rollup.l1, &rollup.l2);
    let sender = Sender::new(l1.clone(), args.key.signer([l1], 0)?);
    let recipient = args.recipient.unwrap_or(sender.address());
    let call = match what {
        What::Eth { ref gas, .. } => {
            let payout = Payout { chain: l2, bridge: L2_STANDARD_BRIDGE, recipient };
            bridging::eth_call(rollup.contracts.bridge, payout, &args.amount, gas.gas_limit).await?
        }
        What::Token { token, l2_token, bridge, .. } => {
            // A deposit to a token that the L2's bridge cannot mint would be locked for good.
            let twin = match bridge {
                Some(bridge) => l1.rpc.read(bridge, l1ToL2TokenCall { l1Token: token }).await?,
                None => l2_token.unwrap_or_default(),
            };
            let paired = match bridge {
                Some(_) => !l2.rpc.code(twin).await?.is_empty(),
                None => {
                    l2.rpc
                        .read(twin, remoteTokenCall {})
                        .await
                        .context("--l2-token is no mintable token")?
                        == token
                }
            };
            ensure!(
                paired,
                "{twin} is not the twin of {token} on chain {}; check the addresses and --to. Nothing was sent",
                l2.id
            );
            bridging::token_call(
                &sender,
                bridge.unwrap_or(rollup.contracts.bridge),
                [token, twin],
                recipient,
                &args.amount,
                true,
            )
            .await?
        }
    };
    let receipt = sender.send(call).await.context("the deposit was not made")?;
    let transaction = receipt.transaction_hash;
    output
        .say(format_args!("sent on chain {} in {transaction}; waiting for chain {}", l1.id, l2.id));
    let deposit = rollup.deposits_of(&receipt).pop().with_context(|| {
        format!("{transaction} made no deposit to chain {}; see `status`", l2.id)
    })?;

    let (started, mut heads) = (Instant::now(), l2.rpc.heads());
    let mut derived = rollup.deposit_receipt(&deposit).await?;
    while derived.is_none() && started.elapsed() < Duration::from_secs(args.timeout) {
        heads.changed().await;
        derived = rollup.deposit_receipt(&deposit).await?;
    }
    let (line, document) = bridging::describe_deposit(&rollup, &deposit, derived.as_ref());
    output.document(&json!({ "transaction": transaction, "deposits": [document] }));
    ensure!(document["stage"] == "deposited", line);
    output.say(line);
    Ok(())
}
