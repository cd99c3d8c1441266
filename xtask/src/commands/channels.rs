//! `channels`: a vIBC Dispatcher's channels.

use alloy_primitives::Address;
use anyhow::Context;
use crosstie_deploy::parse_address;
use crosstie_protocols::interop::adapters::{Channel, channels};
use serde_json::json;

use crate::{
    network::ChainArgs,
    output::{Output, note},
};

/// List the vIBC channels of each chain, with their state
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask channels")]
pub(crate) struct Args {
    /// The VibcDispatcher [default: the local devnet's]
    #[arg(long, value_parser = parse_address, value_name = "ADDRESS")]
    dispatcher: Option<Address>,

    /// How many of each chain's latest channels to list
    #[arg(long, default_value_t = 200, value_name = "N")]
    limit: u64,

    #[command(flatten)]
    chains: ChainArgs,
}

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let (network, mut all) = (args.chains.connect().await?, Vec::new());
    let dispatcher = args.dispatcher.or(network.contract("VibcDispatcher"));
    let dispatcher =
        dispatcher.context("give --dispatcher, or start the devnet with `--with vibc`")?;
    for chain in network.chains.values() {
        let (own, count) = channels(chain, dispatcher, args.limit).await?;
        if count > args.limit {
            note(format_args!(
                "chain {} has {count} channels; raise --limit to see the older ones",
                chain.id
            ));
        }
        all.extend(own);
    }
    for channel @ Channel { chain_id, channel_id, port, state, ordering, packets_sent, .. } in &all
    {
        let other = channel.counterparty_channel_id.as_deref().unwrap_or("no channel yet");
        output.say(format_args!(
            "{channel_id} of {port} on {chain_id}, to {other} of {} on {}: {state}, {ordering}, {packets_sent} sent",
            channel.counterparty_port, channel.counterparty_chain_id
        ));
    }
    output.document(&json!({ "channels": all }));
    Ok(())
}
