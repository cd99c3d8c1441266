mod fees;
mod own_block;
mod pending;
mod sign;

use std::time::Duration;

use alloy_primitives::{Address, U256};
use tokio::sync::{Mutex, MutexGuard};

use self::{fees::Fees, pending::Batch};
use crate::{Call, Chain, Error, MAX_GAS, Receipt, Signer};

/// Attempts at a nonce when another user of the key keeps taking it first.
const NONCE_RACES: u32 = 8;
/// How many times longer a bump waits when it takes another request to a remote signer.
const REMOTE_SLOWDOWN: u32 = 4;

/// How long a sender waits, and what it may do about a blocked queue.
#[derive(Clone, Copy, Debug)]
pub struct Patience {
    /// How long a transaction may stay unmined before it is sent again with higher fees.
    pub bump_after: Duration,
    /// How long to wait in all.
    pub give_up_after: Duration,
    /// Whether to cancel stalled transactions that it did not send and that block its own. Right
    /// for a service that may have left them behind; wrong for a person's key.
    pub evict: bool,
}

impl Patience {
    /// What suits a person's key on this chain.
    pub fn on(chain: &Chain) -> Self {
        let bump_after = Duration::from_secs(if chain.is_dev { 1 } else { 15 });
        Self { bump_after, give_up_after: Duration::from_secs(300), evict: false }
    }
}

/// Sends one key's transactions to one chain. It asks for the nonce each time, so a dropped
/// transaction or a key that is used elsewhere cannot wedge it.
#[derive(Debug)]
pub struct Sender {
    chain: Chain,
    signer: Signer,
    patience: Patience,
    gas_price: Option<u128>,
    turn: Mutex<()>,
}

/// A sender's turn with its key, and what it has read of the chain for it.
#[derive(Debug)]
pub struct Turn<'a> {
    sender: &'a Sender,
    nonce: u64,
    balance: U256,
    fees: Fees,
    _held: MutexGuard<'a, ()>,
}

impl Sender {
    /// A sender with the default [`Patience`].
    pub fn new(chain: Chain, signer: impl Into<Signer>) -> Self {
        let signer = signer.into();
        let mut patience = Patience::on(&chain);
        if matches!(signer, Signer::Remote(_)) {
            patience.bump_after *= REMOTE_SLOWDOWN;
        }
        Self { patience, chain, signer, gas_price: None, turn: Mutex::new(()) }
    }

    /// Replaces its patience.
    pub fn with_patience(self, patience: Patience) -> Self {
        Self { patience, ..self }
    }

    /// Makes it pay this price for gas, and never raise it.
    pub fn with_gas_price(self, price: u128) -> Self {
        let patience = Patience { bump_after: self.patience.give_up_after * 2, ..self.patience };
        Self { gas_price: Some(price), patience, ..self }
    }

    /// The account it sends from.
    pub fn address(&self) -> Address {
        self.signer.address()
    }

    /// The chain it sends to.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// The gas that each call needs, or why it would fail. Sends nothing.
    pub async fn estimate(&self, calls: &[Call]) -> Vec<Result<u64, Error>> {
        self.chain.rpc.estimate(self.address(), calls).await
    }

    /// A gas limit with room for state that changes between the estimate and the block.
    pub fn headroom(estimate: u64) -> u64 {
        // Not past the cap on one transaction (EIP-7825) unless the estimate already is.
        estimate.saturating_add(estimate / 4).min(estimate.max(MAX_GAS))
    }

    /// Simulates a call, sends it, and waits until it has succeeded.
    pub async fn send(&self, call: Call) -> Result<Receipt, Error> {
        if !call.value.is_zero() {
            // Nodes report a value above the balance obscurely.
            self.afford(self.chain.rpc.balance(self.address()).await?, call.value)?;
        }
        let mut races = 0;
        loop {
            let gas = self.estimate(std::slice::from_ref(&call)).await.remove(0)?;
            match self.submit(vec![(call.clone(), Self::headroom(gas))]).await?.remove(0) {
                Err(Error::NonceTaken(_)) if races < NONCE_RACES => races += 1,
                outcome => return outcome,
            }
        }
    }

    /// Sends calls with their gas limits together, so that they can share a block, and waits for
    /// each one's outcome. The outer error means that nothing was sent.
    pub async fn submit(
        &self,
        calls: Vec<(Call, u64)>,
    ) -> Result<Vec<Result<Receipt, Error>>, Error> {
        Ok(self.turn().await?.submit_while(calls, &|_| true).await)
    }

    /// Waits until the key is free, and reads its nonce, its balance and the fees.
    pub async fn turn(&self) -> Result<Turn<'_>, Error> {
        let held = self.turn.lock().await;
        let (rpc, account) = (&self.chain.rpc, self.address());
        let (nonce, balance, fees) = tokio::try_join!(
            self.chain.next_nonce(account),
            rpc.balance(account),
            Fees::market(rpc)
        )?;
        let fees = match self.gas_price {
            Some(max) => Fees { max, tip: None },
            None if rpc.0.is_own => fees,
            None => fees.unique(),
        };
        Ok(Turn { sender: self, nonce, balance, fees, _held: held })
    }

    /// Whether it is a service's on a dev node, whose batches are made to share one block.
    fn fills_blocks(&self) -> bool {
        self.chain.is_dev && self.patience.evict
    }

    /// Whether each signature may need a person's confirmation. A service runs unattended.
    fn asks_a_person(&self) -> bool {
        matches!(self.signer, Signer::Remote(_)) && !self.patience.evict
    }

    fn afford(&self, balance: U256, needed: U256) -> Result<(), Error> {
        if needed <= balance {
            return Ok(());
        }
        Err(Error::InsufficientFunds {
            account: self.address(),
            chain_id: self.chain.id,
            balance,
            needed,
        })
    }
}

impl Turn<'_> {
    /// Like [`Sender::submit`], but keeps asking whether the call at each index is still `wanted`.
    /// One that is not is never sent again, and an empty transaction bids for its nonce. If that
    /// wins, the outcome is [`Error::Replaced`].
    pub async fn submit_while(
        self,
        calls: Vec<(Call, u64)>,
        wanted: &(dyn Fn(usize) -> bool + Sync),
    ) -> Vec<Result<Receipt, Error>> {
        let Self { sender, nonce, balance, fees, _held } = self;
        // Only an affordable prefix goes out: a refusal in the middle would leave a gap in the nonces.
        let (mut affordable, mut unpaid, mut needed) = (Vec::new(), Vec::new(), U256::ZERO);
        for (call, gas) in calls {
            needed = needed.saturating_add(call.value).saturating_add(fees.cost(gas));
            match sender.afford(balance, needed) {
                Ok(()) => affordable.push((call, gas)),
                Err(error) => unpaid.push(Err(error)),
            }
        }
        let mut outcomes = Batch::new(sender, nonce, fees, affordable).settle(wanted).await;
        outcomes.extend(unpaid);
        outcomes
    }
}
