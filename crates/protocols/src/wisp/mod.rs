//! Wisp: messages that an inbox takes by a storage proof of their outbox.

mod abi;
mod events;
mod steps;

use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_sol_types::SolEvent;
use anyhow::{Context, ensure};
use crosstie_chain::{Call, Chain, Chains, Error as ChainError, Log, Receipt, Rpc, Sender};
use crosstie_messaging::{
    Asker, Error, Event, EventReader, History, Kind, Protocol, Report, Status, Summary,
};
use futures::{FutureExt, future::BoxFuture};

use self::{
    abi::{CRCMessage, MessagePublished, MessageSpent, outboxCall, sendMessageCall},
    steps::Round,
};
use crate::sources::{Sources, blockHashesOfCall};

/// An outbox and an inbox, which have the same addresses on every chain.
#[derive(Clone, Debug)]
pub struct Wisp {
    chains: Chains,
    inbox: Address,
    outbox: Address,
    sources: Sources,
}

impl Wisp {
    /// The Wisp of `inbox`, on those of `chains` that have it. The others may be chains that they settle on.
    pub async fn of(inbox: Address, chains: Chains, attesters: Vec<Rpc>) -> Result<Self, Error> {
        let (mut own, mut outbox) = (Chains::new(), None);
        for chain in chains.values() {
            if let Some(found) = chain.rpc.try_read(inbox, outboxCall {}).await? {
                own.insert(chain.id, chain.clone());
                outbox = Some(found);
            }
        }
        let ids = Vec::from_iter(chains.keys());
        let missing = || {
            Error::Unusable(format!(
                "none of the chains {ids:?} has a CRCInbox at {inbox}; deploy it, or check --wisp"
            ))
        };
        Ok(Self {
            outbox: outbox.ok_or_else(missing)?,
            chains: own,
            inbox,
            sources: Sources::new(attesters, chains),
        })
    }

    /// Whether a transaction looks as if it sent a Wisp message.
    pub fn is_in(receipt: &Receipt) -> bool {
        receipt.logs.iter().any(|log| log.topics.first() == Some(&MessagePublished::SIGNATURE_HASH))
    }

    /// The chain of this id, which must have the contracts.
    pub fn chain(&self, id: u64) -> anyhow::Result<&Chain> {
        self.chains.get(&id).with_context(|| {
            format!(
                "chain {id} is not among {:?}, which have the CRCInbox {}",
                Vec::from_iter(self.chains.keys()),
                self.inbox
            )
        })
    }

    /// Sends a message, unless its destination would never take it.
    pub async fn send(
        &self,
        sender: &Sender,
        destination: &Chain,
        target: Address,
        payload: Bytes,
    ) -> anyhow::Result<History> {
        let (source, to) = (sender.chain(), destination.id);
        ensure!(
            source.id != to,
            "the source and the destination are both chain {to}; change --from or --to"
        );
        let hashes = destination
            .rpc
            .read(self.inbox, blockHashesOfCall { chainId: U256::from(source.id) })
            .await?;
        ensure!(
            !hashes.is_zero(),
            "the inbox on chain {to} has no source of block hashes for chain {}; its owner must call setBlockHashes. Nothing was sent",
            source.id
        );
        ensure!(
            target != self.inbox && !destination.rpc.code(target).await?.is_empty(),
            "{target} is no receiver on chain {to}, so the message would be spent for nothing; check the address. Nothing was sent"
        );
        let message = CRCMessage {
            version: 1,
            destinationChainId: U256::from(to),
            // Within the integers that JavaScript holds exactly.
            nonce: rand::random::<u64>() >> 11,
            user: sender.address(),
            target,
            payload,
            ..CRCMessage::default()
        };
        let receipt = sender.send(Call::new(self.outbox, &sendMessageCall { message })).await?;
        let sent = EventReader::new(self, source).sent_by(&receipt).await?.pop();
        sent.with_context(|| format!("{} is no outbox on chain {}", self.outbox, source.id))
    }
}

impl Protocol for Wisp {
    fn id(&self) -> Address {
        self.inbox
    }

    fn chains(&self) -> Vec<&Chain> {
        self.chains.values().collect()
    }

    fn kinds(&self) -> &'static [Kind] {
        &[events::KIND]
    }

    fn watches(&self, chain: u64) -> Vec<(Address, B256)> {
        let own = [
            (self.outbox, MessagePublished::SIGNATURE_HASH),
            (self.inbox, MessageSpent::SIGNATURE_HASH),
        ];
        own.into_iter().filter(|_| self.chains.contains_key(&chain)).collect()
    }

    fn decode(&self, chain: u64, timestamp: u64, logs: &[&Log]) -> Vec<Event> {
        logs.iter().filter_map(|log| events::decode(self.inbox, chain, timestamp, log)).collect()
    }

    fn describe(&self, history: &History) -> Option<Summary> {
        events::describe(history)
    }

    fn next<'a>(
        &'a self,
        batch: &'a [&'a History],
        asker: &'a Asker,
    ) -> BoxFuture<'a, Vec<Result<Status, Error>>> {
        self.round(asker).next(batch).boxed()
    }

    fn explain<'a>(
        &'a self,
        history: &'a History,
        status: Status,
        error: ChainError,
        asker: &'a Asker,
    ) -> BoxFuture<'a, Result<Status, Error>> {
        self.round(asker).explain(history, status, error).boxed()
    }

    fn report(&self, history: &History, status: &Status) -> Report {
        events::report(history, status)
    }
}

impl Wisp {
    fn round<'a>(&'a self, asker: &'a Asker) -> Round<'a> {
        let Self { chains, inbox, outbox, sources } = self;
        Round { chains, inbox: *inbox, outbox: *outbox, sources, asker }
    }
}
