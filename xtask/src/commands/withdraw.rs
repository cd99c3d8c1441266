//! `withdraw`: ETH or a token from an L2 to the L1. All its progress is on the chains, so it can be
//! stopped and resumed at any point.

use std::time::Duration;

use alloy_primitives::{Address, B256};
use anyhow::{Context, ensure};
use clap::Subcommand;
use crosstie_artifacts::command_name;
use crosstie_chain::Sender;
use crosstie_deploy::{parse_address, parse_amount};
use crosstie_messaging::{
    EventReader, Next, Protocol, Report, Status,
    driver::{Wishes, complete},
};
use crosstie_protocols::rollup::transfer::{self, Asset};
use serde_json::json;

use crate::{
    gas::GasArgs,
    keys::KeyArgs,
    network::ChainArgs,
    output::Output,
    protocols::{L1Args, locate},
};

/// Move ETH or a token from an L2 to the L1: initiate, prove and finalize
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask withdraw eth 0.5 --from 901")]
pub(crate) struct Args {
    #[command(subcommand)]
    what: What,
}

#[derive(Subcommand)]
enum What {
    /// Withdraw ETH
    #[command(after_help = "Example:\n  cargo xtask withdraw eth 0.5")]
    Eth(Payment),
    /// Withdraw an ERC-20
    #[command(after_help = "Example:\n  cargo xtask withdraw token 0xL2TOKEN 25")]
    Token {
        /// The token on the L2
        #[arg(value_parser = parse_address)]
        token: Address,
        /// An L2TokenBridge to use instead of the standard bridge
        #[arg(long, value_parser = parse_address, requires = "l1_token", value_name = "ADDRESS")]
        bridge: Option<Address>,
        /// The token on the L1, for --bridge
        #[arg(long, value_parser = parse_address, requires = "bridge", value_name = "ADDRESS")]
        l1_token: Option<Address>,
        #[command(flatten)]
        payment: Payment,
    },
    /// Prove and finalize the withdrawals that a transaction began, from wherever they are
    #[command(after_help = "Example:\n  cargo xtask withdraw resume 0x5c50…")]
    Resume {
        /// The transaction on the L2
        #[arg(value_name = "TX_HASH")]
        transaction: B256,
        /// Make the call of a withdrawal again, if it failed and the L1's messenger holds it
        #[arg(long)]
        replay: bool,
        #[command(flatten)]
        common: Common,
    },
}

#[derive(clap::Args)]
struct Payment {
    /// Whole tokens, such as 2.5; or the smallest unit, such as 1000wei
    amount: String,

    /// The L2 [default: the first]
    #[arg(long, value_name = "CHAIN_ID")]
    from: Option<u64>,

    /// Who receives it [default: the sender]
    #[arg(long, value_parser = parse_address, value_name = "ADDRESS")]
    recipient: Option<Address>,

    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
struct Common {
    /// How long to wait in all before leaving the rest to `withdraw resume`; 0 does only what can be done now
    #[arg(long, default_value_t = 600, value_name = "SECONDS")]
    timeout: u64,

    #[command(flatten)]
    gas: GasArgs,

    #[command(flatten)]
    l1: L1Args,

    #[command(flatten)]
    chains: ChainArgs,

    #[command(flatten)]
    key: KeyArgs,
}

pub(crate) async fn run(Args { what }: Args, output: Output) -> anyhow::Result<()> {
    let (What::Eth(Payment { common, .. })
    | What::Token { payment: Payment { common, .. }, .. }
    | What::Resume { common, .. }) = &what;
    let network = common.chains.connect().await?;
    // The key is read once: a password that comes through a pipe cannot be read again.
    let (rollup, receipt, signer) = match &what {
        What::Eth(payment) | What::Token { payment, .. } => {
            let rollup = common.l1.rollup(&network, payment.from).await?;
            let signer = common.key.signer([&rollup.l1, &rollup.l2], 0)?;
            let sender = Sender::new(rollup.l2.clone(), signer.clone());
            let asset = match what {
                What::Token { token, bridge, l1_token, .. } => {
                    Asset::Token { token, twin: l1_token, bridge }
                }
                _ => Asset::Eth(None),
            };
            let recipient = payment.recipient.unwrap_or(sender.address());
            let amount = |decimals| Ok(parse_amount(&payment.amount, decimals)?);
            let receipt =
                transfer::withdraw(&rollup, &sender, asset, recipient, &amount, common.timeout > 0)
                    .await?;
            let hash = receipt.transaction_hash;
            output.say(format_args!("initiated on chain {} in {hash}; if this is stopped, go on with `{} withdraw resume {hash}`", rollup.l2.id, command_name()));
            (rollup, receipt, signer)
        }
        What::Resume { transaction, .. } => {
            let (l2, receipt) = locate(&network, *transaction).await?;
            let rollup = common.l1.rollup(&network, Some(l2.id)).await?;
            let signer = common.key.signer([&rollup.l1], 0)?;
            (rollup, receipt, signer)
        }
    };
    let transaction = receipt.transaction_hash;
    let withdrawals = EventReader::new(&rollup, &rollup.l2).sent_by(&receipt).await?;
    ensure!(!withdrawals.is_empty(), "transaction {transaction} began no withdrawal");

    let wishes = Wishes {
        signer: Some(&signer),
        gas: common.gas.policy(),
        remedy: matches!(what, What::Resume { replay: true, .. }),
        ..Wishes::wait(Duration::from_secs(common.timeout))
    };
    let (mut documents, mut failures, mut unfinished) = (Vec::new(), Vec::new(), Vec::new());
    for history in withdrawals {
        let (mut shown, mut last) = (String::new(), format!("the withdrawal of {transaction}"));
        let show = |status: &Status| {
            last = rollup.report(&history, status).line;
            // A failure is shown once, as the error.
            if last != shown && (status.name != "failed" || matches!(status.next, Next::Send(_))) {
                output.say(&last);
                shown.clone_from(&last);
            }
        };
        let status = complete(&rollup, history.clone(), wishes, show).await.context(last)?;
        let Report { line, document, .. } = rollup.report(&history, &status);
        match status.next {
            _ if status.is_success() => {}
            Next::Done | Next::Blocked => failures.push(line),
            _ => unfinished.push(line),
        }
        documents.push(document);
    }
    output.document(&json!({ "transaction": transaction, "withdrawals": documents }));
    ensure!(failures.is_empty(), failures.join("\n"));
    ensure!(
        common.timeout == 0 || unfinished.is_empty(),
        "{}\nnot finalized yet, and not lost; go on with `{} withdraw resume {transaction}`",
        unfinished.join("\n"),
        command_name()
    );
    Ok(())
}
