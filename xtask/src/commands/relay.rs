//! `relay`: deliver a transaction's messages by hand.

use std::time::Duration;

use alloy_primitives::B256;
use alloy_signer_local::PrivateKeySigner;
use anyhow::{Context, ensure};
use crosstie_chain::{Call, Error, Sender};
use crosstie_protocol::{Invalid, Sent};
use crosstie_services::stage::{self, Routes, Stage};
use serde_json::json;
use tokio::time::{Instant, sleep};

use crate::{
    gas::GasArgs,
    keys::KeyArgs,
    lanes::LaneArgs,
    messages,
    network::{ChainArgs, Network, RuleArgs},
    output::Output,
};

/// How long to wait for a message that is not yet due.
const PATIENCE: Duration = Duration::from_secs(60);
/// The pause before a delivery is offered again to a sequencer that was not ready for it.
const SEQUENCER_RETRY: Duration = Duration::from_secs(1);

/// Deliver the messages that a transaction sent
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask relay 0x5c50…")]
pub(crate) struct Args {
    /// The transaction that sent the messages
    #[arg(value_name = "TX_HASH")]
    transaction: B256,

    /// Send an expired message again on its source, and then deliver it; not on Lagoon
    #[arg(long)]
    resend: bool,

    #[command(flatten)]
    gas: GasArgs,

    #[command(flatten)]
    rules: RuleArgs,

    #[command(flatten)]
    chains: ChainArgs,

    #[command(flatten)]
    key: KeyArgs,

    #[command(flatten)]
    lane: LaneArgs,
}

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let network = args.chains.connect().await?;
    let signer = args.key.signer(network.chains.values(), 0)?;
    let (routes, all) = messages::find(&network, &args.lane, &args.rules, args.transaction).await?;
    args.lane.require_attesters(&routes.lane)?;
    let (mut documents, mut undelivered) = (Vec::new(), Vec::new());
    for sent in all {
        let stage = deliver(&network, &routes, &signer, sent.clone(), &args).await?;
        match stage {
            Stage::Relayed(_) => output.say(messages::line(&sent, &stage)),
            _ => undelivered.push(messages::line(&sent, &stage)),
        }
        documents.push(messages::to_json(&sent, &stage));
    }
    output.document(&json!({ "transaction": args.transaction, "messages": documents }));
    ensure!(undelivered.is_empty(), undelivered.join("\n"));
    Ok(())
}

/// Takes a message as far as it can go.
async fn deliver(
    network: &Network,
    routes: &Routes,
    signer: &PrivateKeySigner,
    mut sent: Sent,
    args: &Args,
) -> anyhow::Result<Stage> {
    let (started, mut resend) = (Instant::now(), args.resend);
    loop {
        let stage = routes.stage(&sent, signer.address()).await?;
        let Ok(destination) = network.chain(sent.message.destination.saturating_to()) else {
            return Ok(stage);
        };
        match stage {
            Stage::Ready(call) => {
                let sender = Sender::new(destination.clone(), signer.clone());
                match sender.send_with(call, args.gas.limit()).await {
                    Ok(receipt) => return Ok(Stage::Relayed(Some(receipt.transaction_hash))),
                    // Somebody else may have relayed it meanwhile.
                    Err(error @ (Error::Reverted(_) | Error::Failed(_))) => {
                        return match routes.stage(&sent, signer.address()).await? {
                            Stage::Ready(_) => Err(error.into()),
                            stage => Ok(stage),
                        };
                    }
                    Err(Error::Sequencer { refusal, .. })
                        if refusal.is_temporary() && started.elapsed() < PATIENCE =>
                    {
                        sleep(SEQUENCER_RETRY).await
                    }
                    Err(error @ Error::Sequencer { refusal, .. }) if refusal.is_temporary() => {
                        return Ok(Stage::Waiting(format!("{error}; try again later")));
                    }
                    Err(error @ Error::Sequencer { .. }) => {
                        return Ok(Stage::Failing(error.to_string()));
                    }
                    Err(error) => return Err(error.into()),
                }
            }
            Stage::Invalid(Invalid::Expired { .. }) if std::mem::take(&mut resend) => {
                let source = network.chain(sent.id.chain_id.to())?;
                if source.is_dev {
                    // Or the new log could be as old as the first, by the destination's clock.
                    source.rpc.advance_clock_to(destination.rpc.clock().await?).await?;
                }
                let call = Call::raw(sent.id.origin, sent.message.resend_calldata());
                let receipt = Sender::new(source.clone(), signer.clone()).send(call).await?;
                sent = stage::messages_of(source, sent.id.origin, &receipt)
                    .await?
                    .pop()
                    .context("resending logged no message")?;
            }
            Stage::Invalid(Invalid::FromTheFuture { .. } | Invalid::TooEarly { .. })
                if started.elapsed() < PATIENCE =>
            {
                if destination.is_dev {
                    destination.rpc.advance_clock_to(sent.id.timestamp).await?;
                }
                destination.rpc.heads().changed().await;
            }
            settled => return Ok(settled),
        }
    }
}
