//! Where each message of a lane stands, and the call that delivers it.

use std::{collections::BTreeMap, time::Duration};

use alloy_primitives::{Address, B256};
use alloy_sol_types::{SolError, SolEvent};
use crosstie_artifacts::command_name;
use crosstie_chain::{Call, Chain, Chains, Error as ChainError, Tag};
use crosstie_messaging::{
    Action, Asker, Audience, Error, Fix, History, Next, Place, Stage, Status, Wait,
};
use crosstie_protocol::{
    Execution, Invalid, Rules, Sent,
    abi::{MessageAlreadyRelayed, RelayedMessage, successfulMessagesCall},
    addresses::ETH_LIQUIDITY,
};
use futures::{StreamExt, stream};

use super::{
    events::sent,
    lane::{Lane, ProvenLane, Unproven},
};

/// What a user can do about a message that Lagoon has let expire.
const REFUND_ADVICE: &str = "it can never be delivered now; ETH and tokens are refunded once the expiry is proven through the L1, as docs/lagoon.md describes";
/// Enough for a transfer of tokens or ETH, with its proxies, to a new holder.
const USUAL_GAS: u64 = 200_000;
/// How many seconds before its expiry a relayer last sends a message to a live chain.
const EXPIRY_MARGIN: u64 = 300;
/// The pause for a message that is not yet due. A dev node's clock can jump, so the time left is no guide.
const SOON: Duration = Duration::from_millis(200);
/// The longest pause between requests to the attesters for one message.
const ATTESTING: Duration = Duration::from_secs(5);
/// The most messages behind one proof.
const PER_PROOF: usize = 50;
/// How many transactions are proven at once.
const AT_ONCE: usize = 8;

/// One round of questions about a lane.
#[derive(Clone, Copy)]
pub(super) struct Steps<'a> {
    pub(super) chains: &'a Chains,
    pub(super) rules: &'a Rules,
    pub(super) lane: &'a Lane,
    pub(super) asker: &'a Asker,
}

/// A message whose destination is known.
struct Routed<'a> {
    history: &'a History,
    sent: Sent,
    destination: &'a Chain,
}

