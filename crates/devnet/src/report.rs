//! Tells the developer what happens to each message.

use std::{
    collections::{BTreeMap, btree_map::Entry},
    convert::Infallible,
    sync::Arc,
};

use alloy_primitives::Address;
use crosstie_artifacts::{
    abi::{decimalsCall, symbolCall},
    command_name, format_amount, printable,
};
use crosstie_messaging::{Change, Event, History, Protocol, Role};
use crosstie_protocol::addresses::MESSENGER;
use crosstie_services::Error;
use tokio::sync::broadcast::{Receiver, error::RecvError};
use tracing::{Level, enabled, info};

const DEFAULT_ADMIN_PORT: u16 = 8420;

/// What a command needs in order to find this devnet.
pub fn admin_flag(admin_port: u16) -> String {
    match admin_port {
        DEFAULT_ADMIN_PORT => String::new(),
        port => format!(" --admin.port {port}"),
    }
}

pub(crate) fn relay_command(admin_port: u16) -> String {
    format!("{} relay{}", command_name(), admin_flag(admin_port))
}

/// Logs each event of the native lane. `relay_command` is given when nothing relays by itself.
pub(crate) async fn run(
    mut changes: Receiver<Change>,
    lane: Arc<dyn Protocol>,
    relay_command: Option<String>,
) -> Result<Infallible, Error> {
    let mut tokens = Tokens::new();
    loop {
        match changes.recv().await {
            Ok(Change::Event(event))
                if event.key.protocol == MESSENGER && enabled!(Level::INFO) =>
            {
                let (hash, chain, transaction) =
                    (event.key.hash, event.chain, event.log.transaction_hash);
                let Role::Start { destination: Some(destination) } = event.role else {
                    info!("message {hash} relayed on {chain} in transaction {transaction}");
                    continue;
                };
                let content = content(&*lane, &event, &mut tokens).await.unwrap_or_default();
                let route = format!("message {hash} sent from {chain} to {destination}{content}");
                match &relay_command {
                    Some(command) => {
                        info!("{route} is waiting; relay it with `{command} {transaction}`")
                    }
                    None => info!("{route} in transaction {transaction}"),
                }
            }
            Ok(_) => {}
            Err(RecvError::Lagged(count)) => info!("{count} more messages were sent or relayed"),
            Err(RecvError::Closed) => std::future::pending().await,
        }
    }
}

/// Each token's symbol and decimals, by its address.
type Tokens = BTreeMap<Address, (String, u8)>;

/// What a message carries, in brackets.
async fn content(lane: &dyn Protocol, event: &Event, tokens: &mut Tokens) -> Option<String> {
    let summary = lane.describe(&History::new(event.clone()))?;
    let what = match summary.asset {
        None => "a call".into(),
        Some((None, wei)) => format!("{} ETH", format_amount(wei, 18)),
        Some((Some(token), units)) => {
            if let Entry::Vacant(unknown) = tokens.entry(token) {
                let rpc = &lane.chains().into_iter().find(|chain| chain.id == event.chain)?.rpc;
                let read = tokio::try_join!(
                    rpc.read(token, symbolCall {}),
                    rpc.read(token, decimalsCall {})
                );
                unknown.insert(read.map_or(("units".into(), 0), |(symbol, decimals)| {
                    (printable(&symbol), decimals)
                }));
            }
            let (symbol, decimals) = &tokens[&token];
            format!("{} {symbol} of token {token}", format_amount(units, *decimals))
        }
    };
    Some(format!(" ({what}, by {} to {})", summary.from, summary.to?))
}
