//! `agglayer bridge`: deposits and claims.

use std::time::Duration;

use alloy_primitives::{Address, B256, Bytes, U256};
use anyhow::{Context, bail, ensure};
use crosstie_chain::{Call, Error, Receipt, Sender};
use crosstie_deploy::parse_address;
use crosstie_messaging::{Asker, Audience, EventReader, Next, Protocol, Wait, driver};
use crosstie_protocols::agglayer::{Network, Transfer};
use serde_json::json;
use tokio::time::Instant;

use super::Networks;
use crate::{keys::KeyArgs, output::Output};

/// How long a claim waits for its exit root.
const PATIENCE: Duration = Duration::from_secs(60);

/// Send an asset or a message, or claim one
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask agglayer bridge asset -n 0 -d 1 --amount 1000")]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Send ether or a token
    #[command(after_help = "Example:\n  cargo xtask agglayer bridge asset -n 0 -d 1 --amount 1000")]
    Asset {
        /// The amount, in wei or the token's smallest unit
        #[arg(short, long, value_parser = parse_wei)]
        amount: U256,
        /// The token on the source; the zero address is its own coin
        #[arg(short, long, visible_alias = "token", value_parser = parse_address, default_value_t, value_name = "ADDRESS")]
        token_address: Address,
        /// The recipient [default: the sender]
        #[arg(long, value_parser = parse_address, value_name = "ADDRESS")]
        to_address: Option<Address>,
        #[command(flatten)]
        route: Route,
    },
    /// Send a message to a contract's onMessageReceived
    #[command(
        after_help = "Example:\n  cargo xtask agglayer bridge message -n 0 -d 1 --target 0xRECEIVER --data 0x1234"
    )]
    Message {
        #[command(flatten)]
        call: Target,
        /// The ether that goes with it, in wei
        #[arg(short, long, visible_alias = "msg-value", value_parser = parse_wei, default_value_t)]
        amount: U256,
        #[command(flatten)]
        route: Route,
    },
    /// Send an asset, and a call that may spend it
    #[command(
        after_help = "Example:\n  cargo xtask agglayer bridge bridge-and-call -n 0 -d 1 --amount 1000 --target 0xAPP --data 0x1234 --fallback 0xME"
    )]
    BridgeAndCall {
        /// The token on the source; the zero address is its own coin
        #[arg(long, visible_alias = "token-address", value_parser = parse_address, default_value_t, value_name = "ADDRESS")]
        token: Address,
        /// The amount, in wei or the token's smallest unit
        #[arg(short, long, value_parser = parse_wei)]
        amount: U256,
        #[command(flatten)]
        call: Target,
        /// Who gets what the call does not spend
        #[arg(long, visible_alias = "fallback-address", value_parser = parse_address, value_name = "ADDRESS")]
        fallback: Address,
        /// If given, it must be the amount for the source's coin, and 0 for a token
        #[arg(long, value_parser = parse_wei, value_name = "WEI")]
        msg_value: Option<U256>,
        /// The BridgeExtension [default: the local devnet's]
        #[arg(long, value_parser = parse_address, value_name = "ADDRESS")]
        extension: Option<Address>,
        #[command(flatten)]
        route: Route,
    },
    /// Claim a deposit on its destination
    #[command(
        after_help = "Example:\n  cargo xtask agglayer bridge claim -n 1 -s 0 --tx-hash 0x5c50…"
    )]
    Claim(Claim),
    /// Ask a bridge
    #[command(
        subcommand,
        after_help = "Example:\n  cargo xtask agglayer bridge utils is-claimed -n 1 -s 0 --index 0"
    )]
    Utils(Utils),
}

#[derive(clap::Subcommand)]
enum Utils {
    /// Say whether a deposit has been claimed
    #[command(
        after_help = "Example:\n  cargo xtask agglayer bridge utils is-claimed -n 1 -s 0 --index 0"
    )]
    IsClaimed {
        /// The destination
        #[arg(short, long, visible_alias = "network", value_name = "NETWORK")]
        network_id: u32,
        /// The deposit count
        #[arg(long)]
        index: u32,
        /// The source
        #[arg(short, long, visible_alias = "source-network", value_name = "NETWORK")]
        source_network_id: u32,
        #[command(flatten)]
        networks: Networks,
    },
}

