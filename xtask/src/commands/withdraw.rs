//! `withdraw`: ETH or a token from an L2 to the L1. All its progress is on the chains, so it can be
//! stopped and resumed at any point.

use std::time::Duration;

use alloy_primitives::{Address, B256};
use anyhow::{Context, bail, ensure};
use clap::Subcommand;
use crosstie_chain::{GasLimit, Receipt, Sender};
use crosstie_deploy::parse_address;
use crosstie_protocol::{
    addresses::L2_STANDARD_BRIDGE,
    rollup::{L1Contracts, Withdrawal},
};
use crosstie_services::{
    command_name,
    rollup::{Failure, Rollup, Stage, is_premature},
};
use serde_json::json;
use tokio::time::Instant;

use crate::{
    bridging::{self, L1Args, Payout, remoteTokenCall},
    gas::GasArgs,
    keys::KeyArgs,
    network::{ChainArgs, Network},
    output::Output,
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
            let receipt = initiate(&what, payment, &rollup, &sender).await?;
            let hash = receipt.transaction_hash;
            output.say(format_args!("initiated on chain {} in {hash}; if this is stopped, go on with `{} withdraw resume {hash}`", rollup.l2.id, command_name()));
            (rollup, receipt, signer)
        }
        What::Resume { transaction, .. } => {
            let (l2, receipt) = find(&network, *transaction).await?;
            let rollup = common.l1.rollup(&network, Some(l2)).await?;
            let signer = common.key.signer([&rollup.l1], 0)?;
            (rollup, receipt, signer)
        }
    };
    let (transaction, withdrawals) = (receipt.transaction_hash, Rollup::withdrawals_of(&receipt));
    ensure!(!withdrawals.is_empty(), "transaction {transaction} began no withdrawal");

    let sender = Sender::new(rollup.l1.clone(), signer);
    let wishes = Wishes {
        replay: matches!(what, What::Resume { replay: true, .. }),
        gas: common.gas.limit(),
        started: Instant::now(),
        timeout: Duration::from_secs(common.timeout),
    };
    let mut documents = Vec::new();
    let (mut failures, mut unfinished) = (Vec::new(), Vec::new());
    for withdrawal in &withdrawals {
        let stage = complete(&rollup, &sender, &receipt, withdrawal, wishes, output).await?;
        let (line, document) =
            bridging::describe_withdrawal(&rollup, transaction, withdrawal, stage);
        match stage {
            Stage::Finalized { confirmed: true } => {}
            Stage::Failed(_) | Stage::Finalized { .. } => failures.push(line),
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

/// Begins a withdrawal, unless something shows that it could not be finished.
async fn initiate(
    what: &What,
    payment: &Payment,
    rollup: &Rollup,
    sender: &Sender,
) -> anyhow::Result<Receipt> {
    let (account, l1) = (sender.address(), &rollup.l1);
    let recipient = payment.recipient.unwrap_or(account);
    if let Some(obstacle) = rollup.obstacle().await? {
        bail!("nothing was sent, because the withdrawal could not be proven: {obstacle}");
    }
    let L1Contracts { portal, messenger, bridge, .. } = rollup.contracts;
    ensure!(
        ![portal, messenger, bridge].contains(&recipient),
        "{recipient} is a part of the bridge, which could never pass it on; change --recipient. Nothing was sent"
    );
    // A devnet can finish a withdrawal by itself.
    ensure!(
        payment.common.timeout == 0 || l1.is_dev || !l1.rpc.balance(account).await?.is_zero(),
        "{account} has no ETH on chain {} to prove and finalize with; fund it, or give --timeout 0 and resume with another key. Nothing was sent",
        l1.id
    );
    let call = match *what {
        What::Token { token, bridge, l1_token, .. } => {
            let twin = match l1_token {
                Some(twin) => twin,
                None => sender
                    .chain()
                    .rpc
                    .read(token, remoteTokenCall {})
                    .await
                    .context("that is no token of the standard bridge")?,
            };
            ensure!(
                !l1.rpc.code(twin).await?.is_empty(),
                "the token's twin {twin} has no code on chain {}, so it could never be paid out. Nothing was sent",
                l1.id
            );
            bridging::token_call(
                sender,
                bridge.unwrap_or(L2_STANDARD_BRIDGE),
                [token, twin],
                recipient,
                &payment.amount,
                bridge.is_some(),
            )
            .await?
        }
        _ => {
            let payout = Payout { chain: l1, bridge, recipient };
            bridging::eth_call(L2_STANDARD_BRIDGE, payout, &payment.amount, None).await?
        }
    };
    sender.send(call).await.context("the withdrawal was not made")
}

async fn find(network: &Network, transaction: B256) -> anyhow::Result<(u64, Receipt)> {
    for chain in network.chains.values() {
        if let Some(receipt) = chain.rpc.receipt(transaction).await? {
            return Ok((chain.id, receipt));
        }
    }
    bail!(
        "transaction {transaction} is not mined on any of the chains {:?}; give the hash of the one on the L2",
        network.order
    )
}

/// How the user wants withdrawals finished.
#[derive(Clone, Copy)]
struct Wishes {
    replay: bool,
    gas: GasLimit,
    started: Instant,
    timeout: Duration,
}

/// Takes one withdrawal as far as time allows, and shows each stage.
async fn complete(
    rollup: &Rollup,
    sender: &Sender,
    begun: &Receipt,
    withdrawal: &Withdrawal,
    Wishes { mut replay, gas, started, timeout }: Wishes,
    output: Output,
) -> anyhow::Result<Stage> {
    let (mut heads, mut shown, mut failed) = (rollup.l1.rpc.heads(), String::new(), None);
    loop {
        let stage = rollup.stage(withdrawal, begun.block_number, Some(sender.address())).await?;
        let (line, _) =
            bridging::describe_withdrawal(rollup, begun.transaction_hash, withdrawal, stage);
        // A call may fail because somebody else made it first; then the stage has moved.
        if let Some(error) = failed.take().filter(|_| line == shown) {
            return Err(anyhow::Error::from(error).context(line));
        }
        let call = match stage {
            Stage::Failed(Failure::Replayable) if std::mem::take(&mut replay) => {
                Some(rollup.replay(withdrawal))
            }
            Stage::Failed(_) => return Ok(stage),
            stage => rollup.next_call(withdrawal, stage).await?,
        };
        if line != shown {
            output.say(&line);
            shown = line;
        }
        if let Some(call) = call {
            // A proof runs no stranger's code.
            let gas = if let Stage::ReadyToProve(_) = stage { GasLimit::Estimated } else { gas };
            match sender.send_with(call, gas).await {
                Err(error) if is_premature(&error) => {}
                outcome => {
                    failed = outcome.err();
                    continue;
                }
            }
        }
        if matches!(stage, Stage::Finalized { .. }) || started.elapsed() >= timeout {
            return Ok(stage);
        }
        heads.changed().await;
    }
}
