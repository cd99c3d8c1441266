//! What a node's next block would be. anvil builds a whole block, state root and all, to show it, so
//! our own nodes are asked at most once a second.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::SystemTime,
};

use alloy_primitives::U64;
use serde::Deserialize;
use serde_json::json;

use crate::{Error, Rpc};

/// A reading of an own node's clock.
#[derive(Debug, Default)]
pub(crate) struct LastClock(Mutex<Reading>);

#[derive(Clone, Copy, Debug, Default)]
struct Reading {
    /// How often the clock may have been moved.
    changes: u64,
    /// The machine's second, and the clock in that second.
    value: Option<(u64, u64)>,
}

impl LastClock {
    fn reading(&self) -> MutexGuard<'_, Reading> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Rpc {
    /// Says that something may have moved the node's clock.
    pub fn forget_clock(&self) {
        let mut reading = self.0.last_clock.reading();
        *reading = Reading { changes: reading.changes + 1, value: None };
    }

    /// Like [`Self::pending`]. Of an own node with a fixed spacing of timestamps, the time can be
    /// behind by the blocks of the last second.
    pub async fn pending_lately(&self) -> Result<(u64, usize), Error> {
        if !self.0.is_own {
            return self.pending().await;
        }
        let second = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let before = *self.0.last_clock.reading();
        if let Some((_, clock)) = before.value.filter(|(at, _)| *at == second) {
            return Ok((clock, self.pooled().await?));
        }
        let (clock, pooled) = self.pending().await?;
        let mut reading = self.0.last_clock.reading();
        if reading.changes == before.changes {
            reading.value = Some((second, clock));
        }
        Ok((clock, pooled))
    }

    /// How many transactions in an own node's pool are ready to be mined.
    pub(crate) async fn pooled(&self) -> Result<usize, Error> {
        #[derive(Deserialize)]
        struct Pool {
            pending: U64,
        }
        Ok(self.call::<Pool>("txpool_status", json!([])).await?.pending.saturating_to())
    }
}
