//! Sends a plan's transactions, on all chains at once.

use std::{collections::BTreeMap, sync::Mutex, time::Duration};

use alloy_primitives::{Address, B256};
use crosstie_chain::{Call, Chain, Chains, Error as ChainError, Sender, Signer, Tag};
use futures::future::join_all;
use tokio::time::Instant;

use crate::{
    Action, ChainPlan, Error, Item, Plan, Purpose, State, StateFile,
    expectation::Expectation,
    factory, predeploys,
    read_back::{observe, read_back},
    wiring::{Activation, Side},
};

/// How long to wait for transactions that the key sent before.
const EARLIER_TRANSACTIONS: Duration = Duration::from_secs(120);
/// How often to try a step whose nonce another user of the key takes.
const ATTEMPTS: u32 = 5;
/// The most transactions that go to a dev node together.
const BATCH: usize = 100;
/// The most gas in their limits: anvil's block. It mines what does not fit only when more comes.
const BATCH_GAS: u64 = 30_000_000;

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
    plan: &'a Plan,
    state: Mutex<State>,
    file: Option<&'a StateFile>,
    progress: &'a P,
}

/// Carries out `plan`, reads each contract back, and gives the number of transactions sent. The state
/// is written before the first and after each batch. A failure on one chain does not stop the
/// deployments on the others, but no call is made after one.
pub async fn apply(
    plan: &Plan,
    chains: &Chains,
    signer: &Signer,
    file: Option<&StateFile>,
    progress: &impl Fn(String),
) -> Result<usize, Error> {
    file.map(|file| file.write(&plan.state)).transpose()?;
    let run = Run { plan, state: Mutex::new(plan.state.clone()), file, progress };
    let sender = |id: &u64| Sender::new(chains[id].clone(), signer.clone());
    let senders = BTreeMap::from_iter(plan.chains.keys().map(|id| (*id, sender(id))));
    let deployments = plan.chains.iter().map(|(id, part)| run.deploy_all(&senders[id], part));
    let mut sent = join_all(deployments).await.into_iter().sum::<Result<usize, _>>()?;
    for bridge in &plan.bridges {
        sent += run.activate(bridge, &senders).await?;
    }
    let calls = plan.chains.iter().map(|(id, part)| run.call_all(&senders[id], part));
    Ok(sent + join_all(calls).await.into_iter().sum::<Result<usize, _>>()?)
}

/// Runs of items that fit one block, or single items.
fn batches<'a, 'i>(items: &'a [&'i Item], together: bool) -> Vec<&'a [&'i Item]> {
    let limit = |item: &Item| item.action.transaction().map_or(0, |(_, gas)| Sender::headroom(gas));
    let (mut count, mut gas) = (1, items.first().map_or(0, |first| limit(first)));
    let runs = items.chunk_by(|_, next| {
        let joins = together && count < BATCH && gas + limit(next) <= BATCH_GAS;
        (count, gas) = if joins { (count + 1, gas + limit(next)) } else { (1, limit(next)) };
        joins
    });
    runs.collect()
}

/// Sends transactions together, with the gas that the node has confirmed. `None` for each that
/// should be tried alone.
async fn send_together(sender: &Sender, items: &[&Item]) -> Vec<Option<B256>> {
    let calls = items.iter().filter_map(|item| item.action.transaction());
    let calls = Vec::from_iter(calls.map(|(call, gas)| (call.clone(), Sender::headroom(gas))));
    let outcomes = if calls.len() > 1 { sender.submit(calls).await.ok() } else { None };
    let mut hashes =
        outcomes.into_iter().flatten().map(|receipt| Some(receipt.ok()?.transaction_hash));
    items.iter().map(|_| hashes.next().flatten()).collect()
}

