//! Where a deposit or a withdrawal stands, and the L1 call that takes a withdrawal on. The names of
//! a withdrawal's stages are viem's, but for `failed`.

use std::time::Duration;

use alloy_sol_types::SolEvent;
use crosstie_artifacts::command_name;
use crosstie_chain::Error as ChainError;
use crosstie_messaging::{
    Action, Asker, Audience, Error, Event, Fix, History, Next, Place, Stage, Status,
};
use crosstie_protocol::rollup::{Deposit, Withdrawal, abi::WithdrawalFinalized};

use super::{
    Rollup,
    events::Crossing,
    outcome::Failure,
    succeeded,
    withdrawal::{PortalState, is_premature},
};

const UNCONFIRMED: &str =
    "the L1's node does not give the log that says whether its call succeeded; ask an archive node";

/// On a live chain a withdrawal takes days, so a relayer asks as seldom as it is set to.
fn wait(rollup: &Rollup, until: Option<u64>) -> Next {
    Next::wait(if rollup.l1.is_dev { Duration::from_millis(200) } else { Duration::MAX }, until)
}

pub(super) async fn next(
    rollup: &Rollup,
    history: &History,
    asker: &Asker,
) -> Result<Status, Error> {
    Ok(match Crossing::begun_in(history) {
        Crossing::Deposit(deposit) => of_deposit(rollup, &deposit).await?,
        Crossing::Withdrawal(withdrawal) => {
            of_withdrawal(rollup, history, &withdrawal, asker).await?
        }
    })
}

pub(super) async fn explain(
    rollup: &Rollup,
    history: &History,
    status: Status,
    error: ChainError,
    asker: &Asker,
) -> Result<Status, Error> {
    if is_premature(&error) {
        return Ok(Status { next: wait(rollup, None), ..status });
    }
    // A step may fail because somebody else took it first; then the stage has moved.
    match next(rollup, history, asker).await? {
        now if now.name == status.name => Err(error.into()),
        now @ Status { next: Next::Send(_), .. } => Ok(Status { next: wait(rollup, None), ..now }),
        now => Ok(now),
    }
}

async fn of_deposit(rollup: &Rollup, deposit: &Deposit) -> Result<Status, ChainError> {
    let Some(receipt) = rollup.deposit_receipt(deposit).await? else {
        return Ok(Status::new(Stage::Sent, "pending", wait(rollup, None)));
    };
    let (transaction, block) = (receipt.transaction_hash, receipt.block_number);
    let arrival = Some(Place {
        transaction,
        block,
        timestamp: rollup.l2.rpc.header_at(block).await?.timestamp,
    });
    let failed = Status { arrival, ..Status::new(Stage::Failed, "failed", Next::Done) };
    Ok(match transaction == deposit.hash() {
        true if succeeded(&receipt) => {
            Status { stage: Stage::Confirmed, name: "deposited", ..failed }
        }
        true if receipt.status == 1 => {
            failed.because("its call failed; the L2's messenger holds it, and anyone can replay it")
        }
        _ => failed.because("its call failed; its ETH is with its sender on the L2"),
    })
}

async fn of_withdrawal(
    rollup: &Rollup,
    history: &History,
    withdrawal: &Withdrawal,
    asker: &Asker,
) -> Result<Status, ChainError> {
    let (start, end) = (&history.first.log, history.end.as_ref());
    let mut state = rollup.stage(withdrawal, start.block_number, asker.account).await?;
    let logged = end.and_then(|end| WithdrawalFinalized::decode_log_data(&end.log.content()).ok());
    if let (
        PortalState::Finalized { confirmed: false },
        Some(WithdrawalFinalized { success, .. }),
    ) = (state, logged)
    {
        state = if success {
            PortalState::Finalized { confirmed: true }
        } else {
            PortalState::Failed(Failure::Final)
        };
    }
    let step = async |delivers, outcome| {
        if asker.account.is_none() {
            return Ok(Next::Ready);
        }
        let action =
            |call| Action { delivers, outcome: Some(outcome), ..Action::new(&rollup.l1, call) };
        let call = rollup.next_call(withdrawal, state).await?;
        Ok::<_, ChainError>(call.map_or(wait(rollup, None), |call| action(call).into()))
    };
    let (mut words, is_tracked) = (
        Some(format!("withdraw resume {}", start.transaction_hash)),
        asker.audience == Audience::Tracker,
    );
    // A command prints the stage's name, which says this already.
    let ready = |status: Status, reason: &str| Status {
        reason: is_tracked.then(|| reason.into()),
        ..status
    };
    let status = match state {
        PortalState::WaitingToProve(delay) => {
            Status::new(Stage::Sent, "waiting-to-prove", wait(rollup, None)).because(delay)
        }
        PortalState::ReadyToProve(_) => ready(
            Status::new(Stage::Sent, "ready-to-prove", step(false, "proven").await?),
            "it is ready to prove",
        ),
        PortalState::WaitingToFinalize(delay, at) => {
            Status::new(Stage::Proven, "waiting-to-finalize", wait(rollup, Some(at))).because(delay)
        }
        PortalState::ReadyToFinalize(_) => {
            let next = step(true, "ran on the L1").await?;
            ready(Status::new(Stage::Proven, "ready-to-finalize", next), "it is ready to finalize")
        }
        // The tracker shows the end once its index has it.
        PortalState::Finalized { .. } | PortalState::Failed(_) if is_tracked && end.is_none() => {
            return Ok(Status::new(Stage::Relaying, "finalized", wait(rollup, None)));
        }
        PortalState::Finalized { confirmed } => {
            words = None;
            let reason = (!confirmed).then(|| UNCONFIRMED.into());
            Status { reason, ..Status::new(Stage::Confirmed, "finalized", Next::Done) }
        }
        PortalState::Failed(failure @ Failure::Final) => {
            words = None;
            Status::new(Stage::Failed, "failed", Next::Done).because(failure)
        }
        PortalState::Failed(failure @ Failure::Replayable) => {
            let words =
                words.insert(format!("withdraw resume {} --replay", start.transaction_hash));
            let replay = Action {
                delivers: true,
                is_remedy: true,
                ..Action::new(&rollup.l1, rollup.replay(withdrawal))
            };
            let status = Status::new(
                Stage::Failed,
                "failed",
                if asker.wants_remedy { replay.into() } else { Next::Blocked },
            );
            match is_tracked {
                true => status.because(failure),
                false => status.because(format!("{failure}, with `{} {words}`", command_name())),
            }
        }
    };
    let is_final = matches!(state, PortalState::Finalized { .. } | PortalState::Failed(_));
    let chains = vec![("rpc-url", rollup.l2.id), ("l1-rpc-url", rollup.l1.id)];
    let fix = words.map(|words| Fix { words, chains });
    Ok(Status { arrival: end.filter(|_| is_final).map(Event::place), fix, ..status })
}
