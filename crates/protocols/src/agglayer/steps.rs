//! Where each leaf stands, and the claim that takes it on.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use alloy_primitives::{Address, B256};
use alloy_sol_types::SolEvent;
use crosstie_chain::{Chain, Error as ChainError, Log};
use crosstie_messaging::{
    Action, Asker, Audience, Error, Event, Fix, History, Kind, Next, Place, Protocol, Report,
    Stage, Status, Summary, Wait,
};
use futures::{FutureExt, StreamExt, future::BoxFuture, stream};

use super::{
    Agglayer, Network,
    abi::{BridgeEvent, ClaimEvent},
    events::{Deposit, KINDS, claim_in},
};

/// How many leaves are asked about at once.
const AT_ONCE: usize = 16;
/// The longest pause before a waiting leaf is looked at again, for a dev chain and a live one.
const RETRY: [Duration; 2] = [Duration::from_millis(200), Duration::from_secs(12)];

/// For each network that cannot settle all its leaves, the first that it cannot pay, and why.
type Overdrawn = BTreeMap<u32, (u32, String)>;

impl Protocol for Agglayer {
    fn id(&self) -> Address {
        self.networks[&0].bridge
    }

    fn chains(&self) -> Vec<&Chain> {
        self.networks().map(|network| &network.chain).collect()
    }

    fn kinds(&self) -> &'static [Kind] {
        &KINDS
    }

    fn watches(&self, chain: u64) -> Vec<(Address, B256)> {
        let topics = [BridgeEvent::SIGNATURE_HASH, ClaimEvent::SIGNATURE_HASH];
        self.on_chain(chain)
            .into_iter()
            .flat_map(|network| topics.map(|topic| (network.bridge, topic)))
            .collect()
    }

    fn decode(&self, chain: u64, timestamp: u64, logs: &[&Log]) -> Vec<Event> {
        logs.iter().filter_map(|log| self.event(chain, timestamp, log)).collect()
    }

    fn describe(&self, history: &History) -> Option<Summary> {
        self.summary(history)
    }

    fn next<'a>(
        &'a self,
        batch: &'a [&'a History],
        asker: &'a Asker,
    ) -> BoxFuture<'a, Vec<Result<Status, Error>>> {
        async move {
            let open = batch.iter().filter(|history| history.end.is_none());
            let mut overdrawn = Overdrawn::new();
            let mut unread = BTreeMap::new();
            for source in BTreeSet::from_iter(
                open.filter_map(|history| self.on_chain(history.first.chain))
                    .map(|network| network.id),
            ) {
                match self.refresh([0, source]).await {
                    Ok(()) => overdrawn.extend(self.overdrawn(source).map(|first| (source, first))),
                    Err(error) => drop(unread.insert(source, error)),
                }
            }
            let statuses = Vec::from_iter(
                batch.iter().map(|history| self.status(history, asker, &overdrawn, &unread)),
            );
            stream::iter(statuses).buffered(AT_ONCE).collect().await
        }
        .boxed()
    }

    fn explain<'a>(
        &'a self,
        history: &'a History,
        status: Status,
        error: ChainError,
        asker: &'a Asker,
    ) -> BoxFuture<'a, Result<Status, Error>> {
        async move {
            let deposit = self.deposit(history).expect("a history starts with a deposit");
            let (Deposit { source, index, leaf, .. }, destination) =
                (&deposit, self.network(deposit.leaf.destination_network)?);
            if let Some(claimed) = self.claimed(&deposit, destination, asker).await? {
                return Ok(claimed);
            }
            // `bridgeAndCall` makes an asset, and then a message to its twin, which needs that asset.
            let is_its_asset = |before: &u32| {
                let ledger = self.ledger();
                ledger.leaf(*source, *before).is_some_and(|(spot, asset)| {
                    !asset.is_message && spot.transaction == history.first.log.transaction_hash
                })
            };
            if leaf.is_message
                && let Some(asset) = index.checked_sub(1).filter(is_its_asset)
                && !destination.is_claimed(*source, asset).await?
            {
                let reason = format!("its asset, deposit {asset}, must be claimed first");
                return Ok(Status {
                    fix: status.fix,
                    ..waiting(destination, reason, asker.audience == Audience::Command)
                });
            }
            Ok(status.failing(error))
        }
        .boxed()
    }

    fn report(&self, history: &History, status: &Status) -> Report {
        self.line(history, status)
    }
}