#[derive(clap::Args)]
struct Target {
    /// The contract on the destination
    #[arg(short, long, visible_alias = "to-address", value_parser = parse_address, value_name = "ADDRESS")]
    target: Address,
    /// The data, in hex
    #[arg(long, visible_alias = "call-data", value_name = "HEX")]
    data: Bytes,
}

#[derive(clap::Args)]
struct Route {
    /// The source: 0 is the L1, and the L2s are 1 on
    #[arg(short, long, visible_alias = "network", value_name = "NETWORK")]
    network_id: u32,
    /// The destination
    #[arg(short, long, visible_alias = "destination-network", value_name = "NETWORK")]
    destination_network_id: u32,
    #[command(flatten)]
    payer: Payer,
}

#[derive(clap::Args)]
struct Claim {
    /// The destination
    #[arg(short, long, visible_alias = "network", value_name = "NETWORK")]
    network_id: u32,
    /// The source
    #[arg(short, long, visible_alias = "source-network", value_name = "NETWORK")]
    source_network_id: u32,
    /// The transaction that made the deposit
    #[arg(short, long, value_name = "HASH")]
    tx_hash: B256,
    /// Which of its deposits [default: its first asset, or else its first message]
    #[arg(short = 'c', long, value_name = "COUNT")]
    deposit_count: Option<u32>,
    /// Accepted and ignored: the data comes from the deposit's log
    #[arg(long, value_name = "HEX")]
    data: Option<Bytes>,
    /// Accepted and ignored: the bridge pays a message's ether
    #[arg(long, value_parser = parse_wei, value_name = "WEI")]
    msg_value: Option<U256>,
    #[command(flatten)]
    payer: Payer,
}

#[derive(clap::Args)]
struct Payer {
    /// The transaction's gas limit [default: by simulation]
    #[arg(long, value_name = "GAS")]
    gas_limit: Option<u64>,
    /// The price of gas, in wei [default: the market's]
    #[arg(long, value_name = "WEI")]
    gas_price: Option<u128>,
    #[command(flatten)]
    networks: Networks,
    #[command(flatten)]
    key: KeyArgs,
}

fn parse_wei(text: &str) -> Result<U256, &'static str> {
    let digits = Some(text.trim()).filter(|text| !text.is_empty());
    digits
        .and_then(|digits| U256::from_str_radix(digits, 10).ok())
        .ok_or("write a whole number of wei, in decimal; one ether is 1000000000000000000")
}

impl Payer {
    fn sender(&self, network: &Network) -> anyhow::Result<Sender> {
        let sender = Sender::new(network.chain.clone(), self.key.signer([&network.chain], 0)?);
        Ok(match self.gas_price {
            Some(price) => sender.with_gas_price(price),
            None => sender,
        })
    }

    /// Sends a call with the given gas limit, or else with `found`, or else with an estimate.
    async fn send(
        &self,
        sender: &Sender,
        call: Call,
        found: Option<u64>,
    ) -> Result<Receipt, Error> {
        let Some(limit) = self.gas_limit.or(found) else { return sender.send(call).await };
        let needed = sender.estimate(std::slice::from_ref(&call)).await.remove(0)?;
        if needed > limit {
            return Err(Error::GasLimitTooLow { limit, needed });
        }
        sender.submit(vec![(call, limit)]).await?.remove(0)
    }
}

pub(super) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    match args.command {
        Command::Asset { amount, token_address: token, to_address, route } => {
            deposit(&route, output, |sender, _| {
                Ok(Transfer::Asset { token, amount, to: to_address.unwrap_or(sender) })
            })
            .await
        }
        Command::Message { call: Target { target, data }, amount: value, route } => {
            deposit(&route, output, |_, _| Ok(Transfer::Message { target, data, value })).await
        }
        Command::BridgeAndCall {
            token,
            amount,
            call: Target { target, data },
            fallback,
            msg_value,
            extension,
            route,
        } => {
            let due = if token.is_zero() { amount } else { U256::ZERO };
            ensure!(
                msg_value.is_none_or(|value| value == due),
                "the call gets only the asset, so --msg-value must be {due}; drop it"
            );
            deposit(&route, output, |_, found| {
                let extension = extension
                    .or(found)
                    .context("the BridgeExtension is not known; give --extension")?;
                Ok(Transfer::AssetAndCall { extension, token, amount, target, data, fallback })
            })
            .await
        }
        Command::Claim(args) => claim(args, output).await,
        Command::Utils(Utils::IsClaimed {
            network_id,
            index,
            source_network_id: source,
            networks,
        }) => {
            let is_claimed =
                networks.connect().await?.0.network(network_id)?.is_claimed(source, index).await?;
            let state = if is_claimed { "claimed" } else { "not claimed" };
            output.say(format_args!(
                "Deposit {index} of network {source} is {state} on network {network_id}"
            ));
            output.document(&json!({ "network": network_id, "bridge_index": index, "source_network": source, "is_claimed": is_claimed }));
            Ok(())
        }
    }
}

