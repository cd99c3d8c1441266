//! `send`: a message, a token or ETH to another chain.

use std::time::Duration;

use alloy_primitives::{Address, B256, Bytes};
use anyhow::{Context, ensure};
use clap::Subcommand;
use crosstie_artifacts::{abi::decimalsCall, command_name};
use crosstie_chain::{Chain, Sender};
use crosstie_deploy::{parse_address, parse_amount};
use crosstie_devnet::admin_flag;
use crosstie_messaging::{Asker, Audience, History, Protocol, Report, driver};
use crosstie_protocols::interop::{
    Lane,
    transfer::{self, Payload},
};
use serde_json::json;

use crate::{
    keys::KeyArgs,
    lanes::LaneArgs,
    network::{ChainArgs, Network},
    output::{Output, note},
};

/// Send a message, a token or ETH to another chain
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask send eth 0.5 --from 901 --to 902 --wait")]
pub(crate) struct Args {
    #[command(subcommand)]
    what: What,
}

#[derive(Subcommand)]
enum What {
    /// Call a contract on another chain
    #[command(
        after_help = "Example:\n  cargo xtask send message 0xTARGET $(cast calldata 'ping(uint256)' 1)"
    )]
    Message {
        /// The account to call
        #[arg(value_parser = parse_address)]
        target: Address,
        /// The calldata, in hex
        #[arg(default_value = "0x")]
        data: Bytes,
        #[command(flatten)]
        route: Route,
    },
    /// Send a Wisp message to a receiver on another chain
    #[command(after_help = "Example:\n  cargo xtask send wisp 0xRECEIVER 0x1234 --wait")]
    Wisp {
        /// The contract whose receiveMessage gets it
        #[arg(value_parser = parse_address)]
        target: Address,
        /// The payload, in hex
        #[arg(default_value = "0x")]
        payload: Bytes,
        #[command(flatten)]
        route: Route,
    },
    /// Move a SuperchainERC20
    #[command(after_help = "Example:\n  cargo xtask send token 0xTOKEN 2.5 --to 902")]
    Token {
        /// The token, which must be at this address on both chains
        #[arg(value_parser = parse_address)]
        token: Address,
        #[command(flatten)]
        payment: Payment,
        #[command(flatten)]
        route: Route,
    },
    /// Move ETH
    #[command(after_help = "Example:\n  cargo xtask send eth 0.5 --recipient 0xFRIEND")]
    Eth {
        #[command(flatten)]
        payment: Payment,
        #[command(flatten)]
        route: Route,
    },
}

#[derive(clap::Args)]
struct Payment {
    /// Whole tokens, such as 2.5; or the smallest unit, such as 1000wei
    amount: String,

    /// Who receives it [default: the sender]
    #[arg(long, value_parser = parse_address, value_name = "ADDRESS")]
    recipient: Option<Address>,
}

#[derive(clap::Args)]
struct Route {
    /// The source chain [default: the first that is not the destination]
    #[arg(long, value_name = "CHAIN_ID")]
    from: Option<u64>,

    /// The destination chain [default: the first that is not the source]
    #[arg(long, value_name = "CHAIN_ID")]
    to: Option<u64>,

    /// Wait until a relayer has delivered it
    #[arg(long)]
    wait: bool,

    /// How long to wait
    #[arg(long, default_value_t = 60, requires = "wait", value_name = "SECONDS")]
    timeout: u64,

    #[command(flatten)]
    chains: ChainArgs,

    #[command(flatten)]
    key: KeyArgs,

    #[command(flatten)]
    lane: LaneArgs,
}