impl<'a> Steps<'a> {
    pub(super) async fn next(self, batch: &'a [&'a History]) -> Vec<Result<Status, Error>> {
        let mut statuses = BTreeMap::new();
        // The messages of one transaction to one chain share a proof.
        let mut unproven: BTreeMap<_, Vec<(usize, Routed)>> = BTreeMap::new();
        for (index, history) in batch.iter().enumerate() {
            let status = match self.route(history) {
                Err(status) => Ok(*status),
                Ok(message) => match (self.delivered(&message).await, self.lane) {
                    (Err(error), _) => Err(error),
                    (Ok(Some(status)), _) => Ok(status),
                    (Ok(None), Lane::Native) => self.native(&message).await,
                    (Ok(None), Lane::Proven(_)) => {
                        let (id, transaction) =
                            (message.sent.id, history.latest().log.transaction_hash);
                        let group =
                            (id.chain_id, id.block_number, transaction, message.destination.id);
                        unproven.entry(group).or_default().push((index, message));
                        continue;
                    }
                },
            };
            statuses.insert(index, status);
        }
        if let Lane::Proven(lane) = self.lane {
            unproven
                .values_mut()
                .for_each(|group| group.sort_by_key(|(_, one)| one.sent.id.log_index));
            let groups = unproven.values().flat_map(|group| group.chunks(PER_PROOF));
            let proofs = Vec::from_iter(groups.map(|group| self.proven(lane, group)));
            statuses.extend(stream::iter(proofs).buffered(AT_ONCE).concat().await);
        }
        statuses.into_values().collect()
    }

    pub(super) async fn explain(
        self,
        history: &'a History,
        status: Status,
        error: ChainError,
    ) -> Result<Status, Error> {
        let is_repeat = matches!(&error, ChainError::Reverted(data) if data[..] == MessageAlreadyRelayed::SELECTOR);
        let message = match self.route(history) {
            Ok(message) => message,
            Err(status) => return Ok(*status),
        };
        // It may have been delivered since the last look.
        Ok(match self.delivered(&message).await? {
            Some(delivered) => delivered,
            None if is_repeat => relaying(),
            None => status.failing(error),
        })
    }

    fn route(&self, history: &'a History) -> Result<Routed<'a>, Box<Status>> {
        let sent = sent(history.latest()).expect("a lane's history starts with a message");
        let id = sent.message.destination;
        let Some(destination) = u64::try_from(id).ok().and_then(|id| self.chains.get(&id)) else {
            let reason = format!("chain {id} is not known; add it with --rpc-url");
            return Err(Status::new(Stage::Sent, "unknown", Next::Blocked).because(reason).into());
        };
        Ok(Routed { history, sent, destination })
    }

    /// The status of a message that is delivered, or about to be. A relayer saves this read, and
    /// learns the same from its simulation.
    async fn delivered(&self, message: &Routed<'_>) -> Result<Option<Status>, Error> {
        let Routed { history, sent, destination } = message;
        let relayed =
            |arrival| Status { arrival, ..Status::new(Stage::Confirmed, "relayed", Next::Done) };
        if let Some(end) = &history.end {
            return Ok(Some(relayed(Some(end.place()))));
        }
        let (rpc, getter) =
            (&destination.rpc, successfulMessagesCall { messageHash: history.key().hash });
        Ok(match self.asker.audience {
            Audience::Relayer => None,
            Audience::Command => match rpc.try_read(sent.id.origin, getter).await? {
                Some(true) => Some(relayed(find_delivery(message).await)),
                Some(false) => None,
                None => return Err(self.lane.missing_on(destination.id)),
            },
            Audience::Tracker if rpc.read(sent.id.origin, getter.clone()).await? => {
                Some(relayed(None))
            }
            Audience::Tracker => {
                let call = Call::new(sent.id.origin, &getter);
                match rpc.simulate_at(Address::ZERO, &call, Tag::Pending).await {
                    Err(error) if error.is_transient() => return Err(error.into()),
                    word => {
                        word.is_ok_and(|word| word[..] == B256::with_last_byte(1)).then(relaying)
                    }
                }
            }
        })
    }

    async fn native(&self, message: &Routed<'_>) -> Result<Status, Error> {
        let (Routed { sent, destination, .. }, rules) = (message, self.rules);
        let timestamp = match rules.route(sent.id.chain_id, destination.id) {
            Ok(_) => self.asker.advance_clock(destination, sent.id.timestamp).await?,
            Err(_) => self.asker.clock(destination).await?,
        };
        // A live chain may take a while to include a transaction.
        let has_margin = self.asker.audience == Audience::Relayer && !destination.is_dev;
        let margin = if has_margin { EXPIRY_MARGIN.min(rules.expiry_window / 10) } else { 0 };
        let admit = |timestamp| {
            rules.admit(
                &sent.declaration(),
                Execution { chain_id: destination.id, timestamp },
                sent.evidence(),
            )
        };
        let status = match admit(timestamp).and_then(|()| admit(timestamp.saturating_add(margin))) {
            Ok(()) => {
                let action = Action {
                    delivers: true,
                    usual_gas: Some(USUAL_GAS),
                    // A native delivery is simulated with a fee. This account is rich on every interop chain.
                    rich_account: Some(ETH_LIQUIDITY),
                    ..Action::new(destination, Call::relay(sent))
                };
                Status::new(Stage::Sent, "ready", action.into())
            }
            Err(why @ (Invalid::TooEarly { .. } | Invalid::FromTheFuture { .. })) => {
                Status::new(Stage::Sent, "waiting", Next::wait(SOON, None)).because(why)
            }
            Err(Invalid::Expired { age, window }) => {
                return self.revivable(message, age, window).await;
            }
            Err(Invalid::ExpiredForGood { age, limit }) => {
                let reason = format!("{}; {REFUND_ADVICE}", self.lateness(age, limit));
                return Ok(Status::new(Stage::Expired, "expired", Next::Blocked).because(reason));
            }
            Err(why) => Status::new(Stage::Failed, "refused", Next::Blocked).because(why),
        };
        Ok(Status { fix: Some(fix(message, "")), ..status })
    }

    /// A classic message that has expired, and may be sent again.
    async fn revivable(
        &self,
        message: &Routed<'_>,
        age: u64,
        window: u64,
    ) -> Result<Status, Error> {
        let (Routed { history, sent, destination }, mut next) = (message, Next::Blocked);
        if self.asker.wants_remedy {
            let source = &self.chains[&history.latest().chain];
            // Or the new log could be as old as the first, by the destination's clock.
            self.asker.advance_clock(source, self.asker.clock(destination).await?).await?;
            let call = Call::raw(sent.id.origin, sent.message.resend_calldata());
            next = Action { is_remedy: true, ..Action::new(source, call) }.into();
        }
        let advice = match self.asker.audience {
            Audience::Command => "; revive it with `relay --resend`".into(),
            Audience::Relayer => {
                let transaction = history.latest().log.transaction_hash;
                format!("; revive it with `{} relay --resend {transaction}`", command_name())
            }
            Audience::Tracker => String::new(),
        };
        let status = Status::new(Stage::Expired, "expired", next)
            .because(self.lateness(age, window) + &advice);
        Ok(Status { fix: Some(fix(message, " --resend")), ..status })
    }

    /// Only a command gives the age, since the others would report it anew each second.
    fn lateness(&self, age: u64, limit: u64) -> String {
        match self.asker.audience {
            Audience::Command => format!("it is {age} s old and the limit is {limit} s"),
            Audience::Tracker => format!("it was not delivered within {limit} s"),
            Audience::Relayer => "it has expired, or is about to".into(),
        }
    }

    /// The statuses of messages of one transaction to one chain.
    async fn proven(
        &self,
        lane: &ProvenLane,
        group: &[(usize, Routed<'_>)],
    ) -> Vec<(usize, Result<Status, Error>)> {
        let (Routed { history, destination, .. }, all) =
            (&group[0].1, group.iter().map(|(_, one)| &one.sent));
        let start = history.latest();
        let block = lane.attest(&self.chains[&start.chain], destination, &start.log).await;
        let status = match block.and_then(|block| block.relay(&Vec::from_iter(all))) {
            Ok(call) => {
                let action = Action { delivers: true, ..Action::new(destination, call) };
                Ok(Status::new(Stage::Proven, "ready", action.into()))
            }
            Err(Unproven::Because(reason)) => {
                let wait = Wait { until: None, retry: ATTESTING, is_trouble: true };
                Ok(Status::new(Stage::Sent, "waiting", Next::Wait(wait)).because(reason))
            }
            Err(Unproven::Chain(error)) => Err(error),
        };
        let flags: String = (1..=lane.attesters.len().max(1))
            .map(|number| format!(" --attester \"$ATTESTER_{number}\""))
            .collect();
        let own = |message| Ok(Status { fix: Some(fix(message, &flags)), ..status.clone()? });
        group.iter().map(|(index, message)| (*index, own(message))).collect()
    }
}

fn relaying() -> Status {
    Status::new(Stage::Relaying, "waiting", Next::wait(SOON, None))
}

fn fix(Routed { history, destination, .. }: &Routed, flags: &str) -> Fix {
    let start = history.latest();
    Fix {
        words: format!("relay {}{flags}", start.log.transaction_hash),
        chains: vec![("rpc-url", start.chain), ("rpc-url", destination.id)],
    }
}

/// The delivery, if the node lets it be found.
async fn find_delivery(Routed { history, sent, destination }: &Routed<'_>) -> Option<Place> {
    let topics = [Some(RelayedMessage::SIGNATURE_HASH), None, None, Some(history.key().hash)];
    let log = destination.rpc.find_log(sent.id.origin, &topics, sent.id.timestamp).await.ok()??;
    let timestamp = destination.rpc.header_at(log.block_number).await.ok()?.timestamp;
    Some(Place { transaction: log.transaction_hash, block: log.block_number, timestamp })
}