impl<P: Fn(String)> Run<'_, P> {
    async fn deploy_all(&self, sender: &Sender, part: &ChainPlan) -> Result<usize, Error> {
        let (chain, mut sent) = (sender.chain(), 0);
        let failed = |item: &Item, cause| Error::Step {
            name: item.name.clone(),
            chain_id: chain.id,
            cause: Box::new(cause),
        };
        if !part.predeploys.is_empty() {
            predeploys::place(chain, part.predeploys.clone()).await?;
        }
        for item in part.now() {
            if let Action::Factory { call, presigned, .. } = &item.action {
                (self.progress)(format!("{}: deploying the CREATE2 factory", chain.id));
                factory::deploy(sender, call, presigned)
                    .await
                    .map_err(|cause| failed(item, cause))?;
                sent += 2;
            }
        }
        self.record(
            chain.id,
            part.now()
                .filter(|item| matches!(item.action, Action::Present))
                .map(|item| (item, None)),
        )?;
        let missing =
            Vec::from_iter(part.now().filter(|item| matches!(item.action, Action::Deploy { .. })));
        // A live chain may differ from its simulation by the time that a transaction is mined.
        let mut started = 0;
        for batch in batches(&missing, part.measured && chain.is_dev) {
            for item in batch {
                started += 1;
                (self.progress)(format!(
                    "{}: deploying {} ({started} of {})",
                    chain.id,
                    item.name,
                    missing.len()
                ));
            }
            let mut deployed = Vec::new();
            for (item, mut transaction) in batch.iter().zip(send_together(sender, batch).await) {
                if let (None, Some((call, _))) = (transaction, item.action.transaction()) {
                    transaction =
                        deploy(sender, item, call).await.map_err(|cause| failed(item, cause))?;
                }
                sent += usize::from(transaction.is_some());
                deployed.push((*item, transaction));
            }
            self.record(chain.id, deployed)?;
        }
        let contracts = part.now().filter(|item| !matches!(item.action, Action::Call { .. }));
        read_back(chain, &Vec::from_iter(contracts), &self.plan.state).await?;
        Ok(sent)
    }

    /// Reads both sides' wiring back, then activates each and reads its powers back.
    async fn activate(
        &self,
        bridge: &Activation,
        senders: &BTreeMap<u64, Sender>,
    ) -> Result<usize, Error> {
        let (name, mut sent) = (&bridge.name, 0);
        let step = |side: &Side| {
            let mut items = self.plan.chains[&side.chain].now();
            items.find(|item| {
                item.address == bridge.setup
                    && matches!(item.action, Action::Call { purpose: Purpose::Activation, .. })
            })
        };
        for side in &bridge.sides {
            confirm(senders[&side.chain].chain(), side.wiring.iter().map(|fact| (name, fact)))
                .await?;
        }
        for (side, item) in bridge.sides.iter().filter_map(|side| Some((side, step(side)?))) {
            (self.progress)(format!("{}: activating {name}", side.chain));
            sent += call(&senders[&side.chain], item).await?;
            confirm(senders[&side.chain].chain(), side.powers.iter().map(|fact| (name, fact)))
                .await?;
        }
        Ok(sent)
    }

    /// Makes the upgrades and the intent's calls, and records what `check` should find later.
    async fn call_all(&self, sender: &Sender, part: &ChainPlan) -> Result<usize, Error> {
        let (chain, mut sent, mut started) = (sender.chain(), 0, 0);
        let steps = part.now().filter_map(|item| match &item.action {
            Action::Call { purpose: Purpose::Intent(function), .. } => {
                Some((item, format!("calling {function} of")))
            }
            Action::Call { purpose: Purpose::Upgrade(_), .. } => Some((item, "upgrading".into())),
            _ => None,
        });
        let (items, verbs): (Vec<_>, Vec<String>) = steps.unzip();
        // On a live chain each is read back first, so that no hand-over follows a call that failed.
        for batch in batches(&items, part.measured && chain.is_dev) {
            for item in batch {
                (self.progress)(format!(
                    "{}: {} {} ({} of {})",
                    chain.id,
                    verbs[started],
                    item.name,
                    started + 1,
                    items.len()
                ));
                started += 1;
            }
            let (mut reads, outcomes) = (Vec::new(), send_together(sender, batch).await);
            for (item, transaction) in batch.iter().zip(outcomes) {
                match (transaction, &item.action) {
                    (Some(_), Action::Call { done, .. }) => reads.push((&item.name, &**done)),
                    _ => sent += call(sender, item).await?,
                }
            }
            sent += reads.len();
            confirm(chain, reads).await?;
        }
        self.observe(chain, part).await?;
        Ok(sent)
    }

    /// Records the code and the owner of each contract that this run deployed, or an earlier one
    /// that ended before it could.
    async fn observe(&self, chain: &Chain, part: &ChainPlan) -> Result<(), Error> {
        let state = &self.plan.state;
        let is_unobserved = |item: &Item| {
            let sent = state.chains.get(&chain.id).and_then(|seen| *seen.get(&item.name)?);
            let observed = state.observed.get(&chain.id).and_then(|all| all.get(&item.address));
            sent.is_some() && observed.is_none()
        };
        let touched = part.now().filter(|item| match item.action {
            Action::Deploy { .. } => true,
            Action::Present => is_unobserved(item),
            _ => false,
        });
        let addresses = Vec::from_iter(touched.map(|item| item.address));
        let observed = observe(chain, &addresses).await?;
        self.update(|state| {
            if !observed.is_empty() {
                state
                    .observed
                    .entry(chain.id)
                    .or_default()
                    .extend(addresses.iter().copied().zip(observed));
            }
            !addresses.is_empty()
        })
    }

    /// Notes that entries are on a chain, with their transactions where this run sent them.
    fn record<'i>(
        &self,
        chain: u64,
        items: impl IntoIterator<Item = (&'i Item, Option<B256>)>,
    ) -> Result<(), Error> {
        self.update(|state| {
            let mut is_changed = false;
            for (Item { name, .. }, transaction) in items
                .into_iter()
                .filter(|(item, _)| self.plan.state.contracts.contains_key(&item.name))
            {
                let seen = state.chains.entry(chain).or_default();
                if transaction.is_some() || !seen.contains_key(name) {
                    seen.insert(name.clone(), transaction);
                    is_changed = true;
                }
            }
            is_changed
        })
    }

    /// Changes the state, and writes it if `change` says that it differs.
    fn update(&self, change: impl FnOnce(&mut State) -> bool) -> Result<(), Error> {
        let mut state =
            self.state.lock().expect("only this function takes the lock, and it does not panic");
        match (change(&mut state), self.file) {
            (true, Some(file)) => file.write(&state),
            _ => Ok(()),
        }
    }
}