pub(crate) async fn run(Args { what }: Args, output: Output) -> anyhow::Result<()> {
    let (What::Message { route, .. }
    | What::Wisp { route, .. }
    | What::Token { route, .. }
    | What::Eth { route, .. }) = &what;
    let network = route.chains.connect().await?;
    if let What::Wisp { target, payload, .. } = &what {
        let wisp = route.lane.wisp(&network, network.l1.clone()).await?;
        let [source, destination] = route.ends(&network)?.map(|id| wisp.chain(id));
        let (source, destination) = (source?, destination?);
        let sender = Sender::new(source.clone(), route.key.signer([source], 0)?);
        let history = wisp.send(&sender, destination, *target, payload.clone()).await?;
        let hint = relay_hint(
            history.first.log.transaction_hash,
            &route.chains,
            ", --wisp and --l1-rpc-url",
        );
        return follow(
            &wisp,
            &history,
            route,
            (hint, network.contract("CRCInbox") == Some(wisp.id())),
            output,
        )
        .await;
    }
    let [source, destination] = route.ends(&network)?.map(|id| network.chain(id));
    let (source, destination) = (source?, destination?);
    let sender = Sender::new(source.clone(), route.key.signer([source], 0)?);
    let found = match what {
        What::Token { token, .. } => {
            transfer::proven_bridge(source, token).await?.map(|(_, messenger)| messenger)
        }
        _ => None,
    };
    let interop = route.lane.one(&network, source, found, None).await?;

    let payload = payload(&what, &sender, destination).await?;
    let history = transfer::send(&sender, destination, &interop, payload).await?;
    let flags = match interop.lane {
        Lane::Native => "",
        Lane::Proven(_) => ", and --attester URL for each attester",
    };
    let hint = relay_hint(history.first.log.transaction_hash, &route.chains, flags);
    follow(&interop, &history, route, (hint, network.autorelay), output).await
}

impl Route {
    /// The source's and the destination's id.
    fn ends(&self, network: &Network) -> anyhow::Result<[u64; 2]> {
        let choose = |given: Option<u64>, other: Option<u64>| {
            let id = given.or(network.order.iter().copied().find(|id| Some(*id) != other));
            id.context("sending needs two chains; name both with --rpc-url")
        };
        let source = choose(self.from, self.to)?;
        Ok([source, choose(self.to, Some(source))?])
    }
}

/// Prints where a message stands, after waiting for it if asked to.
async fn follow(
    protocol: &dyn Protocol,
    history: &History,
    route: &Route,
    (hint, is_relayed): (String, bool),
    output: Output,
) -> anyhow::Result<()> {
    let transaction = history.first.log.transaction_hash;
    output.say(format_args!("sent on chain {} in {transaction}", history.first.chain));
    let status = match route.wait {
        true => transfer::delivered(protocol, history, Duration::from_secs(route.timeout)).await,
        false => driver::status(protocol, history, &Asker::new(Audience::Command))
            .await
            .map_err(Into::into),
    };
    let status = status.with_context(|| format!("{transaction} was sent ({hint})"))?;
    let Report { line, document, .. } = protocol.report(history, &status);
    output.say(line);
    if !route.wait && !is_relayed {
        output.say(hint);
    }
    output.document(&json!({ "transaction": transaction, "messages": [document] }));
    Ok(())
}

/// URLs are not repeated, since they may hold keys.
fn relay_hint(transaction: B256, chains: &ChainArgs, flags: &str) -> String {
    let (port, urls) = match chains.rpc_urls.is_empty() {
        true => (admin_flag(chains.admin_port), ""),
        false => (String::new(), ", adding the same --rpc-url flags"),
    };
    let command = format!("{} relay{port} {transaction}", command_name());
    format!("if no relayer runs, deliver it with `{command}`{urls}{flags}")
}

async fn payload(what: &What, sender: &Sender, destination: &Chain) -> anyhow::Result<Payload> {
    let read = |payment: &Payment, decimals| {
        anyhow::Ok((
            payment.recipient.unwrap_or(sender.address()),
            parse_amount(&payment.amount, decimals)?,
        ))
    };
    Ok(match what {
        What::Message { target, data, .. } | What::Wisp { target, payload: data, .. } => {
            if destination.rpc.code(*target).await?.is_empty() {
                note(format_args!(
                    "warning: {target} has no code on chain {}, so the message will do nothing",
                    destination.id
                ));
            }
            Payload::Message { target: *target, data: data.clone() }
        }
        What::Token { token, payment, .. } => {
            let Chain { id, rpc, .. } = sender.chain();
            ensure!(
                !rpc.code(*token).await?.is_empty(),
                "the token {token} has no code on chain {id}; check the address and --from"
            );
            let (recipient, amount) = read(payment, rpc.read(*token, decimalsCall {}).await?)?;
            Payload::Token { token: *token, recipient, amount }
        }
        What::Eth { payment, .. } => {
            let (recipient, amount) = read(payment, 18)?;
            Payload::Eth { recipient, amount }
        }
    })
}
