//! `status`: how far a transaction's messages have come.

use std::time::Duration;

use alloy_primitives::B256;
use anyhow::{bail, ensure};
use crosstie_artifacts::describe_revert;
use crosstie_devnet::{NO_ACCESS_LIST, NOT_IN_ACCESS_LIST};
use crosstie_messaging::{
    Asker, Audience, Report,
    driver::{self, Wishes},
};
use serde_json::{Value, json};

use crate::{
    lanes::LaneArgs,
    network::{ChainArgs, Network, RuleArgs},
    output::Output,
    protocols::{Choice, L1Args, locate},
};

/// Show the stage of each message, deposit and withdrawal of a transaction, and why a relay would fail
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask status 0x5c50…")]
pub(crate) struct Args {
    /// The transaction that sent the messages
    #[arg(value_name = "TX_HASH")]
    transaction: B256,

    /// Also show the calls of a relay that fails, with the errors of the forge project around this folder
    #[arg(long)]
    trace: bool,

    /// Wait until all have arrived, and exit with 1 if one has not
    #[arg(long)]
    wait: bool,

    /// How long to wait
    #[arg(long, default_value_t = 60, requires = "wait", value_name = "SECONDS")]
    timeout: u64,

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
    refuse_failed(&args, &network, output).await?;
    let choice = Choice { network: &network, lane: &args.lane, rules: &args.rules };
    let mut all = json!({ "transaction": args.transaction, "messages": [], "deposits": [], "withdrawals": [] });
    let (wishes, mut late) = (Wishes::wait(Duration::from_secs(args.timeout)), Vec::new());
    for (protocol, history) in choice.everything(&args.l1, args.transaction).await? {
        let status = match args.wait {
            true => driver::complete(&*protocol, history.clone(), wishes, |_| ()).await?,
            false => driver::status(&*protocol, &history, &Asker::new(Audience::Command)).await?,
        };
        let Report { section, line, mut document } = protocol.report(&history, &status);
        output.say(&line);
        late.extend((args.wait && !status.is_success()).then_some(line));
        if args.trace {
            let trace = status.trace().await;
            trace.iter().for_each(|line| output.say(format_args!("  {line}")));
            document["trace"] = trace.into();
        }
        match &mut all[section] {
            Value::Array(list) => list.push(document),
            absent => *absent = json!([document]),
        }
    }
    output.document(&all);
    ensure!(late.is_empty(), "not everything has arrived:\n{}", late.join("\n"));
    Ok(())
}

/// Says why a transaction failed, if its node can tell. It may have been a relay.
async fn refuse_failed(args: &Args, network: &Network, output: Output) -> anyhow::Result<()> {
    let Ok((chain, receipt)) = locate(network, args.transaction).await else { return Ok(()) };
    if receipt.status == 1 {
        return Ok(());
    }
    let Ok(trace) = chain.rpc.trace_mined(args.transaction).await else { return Ok(()) };
    if args.trace {
        trace.lines().iter().for_each(|line| output.say(line));
    }
    let hint = if trace.output[..] == NOT_IN_ACCESS_LIST {
        format!(". {NO_ACCESS_LIST}")
    } else {
        String::new()
    };
    bail!(
        "transaction {} failed on chain {}, so it sent nothing: {}{hint}",
        args.transaction,
        chain.id,
        describe_revert(&trace.output)
    )
}
