//! Keeps anvil's miner away from what it would spoil.
//!
//! anvil builds a block on another thread, from transactions that stay in the pool meanwhile. A
//! second block that starts then takes them again, which only their nonces make harmless, and a
//! deposit has none. A rewind then leaves a gap before the block that was being built.

use std::time::Duration;

use alloy_primitives::{Address, B256, Bytes};
use serde_json::{Value, json};
use tokio::{
    runtime::Handle,
    sync::OwnedMutexGuard,
    time::{Instant, sleep},
};

use crate::{Error, Rpc};

/// How long the head must stand before no block is taken to be on its way: with transactions in
/// the pool, and without.
const QUIET: [Duration; 2] = [Duration::from_millis(200), Duration::from_millis(25)];
const POLL: Duration = Duration::from_millis(2);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    AtOnce,
    /// Seconds between blocks.
    Every(u64),
    OnRequest,
}

/// The sole right to mine on a dev node, or to read or change how it mines.
pub struct Miner {
    rpc: Rpc,
    held: Option<OwnedMutexGuard<()>>,
    /// The mode to return to.
    paused: Option<Mode>,
}

impl Rpc {
    /// Waits until no clone of this connection has the [`Miner`].
    pub async fn miner(&self) -> Miner {
        let held = Some(self.0.mining.clone().lock_owned().await);
        Miner { rpc: self.clone(), held, paused: None }
    }

    /// Has a dev node mine one block.
    pub async fn mine(&self) -> Result<(), Error> {
        let block = self.call_once::<Value>("evm_mine", json!([]));
        match self.0.is_own {
            true => self.miner().await.mining(block).await?.map(drop),
            false => block.await.map(drop),
        }
    }
}

impl Miner {
    /// Runs `work`, which mines. Timed blocks wait, since one could take the same deposit.
    pub async fn mining<T>(mut self, work: impl Future<Output = T>) -> Result<T, Error> {
        if let mode @ Mode::Every(_) = self.mode().await? {
            self.pause(mode).await?;
            self.finish_blocks(mode).await?;
        }
        self.resume_after(work).await
    }

    /// Runs `work`, which drops blocks, while none is being built.
    pub async fn rewinding<T>(mut self, work: impl Future<Output = T>) -> Result<T, Error> {
        let mode = self.mode().await?;
        if mode != Mode::OnRequest {
            self.pause(mode).await?;
            self.finish_blocks(mode).await?;
        }
        self.resume_after(work).await
    }

    /// Sends a transaction that has no nonce, so that it is mined only once.
    pub async fn deposit(mut self, encoded: Bytes) -> Result<B256, Error> {
        let (rpc, is_instant) = (self.rpc.clone(), self.mode().await? == Mode::AtOnce);
        if is_instant {
            self.pause(Mode::AtOnce).await?;
        }
        let send = async {
            let hash = rpc.call_once("eth_sendRawTransaction", json!([encoded])).await?;
            if is_instant {
                rpc.call_once::<Value>("evm_mine", json!([])).await?;
            }
            Ok(hash)
        };
        self.resume_after(send).await?
    }

    async fn mode(&self) -> Result<Mode, Error> {
        if self.rpc.call("anvil_getAutomine", json!([])).await? {
            return Ok(Mode::AtOnce);
        }
        let seconds: Option<u64> = self.rpc.call("anvil_getIntervalMining", json!([])).await?;
        Ok(seconds.filter(|seconds| *seconds > 0).map_or(Mode::OnRequest, Mode::Every))
    }

    async fn pause(&mut self, mode: Mode) -> Result<(), Error> {
        self.paused = Some(mode);
        set(&self.rpc, Mode::OnRequest).await
    }

    /// Waits for the blocks that were begun before the pause. anvil does not report them.
    async fn finish_blocks(&self, mode: Mode) -> Result<(), Error> {
        let (rpc, mut seen) = (&self.rpc, (None, Instant::now()));
        loop {
            let is_empty = rpc.pooled().await? == 0;
            // An instant block is begun only for transactions, which leave the pool at its end.
            if is_empty && mode == Mode::AtOnce {
                return Ok(());
            }
            let is_quiet = seen.1.elapsed() >= QUIET[usize::from(is_empty)];
            // A read of the state waits while a block's transactions run.
            rpc.balance(Address::ZERO).await?;
            let head = Some(rpc.head().await?.number);
            match head == seen.0 {
                true if is_quiet => return Ok(()),
                true => {}
                false => seen = (head, Instant::now()),
            }
            sleep(POLL).await;
        }
    }

    async fn resume_after<T>(mut self, work: impl Future<Output = T>) -> Result<T, Error> {
        let outcome = work.await;
        if let Some(mode) = self.paused {
            set(&self.rpc, mode).await?;
            self.paused = None;
        }
        Ok(outcome)
    }
}

/// A client that hangs up drops its request halfway, and must not leave the chain stopped.
impl Drop for Miner {
    fn drop(&mut self) {
        if let Some((mode, runtime)) = self.paused.zip(Handle::try_current().ok()) {
            let (rpc, held) = (self.rpc.clone(), self.held.take());
            runtime.spawn(async move {
                set(&rpc, mode).await.ok();
                drop(held);
            });
        }
    }
}

async fn set(rpc: &Rpc, mode: Mode) -> Result<(), Error> {
    let (method, value) = match mode {
        Mode::AtOnce => ("evm_setAutomine", json!(true)),
        Mode::Every(seconds) => ("evm_setIntervalMining", json!(seconds)),
        Mode::OnRequest => ("evm_setIntervalMining", json!(0)),
    };
    rpc.call::<Value>(method, json!([value])).await.map(drop)
}
