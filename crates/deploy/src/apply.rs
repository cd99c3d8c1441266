//! Sends a plan's transactions, on all chains at once.

use std::{sync::Mutex, time::Duration};

use alloy_primitives::{Address, B256};
use alloy_signer_local::PrivateKeySigner;
use crosstie_chain::{Call, Chain, Chains, Error as ChainError, Sender, Tag};
use futures::future::join_all;
use tokio::time::Instant;

use crate::{
    Action, ChainPlan, Error, Item, Plan, State, StateFile, predeploys, read_back::read_back,
};

/// How long to wait for transactions that the key sent before.
const EARLIER_TRANSACTIONS: Duration = Duration::from_secs(120);
/// How often to try a step whose nonce another user of the key takes.
const ATTEMPTS: u32 = 5;

/// Waits until what the account has pending is mined. A killed run may have left a deployment there,
/// and sending it again would burn its whole gas limit.
pub async fn await_pending(
    chain: &Chain,
    account: Address,
    progress: &impl Fn(String),
) -> Result<(), Error> {
    let (started, mut heads, id) = (Instant::now(), chain.rpc.heads(), chain.id);
    let (mut target, mut told) = (u64::MAX, false);
    loop {
        target = target.min(chain.rpc.nonce(account, Tag::Pending).await?);
        if chain.rpc.nonce(account, Tag::Latest).await? >= target {
            return Ok(());
        }
        if !std::mem::replace(&mut told, true) {
            progress(format!("{id}: waiting for earlier transactions of {account}"));
        }
        if started.elapsed() > EARLIER_TRANSACTIONS {
            return Err(Error::Input(format!(
                "{account} has transactions on chain {id} that are not being mined; replace them or wait, and run this again"
            )));
        }
        heads.changed().await;
    }
}

struct Run<'a, P> {
    state: Mutex<State>,
    file: Option<&'a StateFile>,
    progress: &'a P,
}

/// Carries out `plan`, reads each contract back, and gives the number of transactions sent. The state
/// is written before the first and after each. A failure on one chain does not stop the others,
/// but no bridge is activated after one.
pub async fn apply(
    plan: &Plan,
    chains: &Chains,
    signer: &PrivateKeySigner,
    file: Option<&StateFile>,
    progress: &impl Fn(String),
) -> Result<usize, Error> {
    file.map(|file| file.write(&plan.state)).transpose()?;
    let run = Run { state: Mutex::new(plan.state.clone()), file, progress };
    let each = plan.chains.iter().map(|(id, part)| {
        run.chain(Sender::new(chains[id].clone(), signer.clone()), part, &plan.state)
    });
    let mut sent = join_all(each).await.into_iter().sum::<Result<_, _>>()?;
    for bridge in &plan.bridges {
        sent += bridge.apply(chains, signer, progress).await?;
    }
    Ok(sent)
}

impl<P: Fn(String)> Run<'_, P> {
    async fn chain(&self, sender: Sender, part: &ChainPlan, pins: &State) -> Result<usize, Error> {
        let (chain, total) = (
            sender.chain(),
            part.items.iter().filter(|item| matches!(item.action, Action::Deploy { .. })).count(),
        );
        if !part.predeploys.is_empty() {
            predeploys::place(chain, part.predeploys.clone()).await?;
        }
        let (mut started, mut sent) = (0, 0);
        for item in &part.items {
            let mut transaction = None;
            if let Action::Deploy { call, .. } = &item.action {
                started += 1;
                (self.progress)(format!(
                    "{}: deploying {} ({started} of {total})",
                    chain.id, item.name
                ));
                let failed = |cause| Error::Step {
                    name: item.name.clone(),
                    chain_id: chain.id,
                    cause: Box::new(cause),
                };
                transaction = deploy(&sender, item, call).await.map_err(failed)?;
                sent += usize::from(transaction.is_some());
            }
            if pins.contracts.contains_key(&item.name) {
                self.record(chain.id, &item.name, transaction)?;
            }
        }
        for item in &part.items {
            read_back(chain, item, pins.contracts.get(&item.name)).await?;
        }
        Ok(sent)
    }

    fn record(&self, chain: u64, name: &str, transaction: Option<B256>) -> Result<(), Error> {
        let mut state =
            self.state.lock().expect("only this function takes the lock, and it does not panic");
        let seen = state.chains.entry(chain).or_default();
        if transaction.is_none() && seen.contains_key(name) {
            return Ok(());
        }
        seen.insert(name.into(), transaction);
        self.file.map_or(Ok(()), |file| file.write(&state))
    }
}

/// Gives the transaction, or `None` if somebody else deployed the contract first.
async fn deploy(sender: &Sender, item: &Item, call: &Call) -> Result<Option<B256>, ChainError> {
    let mut attempts = 1;
    loop {
        let error = match sender.send(call.clone()).await {
            Ok(receipt) => return Ok(Some(receipt.transaction_hash)),
            Err(error) => error,
        };
        if !sender.chain().rpc.code(item.address).await?.is_empty() {
            return Ok(None);
        }
        if attempts == ATTEMPTS
            || !matches!(error, ChainError::Replaced(_) | ChainError::NonceTaken(_))
        {
            return Err(error);
        }
        attempts += 1;
    }
}