/// `transfer` is given the sender's address and a devnet's extension.
async fn deposit(
    route: &Route,
    output: Output,
    transfer: impl FnOnce(Address, Option<Address>) -> anyhow::Result<Transfer>,
) -> anyhow::Result<()> {
    let (agglayer, network) = route.payer.networks.connect().await?;
    let sender = route.payer.sender(agglayer.network(route.network_id)?)?;
    let transfer = transfer(sender.address(), network.contract("BridgeExtension"))?;
    let mut calls = agglayer
        .prepare(&sender, route.destination_network_id, transfer)
        .await
        .context("nothing was sent")?;
    let last = calls.pop().expect("a deposit takes a call");
    for approval in calls {
        output.say(format_args!(
            "Approved the token in {}",
            sender.send(approval).await?.transaction_hash
        ));
    }
    let receipt = route.payer.send(&sender, last, None).await?;
    let hash = receipt.transaction_hash;
    // aggsandbox's scripts take the fourth word of this line.
    output.say(format_args!("bridge transaction submitted: {hash}"));
    let sent = EventReader::new(&agglayer, sender.chain()).sent_by(&receipt).await?;
    let counts =
        Vec::from_iter(sent.iter().filter_map(|history| Some(agglayer.leaf_of(history)?.0)));
    let (from, to) = (route.network_id, route.destination_network_id);
    for count in &counts {
        output.say(format_args!("Claim it with `agglayer bridge claim -n {to} -s {from} --deposit-count {count} --tx-hash` and that hash"));
    }
    output.document(&json!({ "bridge_tx_hash": hash, "deposit_counts": counts }));
    Ok(())
}

async fn claim(args: Claim, output: Output) -> anyhow::Result<()> {
    let (agglayer, _) = args.payer.networks.connect().await?;
    let (source, destination, hash) = (
        agglayer.network(args.source_network_id)?,
        agglayer.network(args.network_id)?,
        args.tx_hash,
    );
    let receipt = source.chain.rpc.receipt(hash).await?;
    let receipt = receipt.with_context(|| {
        format!("network {} has not mined transaction {hash}; check --source-network-id", source.id)
    })?;
    let sent = EventReader::new(&agglayer, &source.chain).sent_by(&receipt).await?;
    let leaves =
        sent.into_iter().filter_map(|history| Some((agglayer.leaf_of(&history)?, history)));
    let fitting = leaves.filter(|((index, leaf), _)| {
        leaf.destination_network == destination.id
            && args.deposit_count.is_none_or(|count| count == *index)
    });
    let (_, mut history) = fitting.min_by_key(|((_, leaf), _)| leaf.is_message).with_context(|| {
        format!("transaction {hash} made no such deposit to network {}; `status {hash}` lists those that it made", destination.id)
    })?;

    let (sender, deadline) = (args.payer.sender(destination)?, Instant::now() + PATIENCE);
    let mut heads = destination.chain.rpc.heads();
    let status = loop {
        let mut asker = Asker::new(Audience::Command);
        asker.account = Some(sender.address());
        let status = driver::status(&agglayer, &history, &asker).await?;
        match &status.next {
            Next::Send(action) => {
                let receipt = args
                    .payer
                    .send(&sender, action.call.clone(), action.gas_limit.get().copied())
                    .await?;
                output
                    .say(format_args!("claim transaction submitted: {}", receipt.transaction_hash));
                EventReader::new(&agglayer, &destination.chain)
                    .events_of(&receipt)
                    .await?
                    .into_iter()
                    .for_each(|event| history.push(event));
            }
            Next::Wait(Wait { is_trouble: false, .. }) if Instant::now() < deadline => {
                heads.changed().await
            }
            _ => break status,
        }
    };
    let mut report = agglayer.report(&history, &status);
    report.document["claim_tx_hash"] = report.document["relayTransaction"].clone();
    output.document(&report.document);
    if !status.is_success() {
        bail!(report.line);
    }
    output.say(report.line);
    Ok(())
}
