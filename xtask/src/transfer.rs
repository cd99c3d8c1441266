//! Sending across chains, with every check that can be made before anything is burned.

use std::time::Duration;

use alloy_primitives::{Address, B256, Bytes, U256};
use anyhow::{Context, bail, ensure};
use crosstie_artifacts::abi::{
    balanceOfCall, crosschainMintCall, crosstieBridgeCall, introducedCall, sendERC20Call,
    sendETHCall,
};
use crosstie_chain::{Call, Chain, Error, Sender};
use crosstie_protocol::{
    Sent,
    abi::sendMessageCall,
    addresses::{CROSSTIE_TOKEN_BRIDGE, ETH_BRIDGE, MESSENGER, TOKEN_BRIDGE},
};
use crosstie_services::{
    command_name,
    lane::{Lane, inboxCall},
    stage::{self, Routes, Stage},
};
use crosstie_sim::genesis::PREDEPLOYS;
use tokio::time::Instant;

use crate::messages;

alloy_sol_types::sol! {
    function bridge() returns (address);
    function messenger() returns (address);
}

/// What crosses.
pub(crate) enum Cargo {
    Message { target: Address, data: Bytes },
    Token { token: Address, recipient: Address, amount: U256 },
    Eth { recipient: Address, amount: U256 },
}

/// Sends `cargo`, and returns the transaction and its message.
pub(crate) async fn send(
    sender: &Sender,
    destination: &Chain,
    routes: &Routes,
    cargo: Cargo,
) -> anyhow::Result<(B256, Sent)> {
    let source = sender.chain();
    let (from, to) = (source.id, destination.id);
    ensure!(
        from != to,
        "the source and the destination are both chain {from}; change --from or --to"
    );
    let (lane, messenger) = (&routes.lane, routes.lane.messenger());
    tokio::try_join!(lane.require(source), lane.require(destination))?;
    if let Lane::Proven(lane) = lane {
        ensure!(
            !lane.is_frozen(from, destination).await?,
            "chain {to} has frozen chain {from} after conflicting attestations; nothing was sent"
        );
        ensure!(
            !matches!(cargo, Cargo::Eth { .. }),
            "ETH does not cross on a proven lane; wrap it in a lockbox"
        );
    }
    ensure!(
        routes.rules.route(U256::from(from), to).is_ok(),
        "chain {to} does not accept messages from chain {from}, which is not in its dependency set; nothing was sent"
    );
    if let Cargo::Token { recipient, .. } | Cargo::Eth { recipient, .. } = cargo {
        let is_predeploy = PREDEPLOYS.iter().any(|predeploy| predeploy.address == recipient)
            || recipient == CROSSTIE_TOKEN_BRIDGE;
        ensure!(
            !is_predeploy,
            "{recipient} is a predeploy, which could never pass it on; change --recipient"
        );
    }
    let call = match cargo {
        Cargo::Message { target, data } => Call::new(
            messenger,
            &sendMessageCall { destination: U256::from(to), target, message: data },
        ),
        Cargo::Token { token, recipient, amount } => {
            require_code("the token", token, [source, destination]).await?;
            let proven = proven_bridge(source, token).await?;
            let its_messenger = proven.map_or(MESSENGER, |(_, messenger)| messenger);
            ensure!(
                its_messenger == messenger,
                "{token} crosses by the messenger {its_messenger}; leave --messenger out. Nothing was sent"
            );
            let bridge = match proven {
                Some((bridge, _)) => bridge,
                None => native_bridge(token, source, destination).await?,
            };
            require_working("the token bridge", bridge, [source, destination]).await?;
            let balance = source.rpc.read(token, balanceOfCall { owner: sender.address() }).await?;
            ensure!(
                amount <= balance,
                "{} has {balance} of the token's smallest unit on chain {from}, and needs {amount}; nothing was sent",
                sender.address()
            );
            let mint = Call::new(token, &crosschainMintCall { to: recipient, amount });
            destination.rpc.simulate(bridge, &mint).await.with_context(|| {
                format!("nothing was sent, because the bridge could not mint {token} on chain {to}")
            })?;
            Call::new(
                bridge,
                &sendERC20Call { token, to: recipient, amount, chainId: U256::from(to) },
            )
        }
        Cargo::Eth { recipient, amount } => {
            require_working("the ETH bridge", ETH_BRIDGE, [source, destination]).await?;
            Call {
                value: amount,
                ..Call::new(ETH_BRIDGE, &sendETHCall { to: recipient, chainId: U256::from(to) })
            }
        }
    };
    let receipt = match sender.send(call).await {
        Err(error @ Error::Reverted(_)) => {
            bail!("nothing was sent, because it would revert on chain {from}: {error}")
        }
        sent => sent?,
    };
    let transaction = receipt.transaction_hash;
    let read = stage::messages_of(source, messenger, &receipt)
        .await
        .with_context(|| format!("{transaction} was sent, but cannot be read back"))?;
    // The bridge sends last, after anything that the token sent.
    Ok((
        transaction,
        read.into_iter()
            .last()
            .with_context(|| format!("{transaction} was mined, but sent no message"))?,
    ))
}

