//! Sending across chains, with every check that can be made before anything is burned.

use std::time::Duration;

use alloy_primitives::{Address, Bytes, U256};
use anyhow::{Context, bail, ensure};
use crosstie_artifacts::abi::{
    balanceOfCall, crosschainMintCall, crosstieBridgeCall, introducedCall,
    lane::{admissionOfCall, capOfCall, inboxCall, sendsToCall},
    sendERC20Call, sendETHCall,
};
use crosstie_artifacts::command_name;
use crosstie_chain::{Call, Chain, Error, Sender};
use crosstie_messaging::{
    EventReader, History, Protocol, Status,
    driver::{Wishes, complete},
};
use crosstie_proof_rpc::require_provable;
use crosstie_protocol::{
    abi::sendMessageCall,
    addresses::{CROSSTIE_TOKEN_BRIDGE, ETH_BRIDGE, MESSENGER, TOKEN_BRIDGE},
};
use crosstie_sim::genesis::PREDEPLOYS;

use super::{
    Interop,
    lane::{Lane, ProvenLane},
};

alloy_sol_types::sol! {
    function bridge() returns (address);
    function messenger() returns (address);
}

/// What crosses.
#[derive(Debug)]
#[allow(missing_docs, reason = "plain fields")]
pub enum Payload {
    Message { target: Address, data: Bytes },
    Token { token: Address, recipient: Address, amount: U256 },
    Eth { recipient: Address, amount: U256 },
}

/// Sends `payload`, and returns its message.
pub async fn send(
    sender: &Sender,
    destination: &Chain,
    interop: &Interop,
    payload: Payload,
) -> anyhow::Result<History> {
    let source = sender.chain();
    let (from, to) = (source.id, destination.id);
    ensure!(
        from != to,
        "the source and the destination are both chain {from}; change --from or --to"
    );
    let (lane, messenger) = (&interop.lane, interop.lane.messenger());
    tokio::try_join!(lane.require(source), lane.require(destination))?;
    if let Lane::Proven(lane) = lane {
        require_route(lane, source, destination).await?;
        ensure!(
            !matches!(payload, Payload::Eth { .. }),
            "ETH does not cross on a proven lane; wrap it in a lockbox"
        );
    }
    ensure!(
        interop.rules.route(U256::from(from), to).is_ok(),
        "chain {to} does not accept messages from chain {from}, which is not in its dependency set; nothing was sent"
    );
    if let Payload::Token { recipient, .. } | Payload::Eth { recipient, .. } = payload {
        let is_predeploy = PREDEPLOYS.iter().any(|predeploy| predeploy.address == recipient)
            || recipient == CROSSTIE_TOKEN_BRIDGE;
        ensure!(
            !is_predeploy,
            "{recipient} is a predeploy, which could never pass it on; change --recipient"
        );
    }
    let call = match payload {
        Payload::Message { target, data } => Call::new(
            messenger,
            &sendMessageCall { destination: U256::from(to), target, message: data },
        ),
        Payload::Token { token, recipient, amount } => {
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
            if proven.is_some() {
                let cap = capOfCall { token, source: U256::from(from) };
                let cap =
                    destination.rpc.try_read(bridge, cap).await?.filter(|cap| cap.period != 0);
                if let Some(limit) =
                    cap.map(|cap| cap.limit).filter(|limit| amount > U256::from(*limit))
                {
                    bail!(
                        "chain {to} lets chain {from} mint only {limit} of the token's smallest unit in a period; send it in parts. Nothing was sent"
                    );
                }
            }
            let mint = Call::new(token, &crosschainMintCall { to: recipient, amount });
            destination.rpc.simulate(bridge, &mint).await.with_context(|| {
                format!("nothing was sent, because the bridge could not mint {token} on chain {to}")
            })?;
            Call::new(
                bridge,
                &sendERC20Call { token, to: recipient, amount, chainId: U256::from(to) },
            )
        }
        Payload::Eth { recipient, amount } => {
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
    let read = EventReader::new(interop, source).sent_by(&receipt).await;
    let mut read =
        read.with_context(|| format!("{transaction} was sent, but cannot be read back"))?;
    // The bridge sends last, after anything that the token sent.
    read.pop().with_context(|| format!("{transaction} was mined, but sent no message"))
}

/// Refuses a route on which a message could be neither proven nor, on a lane with expiry, expired.
async fn require_route(
    lane: &ProvenLane,
    source: &Chain,
    destination: &Chain,
) -> anyhow::Result<()> {
    let (from, to) = (source.id, destination.id);
    ensure!(
        !lane.is_frozen(from, destination).await?,
        "chain {to} has frozen chain {from}, as after conflicting attestations; nothing was sent"
    );
    require_provable(source).await.context("nothing was sent")?;
    if lane.expiry_period.is_none() {
        return Ok(());
    }
    let (sends, admission) = tokio::try_join!(
        source.rpc.read(lane.oracle, sendsToCall { chainId: U256::from(to) }),
        destination.rpc.read(lane.oracle, admissionOfCall { chainId: U256::from(from) })
    )?;
    let fix = format!("`{} check` shows what is missing. Nothing was sent", command_name());
    ensure!(sends, "chain {from} has not admitted chain {to}, or has closed or frozen it; {fix}");
    ensure!(admission.isSource, "chain {to} has not admitted chain {from}; {fix}");
    require_provable(destination)
        .await
        .context("nothing was sent, since a refund could not be proven")
}

/// The bridge and the messenger of a token that crosses on a proven lane: one that names a bridge
/// whose messenger has an inbox.
pub async fn proven_bridge(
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
pub async fn delivered(
    protocol: &dyn Protocol,
    history: &History,
    limit: Duration,
) -> anyhow::Result<Status> {
    let status = complete(protocol, history.clone(), Wishes::wait(limit), |_| ()).await?;
    let is_spent =
        matches!(status.next, crosstie_messaging::Next::Done) && status.arrival.is_some();
    ensure!(status.is_success() || !is_spent, protocol.report(history, &status).line);
    ensure!(
        status.is_success(),
        "not delivered after {} s, and not lost: {}",
        limit.as_secs(),
        protocol.report(history, &status).line
    );
    Ok(status)
}
