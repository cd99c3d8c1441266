//! `status`: how far a transaction's messages have come.

use alloy_primitives::B256;
use crosstie_messaging::{Asker, Audience, Report, driver};
use serde_json::{Value, json};

use crate::{
    lanes::LaneArgs,
    network::{ChainArgs, RuleArgs},
    output::Output,
    protocols::{Choice, L1Args},
};

/// Show the stage of each message, deposit and withdrawal of a transaction, and why a relay would fail
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask status 0x5c50…")]
pub(crate) struct Args {
    /// The transaction that sent the messages
    #[arg(value_name = "TX_HASH")]
    transaction: B256,

    #[command(flatten)]
    rules: RuleArgs,

    #[command(flatten)]
    l1: L1Args,

    #[command(flatten)]
    chains: ChainArgs,

    #[command(flatten)]
    lane: LaneArgs,
}

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let network = args.chains.connect().await?;
    let choice = Choice { network: &network, lane: &args.lane, rules: &args.rules };
    let mut all = json!({ "transaction": args.transaction, "messages": [], "deposits": [], "withdrawals": [] });
    for (protocol, history) in choice.everything(&args.l1, args.transaction).await? {
        let status = driver::status(&*protocol, &history, &Asker::new(Audience::Command)).await?;
        let Report { section, line, document } = protocol.report(&history, &status);
        output.say(line);
        match &mut all[section] {
            Value::Array(list) => list.push(document),
            absent => *absent = json!([document]),
        }
    }
    output.document(&all);
    Ok(())
}