/// The bridge and the messenger of a token that crosses on a proven lane: one that names a bridge
/// whose messenger has an inbox.
pub(crate) async fn proven_bridge(
    chain: &Chain,
    token: Address,
) -> anyhow::Result<Option<(Address, Address)>> {
    let rpc = &chain.rpc;
    let Some(bridge) = rpc.try_read(token, bridgeCall {}).await? else { return Ok(None) };
    let Some(messenger) = rpc.try_read(bridge, messengerCall {}).await? else { return Ok(None) };
    // Mintable tokens name the standard bridge, whose messenger has none.
    Ok(rpc.try_read(messenger, inboxCall {}).await?.map(|_| (bridge, messenger)))
}

/// The bridge that takes a token over the native lane: Crosstie's, if the token trusts it and it
/// has heard from its twin, since only that one refunds; otherwise the predeploy.
async fn native_bridge(
    token: Address,
    source: &Chain,
    destination: &Chain,
) -> anyhow::Result<Address> {
    let (rpc, from, to) = (&source.rpc, source.id, destination.id);
    let ours = rpc.try_read(token, crosstieBridgeCall {}).await?;
    let heard = match ours {
        Some(ours) => rpc.try_read(ours, introducedCall { chainId: U256::from(to) }).await?,
        None => None,
    };
    let has_predeploy =
        tokio::try_join!(source.has_working(TOKEN_BRIDGE), destination.has_working(TOKEN_BRIDGE))?;
    let (command, without) = (command_name(), if has_predeploy.0 { to } else { from });
    match (ours, heard) {
        (Some(ours), Some(true)) => Ok(ours),
        _ if has_predeploy == (true, true) => Ok(TOKEN_BRIDGE),
        (Some(ours), Some(false)) => bail!(
            "the token bridge {ours} on chain {from} has not heard from its twin on chain {to}; run `{command} deploy` on both, or call introduce({from}) on chain {to} and relay that. Nothing was sent"
        ),
        (Some(ours), None) => bail!(
            "the token bridge {ours} is not deployed on chain {from}; `{command} deploy` deploys it with any token. Nothing was sent"
        ),
        (None, _) => bail!(
            "{token} can cross only by the token bridge {TOKEN_BRIDGE}, which does not work on chain {without}: Lagoon has an empty proxy there. Wrap the token in a lockbox. Nothing was sent"
        ),
    }
}

async fn require_working(what: &str, address: Address, chains: [&Chain; 2]) -> anyhow::Result<()> {
    for chain in chains {
        ensure!(
            chain.has_working(address).await?,
            "{what} {address} has no code on chain {}, or is an empty proxy; deploy it there first. Nothing was sent",
            chain.id
        );
    }
    Ok(())
}

async fn require_code(what: &str, address: Address, chains: [&Chain; 2]) -> anyhow::Result<()> {
    for chain in chains {
        let code = chain.rpc.code(address).await?;
        ensure!(
            !code.is_empty(),
            "{what} {address} has no code on chain {}; deploy it there first. Nothing was sent",
            chain.id
        );
    }
    Ok(())
}

/// Waits until somebody has relayed the message.
pub(crate) async fn delivered(
    routes: &Routes,
    sent: &Sent,
    limit: Duration,
) -> anyhow::Result<Stage> {
    let started = Instant::now();
    let mut heads = routes.chains[&sent.message.destination.to()].rpc.heads();
    loop {
        let stage = routes.stage(sent, Address::ZERO).await?;
        if matches!(stage, Stage::Relayed(_)) {
            return Ok(stage);
        }
        ensure!(
            started.elapsed() < limit,
            "not delivered after {} s, and not lost: {}",
            limit.as_secs(),
            messages::line(sent, &stage)
        );
        heads.changed().await;
    }
}
