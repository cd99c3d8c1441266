//! The chains' clocks. anvil keeps each as a whole number of seconds ahead of the machine's.

use std::time::SystemTime;

use crosstie_chain::{Chain, Error};
use crosstie_server::jsonrpc::Fault;
use serde_json::{Value, json};

/// How often to try setting a clock within one second, before accepting an inexact result.
const TRIES: u32 = 5;

/// The last second of the year 9999. No request may take a clock past it.
pub(crate) const MAX_TIME: u64 = 253_402_300_799;

pub(crate) fn check_time(time: u64) -> Result<(), Fault> {
    if time > MAX_TIME {
        return Err(Fault::params(format!(
            "that would take the clock to {time}, and it can read {MAX_TIME} at most, the end of the year 9999; ask for less"
        )));
    }
    Ok(())
}

/// The machine's time.
pub(crate) fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_secs())
}

/// Runs `work` with the machine's time, and again if a new second began meanwhile.
pub(crate) async fn within_a_second<T, F>(work: impl Fn(u64) -> F) -> Result<T, Error>
where
    F: Future<Output = Result<T, Error>>,
{
    for _ in 1..TRIES {
        let second = now();
        let outcome = work(second).await?;
        if now() == second {
            return Ok(outcome);
        }
    }
    work(now()).await
}

/// Sets a chain's clock `lead` seconds ahead of the machine's, but not before its head.
pub(crate) async fn set_lead(chain: &Chain, lead: i64) -> Result<(), Error> {
    let head = chain.rpc.head().await?.timestamp;
    let time = |now: u64| json!([now.saturating_add_signed(lead).max(head)]);
    within_a_second(|now| chain.rpc.call::<Value>("evm_setTime", time(now))).await.map(drop)
}

#[cfg(test)]
mod tests {
    use std::{cell::Cell, time::Duration};

    use super::*;

    #[tokio::test]
    async fn work_that_a_new_second_overtakes_is_done_again() {
        let first = &Cell::new(None);
        let work = |second| async move {
            first.set(first.get().or(Some(second)));
            while Some(now()) == first.get() {
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
            Ok(second)
        };
        assert!(within_a_second(work).await.ok() > first.get());
    }
}
