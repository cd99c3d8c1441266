//! Who asks a protocol for next steps, and on what terms.

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::Address;
use crosstie_chain::{BaseBlock, Chain, Error};
use tokio::sync::Mutex;

use crate::Key;

/// Who reads the answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    /// A command. It knows only the logs of the transactions that it has seen.
    Command,
    /// The tracker, which has an index.
    Tracker,
    /// A relayer, which has an index and is not watched.
    Relayer,
}

/// The limits on the gas of a delivery.
#[derive(Clone, Copy, Debug, Default)]
pub struct GasPolicy {
    /// The most that one may need.
    pub max: Option<u64>,
    /// The limit of each, if it is not to be found by simulation.
    pub fixed: Option<u64>,
}

/// Whether an asker takes the steps by which an expired message's transfer comes back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Refunds {
    /// It only delivers.
    #[default]
    Never,
    /// It delivers what it can, and refunds the rest.
    Also,
    /// It delivers nothing.
    Only,
}

/// The terms of one round of questions.
#[derive(Debug)]
pub struct Asker {
    /// Who reads the answers.
    pub audience: Audience,
    /// The account that would send the steps; `None` if the asker only looks.
    pub account: Option<Address>,
    /// Whether it wants the step that revives a blocked message.
    pub wants_remedy: bool,
    /// Whether it takes the steps of a refund.
    pub refunds: Refunds,
    /// Whether a dev node's clock may be moved forward to let a message pass.
    pub moves_clocks: bool,
    /// The limits on gas.
    pub gas: GasPolicy,
    /// How many of its own transactions may be in the pool, if it knows.
    pub(crate) pooled: Option<usize>,
    /// A block of one chain that was read ahead for its simulations.
    pub(crate) base: Option<(u64, BaseBlock)>,
    /// Messages that must travel alone.
    pub(crate) suspects: BTreeSet<Key>,
    pending: Mutex<BTreeMap<u64, (u64, usize)>>,
}

impl Asker {
    /// One that only looks.
    pub fn new(audience: Audience) -> Self {
        Self {
            audience,
            account: None,
            wants_remedy: false,
            refunds: Refunds::Never,
            moves_clocks: false,
            gas: GasPolicy::default(),
            pooled: None,
            base: None,
            suspects: BTreeSet::new(),
            pending: Mutex::default(),
        }
    }

    /// One that sends from `account`.
    pub(crate) fn sending(audience: Audience, account: Address, gas: GasPolicy) -> Self {
        Self { account: Some(account), gas, ..Self::new(audience) }
    }

    /// The time of a chain's next block. It is read once in a round, since a dev node builds a
    /// block to answer.
    pub async fn clock(&self, chain: &Chain) -> Result<u64, Error> {
        Ok(self.pending(chain).await?.0)
    }

    /// Moves a dev node's clock forward if that is allowed, and gives the clock.
    pub async fn advance_clock(&self, chain: &Chain, timestamp: u64) -> Result<u64, Error> {
        let (clock, pooled) = self.pending(chain).await?;
        if clock >= timestamp || !(self.moves_clocks && chain.is_dev) {
            return Ok(clock);
        }
        chain.rpc.advance_clock_to(timestamp).await?;
        self.pending.lock().await.insert(chain.id, (timestamp, pooled));
        Ok(timestamp)
    }

    /// The clock, and how many transactions the node shows in its next block.
    pub(crate) async fn pending(&self, chain: &Chain) -> Result<(u64, usize), Error> {
        let mut known = self.pending.lock().await;
        if let Some(pending) = known.get(&chain.id) {
            return Ok(*pending);
        }
        let pending = chain.rpc.pending_lately().await?;
        Ok(*known.entry(chain.id).or_insert(pending))
    }
}
