//! `deposit`: ETH or a token from the L1 to an L2.

use std::time::Duration;

use alloy_primitives::Address;
use anyhow::{Context, ensure};
use clap::Subcommand;
use crosstie_chain::Sender;
use crosstie_deploy::{parse_address, parse_amount};
use crosstie_messaging::{
    EventReader, Protocol, Report,
    driver::{Wishes, complete},
};
use crosstie_protocols::rollup::transfer::{self, Asset};
use serde_json::json;

use crate::{gas::GasArgs, keys::KeyArgs, network::ChainArgs, output::Output, protocols::L1Args};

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
    let asset = match what {
        What::Eth { ref gas, .. } => Asset::Eth(gas.gas_limit),
        What::Token { token, l2_token, bridge, .. } => {
            Asset::Token { token, twin: l2_token, bridge }
        }
    };
    let amount = |decimals| Ok(parse_amount(&args.amount, decimals)?);
    let receipt = transfer::deposit(&rollup, &sender, asset, recipient, &amount).await?;
    let transaction = receipt.transaction_hash;
    output
        .say(format_args!("sent on chain {} in {transaction}; waiting for chain {}", l1.id, l2.id));
    let deposit =
        EventReader::new(&rollup, l1).sent_by(&receipt).await?.pop().with_context(|| {
            format!("{transaction} made no deposit to chain {}; see `status`", l2.id)
        })?;

    let wishes = Wishes::wait(Duration::from_secs(args.timeout));
    let status = complete(&rollup, deposit.clone(), wishes, |_| ()).await?;
    let Report { line, document, .. } = rollup.report(&deposit, &status);
    output.document(&json!({ "transaction": transaction, "deposits": [document] }));
    ensure!(status.is_success(), line);
    output.say(line);
    Ok(())
}
