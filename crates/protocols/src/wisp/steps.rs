//! Where each Wisp message stands, and the call that takes it on.

use std::{collections::BTreeMap, time::Duration};

use alloy_primitives::{Address, B256, U256, keccak256};
use alloy_sol_types::{SolEvent, SolValue};
use crosstie_chain::{Call, Chain, Chains, Error as ChainError, Log};
use crosstie_messaging::{
    Action, Asker, Audience, Error, Fix, History, Next, Place, Stage, Status, Wait,
};
use crosstie_proof::onchain::StateProof;

use super::{
    abi::{MessageSpent, RECEIVE_MESSAGE, isUsedFromCall},
    events::{Published, succeeded},
};
use crate::sources::{Source, Sources, Steps, Unproven, blockHashesOfCall};

/// The most slots in one request for proofs.
const SLOTS_AT_ONCE: usize = 64;
/// The longest pause while somebody may have to act.
const TROUBLE: Duration = Duration::from_secs(5);

/// One round of questions.
#[derive(Clone, Copy)]
pub(super) struct Round<'a> {
    pub(super) chains: &'a Chains,
    pub(super) inbox: Address,
    pub(super) outbox: Address,
    pub(super) sources: &'a Sources,
    pub(super) asker: &'a Asker,
}

impl<'a> Round<'a> {
    pub(super) async fn next(self, batch: &'a [&'a History]) -> Vec<Result<Status, Error>> {
        let (mut statuses, mut routes) = (BTreeMap::new(), BTreeMap::<_, Vec<usize>>::new());
        for (index, history) in batch.iter().enumerate() {
            let spent = match self.destination(history) {
                Err(unknown) => Ok(Some(*unknown)),
                // A relayer saves this read, and learns the same from its simulation.
                Ok(_) if self.asker.audience == Audience::Relayer && history.end.is_none() => {
                    Ok(None)
                }
                Ok(destination) => self.spent(history, destination).await,
            };
            match (spent.transpose(), self.destination(history)) {
                (None, Ok(to)) => {
                    routes.entry((history.first.chain, to.id)).or_default().push(index)
                }
                (status, _) => statuses.extend(status.map(|status| (index, status))),
            }
        }
        let mut steps = Steps::default();
        for ((from, to), mut waiting) in routes {
            let route = [&self.chains[&from], &self.chains[&to]];
            waiting.sort_by_key(|index| batch[*index].first.log.block_number);
            while !waiting.is_empty() {
                let first =
                    Vec::from_iter(waiting.iter().take(SLOTS_AT_ONCE).map(|index| batch[*index]));
                let outcomes = match self.deliveries(route, &first).await {
                    Ok(calls) => calls.into_iter().map(Ok).collect(),
                    // What stops the oldest message stops the later ones.
                    Err(why) => vec![Err(why); waiting.len()],
                };
                for (index, outcome) in waiting.drain(..outcomes.len()).zip(outcomes) {
                    statuses.insert(index, self.status(batch[index], route, outcome, &mut steps));
                }
            }
        }
        statuses.into_values().collect()
    }

    fn destination(&self, history: &History) -> Result<&'a Chain, Box<Status>> {
        let id = Published::of(history).envelope.message.destinationChainId;
        u64::try_from(id).ok().and_then(|id| self.chains.get(&id)).ok_or_else(|| {
            let reason = format!("chain {id} is not known, or has no inbox; add it with --rpc-url");
            Status::new(Stage::Sent, "unknown", Next::Blocked).because(reason).into()
        })
    }

    /// The deliveries of as many of these messages, from the first on, as one believed block covers.
    async fn deliveries(
        &self,
        [chain, believer]: [&Chain; 2],
        messages: &[&History],
    ) -> Result<Vec<Call>, Unproven> {
        let address = believer
            .rpc
            .read(self.inbox, blockHashesOfCall { chainId: U256::from(chain.id) })
            .await?;
        if address.is_zero() {
            return Err(Unproven::Because(format!(
                "the inbox on chain {} has no source of block hashes for chain {}; its owner must call setBlockHashes",
                believer.id, chain.id
            )));
        }
        let published = Vec::from_iter(messages.iter().map(|history| Published::of(history)));
        let (slots, first) = (
            Vec::from_iter(published.iter().map(Published::slot)),
            messages[0].first.log.block_number,
        );
        let source = Source { address, chain, believer };
        let (block, proof) = self.sources.state(source, first, self.outbox, &slots).await?;
        let covered = messages
            .iter()
            .take_while(|history| history.first.log.block_number <= block.number)
            .count();
        let calls = published.into_iter().zip(proof.slots).take(covered).map(|(message, nodes)| {
            let proof = StateProof { account: proof.account.clone(), slots: vec![nodes] };
            let arguments =
                (message.envelope, message.index, block.header.clone(), proof).abi_encode_params();
            Call::raw(self.inbox, [&keccak256(RECEIVE_MESSAGE)[..4], &arguments].concat())
        });
        Ok(calls.collect())
    }

    fn status(
        &self,
        history: &History,
        [source, destination]: [&Chain; 2],
        outcome: Result<Call, Unproven>,
        steps: &mut Steps,
    ) -> Result<Status, Error> {
        let status = match outcome {
            Ok(call) => Status::new(
                Stage::Proven,
                "ready",
                Action {
                    delivers: true,
                    outcome: Some("delivered"),
                    ..Action::new(destination, call)
                }
                .into(),
            ),
            Err(Unproven::Chain(error)) => return Err(error.into()),
            Err(Unproven::Step(call)) => steps.record(call, destination, self.asker),
            Err(Unproven::NotYet(reason)) => Steps::not_yet(reason, destination),
            Err(why) => {
                let wait = Wait { until: None, retry: TROUBLE, is_trouble: true };
                let is_outage = matches!(why, Unproven::Unattested(_));
                Status {
                    is_outage,
                    ..Status::new(Stage::Sent, "waiting", Next::Wait(wait)).because(why)
                }
            }
        };
        let words = format!("relay {} --wisp {}", history.first.log.transaction_hash, self.inbox);
        let chains = vec![("rpc-url", source.id), ("rpc-url", destination.id)];
        Ok(Status { fix: Some(Fix { words, chains }), ..status })
    }

    pub(super) async fn explain(
        self,
        history: &'a History,
        status: Status,
        error: ChainError,
    ) -> Result<Status, Error> {
        match self.destination(history) {
            Ok(destination) => {
                Ok(self.spent(history, destination).await?.unwrap_or_else(|| status.failing(error)))
            }
            Err(unknown) => Ok(*unknown),
        }
    }

    /// The status of a message that the inbox has taken.
    async fn spent(&self, history: &History, destination: &Chain) -> Result<Option<Status>, Error> {
        if let Some(end) = &history.end {
            return Ok(Some(ending(&end.log, end.timestamp)));
        }
        let (rpc, source, hash) =
            (&destination.rpc, U256::from(history.first.chain), Published::of(history).hash);
        if !rpc.read(self.inbox, isUsedFromCall { chainId: source, hash }).await? {
            return Ok(None);
        }
        if self.asker.audience != Audience::Command {
            return Ok(Some(Status::new(Stage::Relaying, "waiting", Next::wait(TROUBLE, None))));
        }
        // A dev chain's clock may be behind its source's.
        let since = if destination.is_dev { 0 } else { history.first.timestamp };
        let topics = [MessageSpent::SIGNATURE_HASH, B256::from(source), hash].map(Some);
        Ok(Some(match rpc.find_log(self.inbox, &topics, since).await? {
            Some(log) => ending(&log, rpc.header_at(log.block_number).await?.timestamp),
            None => Status::new(Stage::Confirmed, "spent", Next::Done)
                .because("the node's logs do not show whether its target took it"),
        }))
    }
}

fn ending(spent: &Log, timestamp: u64) -> Status {
    let status = match succeeded(spent) {
        true => Status::new(Stage::Confirmed, "relayed", Next::Done),
        false => Status::new(Stage::Failed, "failed", Next::Done)
            .because("its target returned false or nothing, which spends a message for good"),
    };
    let place = Place { transaction: spent.transaction_hash, block: spent.block_number, timestamp };
    Status { arrival: Some(place), ..status }
}