/// Makes one call and reads it back. Gives 0 if it was done by somebody else meanwhile, and else 1.
async fn call(sender: &Sender, item: &Item) -> Result<usize, Error> {
    let (Action::Call { call, done, .. }, chain) = (&item.action, sender.chain()) else {
        return Ok(0);
    };
    if done.objection_on(chain).await?.is_none() {
        return Ok(0);
    }
    match sender.send(call.clone()).await {
        Ok(_) => confirm(chain, [(&item.name, &**done)]).await.map(|()| 1),
        // Another run with the same key came first.
        Err(_) if done.objection_on(chain).await?.is_none() => Ok(0),
        Err(cause) => {
            Err(Error::Call { name: item.name.clone(), chain_id: chain.id, cause: Box::new(cause) })
        }
    }
}

/// Fails unless the chain meets each expectation, which comes with its entry's name.
async fn confirm<'a>(
    chain: &Chain,
    facts: impl IntoIterator<Item = (&'a String, &'a Expectation)>,
) -> Result<(), Error> {
    let (names, facts): (Vec<_>, Vec<_>) = facts.into_iter().unzip();
    match Expectation::first_objection(chain, &facts).await? {
        Some((index, objection)) => {
            Err(Error::Input(format!("{}: {objection}; do not use it", names[index])))
        }
        None => Ok(()),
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Turn;

    #[test]
    fn a_batch_fits_one_block() {
        let sizes = |gas: &[u64], together| {
            let item = |gas: &u64| {
                let call = Call::raw(Address::ZERO, []);
                let action = Action::Deploy { call, gas: *gas, code: Default::default() };
                Item { name: String::new(), address: Address::ZERO, action, turn: Turn::Now }
            };
            let items = Vec::from_iter(gas.iter().map(item));
            Vec::from_iter(batches(&Vec::from_iter(&items), together).iter().map(|run| run.len()))
        };
        assert_eq!(sizes(&[8_000_000; 7], true), [3, 3, 1]);
        assert_eq!(sizes(&[1, 40_000_000, 1, 1], true), [1, 1, 2]);
        assert_eq!(sizes(&[21_000; 201], true), [100, 100, 1]);
        assert_eq!(sizes(&[1; 2], false), [1, 1]);
    }
}
