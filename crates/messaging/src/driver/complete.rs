//! Takes one message as far as it can go, for a command.

use std::time::Duration;

use crosstie_chain::{Error as ChainError, Heads, Sender, Signer};
use futures::future::select_all;
use tokio::time::{Instant, sleep};

use super::assess::status;
use crate::{
    Action, Asker, Audience, Error, EventReader, GasPolicy, History, Next, Protocol, Refunds,
    Stage, Status, Wait,
};

/// The pause before a delivery is offered again to a sequencer that was not ready for it.
const SEQUENCER_RETRY: Duration = Duration::from_secs(1);
/// Attempts at a nonce when another user of the key keeps taking it first.
const NONCE_RACES: u32 = 8;

/// What the user wants done.
#[derive(Clone, Copy, Debug)]
pub struct Wishes<'a> {
    /// The key that pays for the steps. Without one, it waits for somebody else to take them.
    pub signer: Option<&'a Signer>,
    /// The limits on gas.
    pub gas: GasPolicy,
    /// Whether to revive a blocked message, once.
    pub remedy: bool,
    /// Whether to take the steps of a refund.
    pub refunds: Refunds,
    /// When to stop waiting.
    pub deadline: Instant,
}

impl Wishes<'_> {
    /// Only to wait, for so long.
    pub fn wait(limit: Duration) -> Self {
        let deadline = Instant::now() + limit.min(Duration::from_secs(u32::MAX.into()));
        Self {
            signer: None,
            gas: GasPolicy::default(),
            remedy: false,
            refunds: Refunds::Never,
            deadline,
        }
    }

    fn asker(&self) -> Asker {
        let Some(signer) = self.signer else { return Asker::new(Audience::Command) };
        let mut asker = Asker::sending(Audience::Command, signer.address(), self.gas);
        (asker.wants_remedy, asker.moves_clocks) = (self.remedy, true);
        asker.refunds = self.refunds;
        asker
    }
}

/// Takes steps and waits until the message is over or blocked, or the time is up. `observe` is told
/// each status on the way. An error is a step that failed, or a chain that does not answer.
pub async fn complete(
    protocol: &dyn Protocol,
    mut history: History,
    mut wishes: Wishes<'_>,
    mut observe: impl FnMut(&Status),
) -> Result<Status, Error> {
    let mut heads: Vec<Heads> = protocol.chains().iter().map(|chain| chain.rpc.heads()).collect();
    let (mut races, mut failed) = (0, None::<(&str, ChainError)>);
    let mut taken = None;
    loop {
        let now = status(protocol, &history, &wishes.asker()).await?;
        // A step may fail because somebody else took it first; then the message has moved on.
        if let Some((_, error)) = failed.take().filter(|(name, _)| *name == now.name) {
            return Err(error.into());
        }
        if let (Next::Send(action), Some(call)) = (&now.next, taken.take())
            && action.call == call
        {
            let reason = "its step succeeded and changed nothing, so it is not paid for again";
            return Ok(Status { next: Next::Blocked, ..now }.because(reason));
        }
        observe(&now);
        let has_time = Instant::now() < wishes.deadline;
        match (&now.next, wishes.signer) {
            (Next::Send(action), Some(signer)) => {
                match take(protocol, action, signer, &mut history).await {
                    Ok(()) => {
                        wishes.remedy &= !action.is_remedy;
                        taken = Some(action.call.clone());
                    }
                    Err(ChainError::NonceTaken(_)) if races < NONCE_RACES => races += 1,
                    Err(error @ ChainError::Sequencer { refusal, .. }) => {
                        match refusal.is_temporary() {
                            true if has_time => sleep(SEQUENCER_RETRY).await,
                            true => {
                                let next = Next::wait(SEQUENCER_RETRY, None);
                                return Ok(Status::new(Stage::Sent, "waiting", next)
                                    .because(format!("{error}; try again later")));
                            }
                            false => return Ok(now.clone().failing(error)),
                        }
                    }
                    Err(error @ (ChainError::Failed(_) | ChainError::Reverted(_))) => {
                        failed = Some((now.name, error))
                    }
                    Err(error) => return Err(error.into()),
                }
            }
            (Next::Done, _)
            | (Next::Blocked | Next::Wait(Wait { is_trouble: true, .. }), Some(_)) => {
                return Ok(now);
            }
            _ if !has_time => return Ok(now),
            _ => drop(select_all(heads.iter_mut().map(|heads| Box::pin(heads.changed()))).await),
        }
    }
}

/// Sends a step, and adds what its receipt says to the history.
async fn take(
    protocol: &dyn Protocol,
    action: &Action,
    signer: &Signer,
    history: &mut History,
) -> Result<(), ChainError> {
    let gas = *action.gas_limit.get().expect("an assessed step has a gas limit");
    let sender = Sender::new(action.chain.clone(), signer.clone());
    let receipt = sender.submit(vec![(action.call.clone(), gas)]).await?.remove(0)?;
    let events = EventReader::new(protocol, &action.chain).events_of(&receipt).await?;
    events.into_iter().for_each(|event| history.push(event));
    Ok(())
}