impl Agglayer {
    fn overdrawn(&self, network: u32) -> Option<(u32, String)> {
        let ledger = self.ledger();
        let is_settled =
            network == 0 || ledger.settled_root(network) == ledger.books[&network].tree.root();
        (!is_settled).then(|| ledger.balances(network).err())?
    }

    async fn status(
        &self,
        history: &History,
        asker: &Asker,
        overdrawn: &Overdrawn,
        unread: &BTreeMap<u32, Error>,
    ) -> Result<Status, Error> {
        let deposit = self.deposit(history).expect("a history starts with a deposit");
        let Deposit { source, index, leaf, .. } = deposit;
        if let Some((end, claim)) = history.end.as_ref().and_then(|end| Some((end, claim_in(end)?)))
        {
            return Ok(ending(&deposit, &claim, end.place()));
        }
        match unread.get(&source) {
            Some(Error::Chain(error)) => return Err(error.clone().into()),
            Some(error) => return Err(Error::Unusable(error.to_string())),
            None => {}
        }
        let destination = match self.network(leaf.destination_network) {
            Ok(destination) => destination,
            Err(unknown) => {
                return Ok(Status::new(Stage::Sent, "unknown", Next::Blocked).because(unknown));
            }
        };
        // A relayer saves this read, and learns the same from its simulation.
        if asker.audience != Audience::Relayer
            && let Some(claimed) = self.claimed(&deposit, destination, asker).await?
        {
            return Ok(claimed);
        }
        let (in_tree, is_too_late) = {
            let book = &self.ledger().books[&source];
            (
                book.leaf(index).map(|(_, leaf)| *leaf),
                book.closing().is_some_and(|closing| index >= closing.first),
            )
        };
        if is_too_late {
            let reason = format!(
                "network {source} was closed by an exit certificate, and settles no later deposit"
            );
            return Ok(Status::new(Stage::Failed, "failed", Next::Blocked).because(reason));
        }
        if in_tree != Some(leaf) {
            return Ok(waiting(
                destination,
                format!("the tree of network {source} does not have it now"),
                false,
            ));
        }
        let status = match (self.ready(source, index).await?, overdrawn.get(&source)) {
            (Ok(claim), _) => {
                let call = claim.call(destination.bridge, leaf.is_message);
                let action = Action {
                    delivers: true,
                    outcome: Some("claimed"),
                    ..Action::new(&destination.chain, call)
                };
                Status::new(Stage::Proven, "ready", action.into())
            }
            (Err(_), Some((first, why))) if index >= *first => waiting(
                destination,
                format!(
                    "deposit {first} cannot settle: {why}; bridge that much to it, and claim it there"
                ),
                true,
            ),
            (Err(missing), _) => waiting(destination, missing, false),
        };
        let words = format!("relay {}", history.first.log.transaction_hash);
        let chains = BTreeSet::from([0, source, destination.id])
            .into_iter()
            .map(|id| ("rpc-url", self.networks[&id].chain.id))
            .collect();
        Ok(Status { fix: Some(Fix { words, chains }), ..status })
    }

    /// The status of a leaf whose index its destination has marked.
    async fn claimed(
        &self,
        deposit: &Deposit,
        destination: &Network,
        asker: &Asker,
    ) -> Result<Option<Status>, Error> {
        if !destination.is_claimed(deposit.source, deposit.index).await? {
            return Ok(None);
        }
        if asker.audience != Audience::Command {
            return Ok(Some(Status::new(Stage::Relaying, "waiting", Next::wait(RETRY[1], None))));
        }
        self.refresh([destination.id]).await?;
        Ok(Some(
            match self.ledger().books[&destination.id].claim_of(deposit.source, deposit.index) {
                Some((spot, claim)) => ending(
                    deposit,
                    claim,
                    Place {
                        transaction: spot.transaction,
                        block: spot.block,
                        timestamp: spot.timestamp,
                    },
                ),
                None => Status::new(Stage::Confirmed, "claimed", Next::Done),
            },
        ))
    }
}

fn waiting(destination: &Network, reason: String, is_trouble: bool) -> Status {
    let wait =
        Wait { until: None, retry: RETRY[usize::from(!destination.chain.is_dev)], is_trouble };
    Status::new(Stage::Sent, "waiting", Next::Wait(wait)).because(reason)
}

fn ending(deposit: &Deposit, claim: &ClaimEvent, place: Place) -> Status {
    match deposit.is_paid_by(claim) {
        true => Status { arrival: Some(place), ..Status::new(Stage::Confirmed, "claimed", Next::Done) },
        false => Status::new(Stage::Failed, "failed", Next::Done).because("its index was used up by the claim of another leaf, which a reorg of its source then dropped"),
    }
}
