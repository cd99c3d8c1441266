//! Introduces Crosstie's token bridges to each other, and relays those messages.

use std::time::Duration;

use alloy_primitives::B256;
use alloy_sol_types::SolError;
use crosstie_artifacts::abi::introducedCall;
use crosstie_chain::{Call, Chain, Chains, Error as ChainError, Sender, Signer};
use crosstie_protocol::{Sent, abi::MessageAlreadyRelayed, addresses::MESSENGER};
use futures::future::join_all;
use tokio::time::{Instant, sleep};

use crate::{Action, ChainPlan, Error, Plan};

/// How long a sequencer gets to take a relay.
const PATIENCE: Duration = Duration::from_secs(120);
const RETRY: Duration = Duration::from_millis(500);

/// An introduction that is on its source chain.
pub struct Introduction {
    /// The transaction that sent it.
    pub transaction: B256,
    sent: Sent,
}

/// Sends the plan's introductions, once its contracts are deployed.
pub async fn introduce(
    plan: &Plan,
    chains: &Chains,
    signer: &Signer,
    progress: &impl Fn(String),
) -> Result<Vec<Introduction>, Error> {
    let from_one = async |(id, part): (&u64, &ChainPlan)| {
        let (sender, mut sent) = (Sender::new(chains[id].clone(), signer.clone()), Vec::new());
        for item in &part.items {
            if let Action::Introduce { call, to, .. } = &item.action {
                progress(format!("{id}: introducing {} to chain {to}", item.name));
                sent.push(send(&sender, call).await.map_err(failed(*id, *to))?);
            }
        }
        Ok::<_, Error>(sent)
    };
    let sent = join_all(plan.chains.iter().map(from_one)).await;
    Ok(sent.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
}

/// Delivers introductions, and returns how many transactions it sent: a relayer may deliver first.
/// A message is due `delay` seconds after it was sent.
pub async fn deliver(
    introductions: &[Introduction],
    chains: &Chains,
    signer: &Signer,
    delay: u64,
) -> Result<usize, Error> {
    let to_one = async |chain: &Chain| {
        let (sender, mut count) = (Sender::new(chain.clone(), signer.clone()), 0);
        let sent = introductions.iter().map(|introduction| &introduction.sent);
        for sent in sent.filter(|sent| sent.message.destination == chain.id) {
            let relayed = relay(&sender, sent, delay).await;
            count += usize::from(relayed.map_err(failed(sent.message.source.to(), chain.id))?);
        }
        Ok::<_, Error>(count)
    };
    join_all(chains.values().map(to_one)).await.into_iter().sum()
}

fn failed(from: u64, to: u64) -> impl FnOnce(ChainError) -> Error {
    move |cause| {
        Error::Input(format!(
            "the contracts are deployed, but tokens cannot go from chain {to} to chain {from} until the bridge on {to} has heard from its twin: {cause}; run this again"
        ))
    }
}

async fn send(sender: &Sender, call: &Call) -> Result<Introduction, ChainError> {
    let (receipt, source) = (sender.send(call.clone()).await?, sender.chain());
    let timestamp = source.rpc.header_at(receipt.block_number).await?.timestamp;
    let sent = receipt.logs.iter().find_map(|log| log.sent(MESSENGER, source.id, timestamp));
    let sent = sent.ok_or(ChainError::Inconsistent(receipt.block_number))?;
    Ok(Introduction { transaction: receipt.transaction_hash, sent })
}

/// Waits until the introduction is delivered, and returns whether our own relay delivered it.
async fn relay(sender: &Sender, sent: &Sent, delay: u64) -> Result<bool, ChainError> {
    let (Chain { rpc, is_dev, .. }, started) = (sender.chain(), Instant::now());
    let heard = async || {
        rpc.read(sent.message.target, introducedCall { chainId: sent.message.source }).await
    };
    if *is_dev {
        rpc.advance_clock_to(sent.id.timestamp).await?;
    }
    let out_of_time = || started.elapsed() > PATIENCE + Duration::from_secs(delay);
    while !heard().await? {
        // A message from a block that is ahead of this chain's next would make that block invalid.
        if rpc.clock().await? >= sent.id.timestamp + delay || out_of_time() {
            match sender.send(Call::relay(sent)).await {
                Ok(_) => return Ok(true),
                Err(_) if heard().await? => break,
                Err(error) if is_temporary(&error) && !out_of_time() => {}
                Err(error) => return Err(error),
            }
        }
        sleep(RETRY).await;
    }
    Ok(false)
}

/// A relayer's delivery that is still pending makes the estimate of ours revert.
fn is_temporary(error: &ChainError) -> bool {
    match error {
        ChainError::Sequencer { refusal, .. } => refusal.is_temporary(),
        ChainError::Reverted(data) => data[..] == MessageAlreadyRelayed::SELECTOR,
        error => error.is_transient(),
    }
}
