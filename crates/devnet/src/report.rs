//! Tells the developer what happens to each message.

use std::convert::Infallible;

use crosstie_artifacts::command_name;
use crosstie_messaging::{Change, Role};
use crosstie_protocol::addresses::MESSENGER;
use crosstie_services::Error;
use tokio::sync::broadcast::{Receiver, error::RecvError};
use tracing::info;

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
    relay_command: Option<String>,
) -> Result<Infallible, Error> {
    loop {
        match changes.recv().await {
            Ok(Change::Event(event)) if event.key.protocol == MESSENGER => {
                let (hash, chain, transaction) =
                    (event.key.hash, event.chain, event.log.transaction_hash);
                let Role::Start { destination: Some(destination) } = event.role else {
                    info!("message {hash} relayed on {chain} in {transaction}");
                    continue;
                };
                let route = format!("message {hash} sent from {chain} to {destination}");
                match &relay_command {
                    Some(command) => {
                        info!("{route} is waiting; relay it with `{command} {transaction}`")
                    }
                    None => info!("{route} in {transaction}"),
                }
            }
            Ok(_) => {}
            Err(RecvError::Lagged(count)) => info!("{count} more messages were sent or relayed"),
            Err(RecvError::Closed) => std::future::pending().await,
        }
    }
}
