//! Sees signed transactions through to an outcome.

use std::{sync::atomic::Ordering::Relaxed, time::Duration};

use alloy_primitives::B256;
use serde_json::{Value, json};
use tokio::time::Instant;

use super::{Patience, Sender, fees::Fees, own_block, sign::sign};
use crate::{Call, Cause, Error, Receipt, Tag};

const METHOD: &str = "eth_sendRawTransaction";
const FIRST_PAUSE: Duration = Duration::from_millis(2);
/// The pause before sending again what the node may not have received.
const RESEND: Duration = Duration::from_millis(100);
/// How often a spent nonce must be seen with no receipt before another transaction is believed to have it.
const MISSES: u32 = 12;

struct Pending {
    call: Call,
    gas: u64,
    nonce: u64,
    /// Each version that may have reached the node, oldest first.
    hashes: Vec<B256>,
    /// Whether the node has answered the latest version.
    answered: bool,
    /// Whether the node called its nonce spent at once, so that only a receipt shows it sent.
    is_doubtful: bool,
    /// When its nonce was first seen spent with no receipt, and how often.
    missing: Option<(Instant, u32)>,
    /// Where in `hashes` the versions that cancel it begin.
    cancelled_from: Option<usize>,
    outcome: Option<Result<Receipt, Error>>,
}

/// Transactions with consecutive nonces. Each keeps its nonce for good, so none can run twice.
pub(super) struct Batch<'a> {
    sender: &'a Sender,
    fees: Fees,
    transactions: Vec<Pending>,
    /// The refused nonces below this one have had an empty transaction.
    freed_below: u64,
    /// Whether a person has declined to sign, and so is not asked again.
    declined: bool,
}

impl<'a> Batch<'a> {
    pub(super) fn new(sender: &'a Sender, nonce: u64, fees: Fees, calls: Vec<(Call, u64)>) -> Self {
        let transactions = calls.into_iter().zip(nonce..).map(|((call, gas), nonce)| Pending {
            call,
            gas,
            nonce,
            hashes: Vec::new(),
            answered: false,
            is_doubtful: false,
            missing: None,
            cancelled_from: None,
            outcome: None,
        });
        Self {
            sender,
            fees,
            transactions: transactions.collect(),
            freed_below: nonce,
            declined: false,
        }
    }

    pub(super) async fn settle(
        mut self,
        wanted: &(dyn Fn(usize) -> bool + Sync),
    ) -> Vec<Result<Receipt, Error>> {
        let mut heads = self.sender.chain.rpc.heads();
        self.cancel_unwanted(wanted);
        self.first_broadcast().await;
        // The time that a person took to sign does not count as waiting for the chain.
        let (patience, started) = (self.sender.patience, Instant::now());
        let (mut bumped, mut sent, mut pause) = (started, started, FIRST_PAUSE);
        while self.open().next().is_some() && started.elapsed() < patience.give_up_after {
            self.free_refused_nonces().await;
            heads.changed_within(pause).await;
            pause = pause.saturating_add(pause / 2);
            let mined = self.collect().await;
            if self.cancel_unwanted(wanted) {
                self.broadcast(true).await;
            }
            // A failed read only delays the next one: the transactions are out either way.
            let Ok(mined) = mined else { continue };
            if bumped.elapsed() >= patience.bump_after && !self.declined {
                let _ = self.bump(mined, wanted).await;
                bumped = Instant::now();
            } else if sent.elapsed() >= RESEND {
                self.broadcast(false).await;
                sent = Instant::now();
            }
        }
        let stuck = |hashes: &[B256]| Err(Error::Stuck(hashes.last().copied().unwrap_or_default()));
        self.transactions
            .into_iter()
            .map(|f| f.outcome.unwrap_or_else(|| stuck(&f.hashes)))
            .collect()
    }

    fn open(&mut self) -> impl Iterator<Item = &mut Pending> {
        self.transactions.iter_mut().filter(|pending| pending.outcome.is_none())
    }

    /// A dev node may mine each transaction as it comes, so a service sends
    /// the lowest nonce last: the others wait for it, and then share its block.
    async fn first_broadcast(&mut self) {
        if self.sender.fills_blocks() && self.transactions.len() > 1 {
            let lowest = self.transactions.remove(0);
            self.broadcast(true).await;
            self.transactions.insert(0, lowest);
        }
        self.broadcast(true).await;
    }

    /// Spends the nonces of refused transactions that later ones wait behind.
    async fn free_refused_nonces(&mut self) {
        let Some(last) = self.open().last().map(|pending| pending.nonce) else { return };
        let refused = self.transactions.iter().filter(|pending| pending.is_refused());
        let gaps = refused
            .map(|pending| pending.nonce)
            .filter(|nonce| (self.freed_below..last).contains(nonce));
        for nonce in Vec::from_iter(gaps) {
            self.freed_below = nonce + 1;
            self.spend(nonce).await;
        }
    }

    /// Sends an empty transaction. If that is refused, the nonce is either spent by now or tried
    /// again at the next bump.
    async fn spend(&mut self, nonce: u64) {
        if self.declined {
            return;
        }
        let nothing = Call::raw(self.sender.address(), []);
        match sign(self.sender, &nothing, 21_000, nonce, self.fees).await {
            Ok((_, raw)) => drop(self.sender.chain.rpc.call::<B256>(METHOD, json!([raw])).await),
            Err(_) => self.declined = self.sender.asks_a_person(),
        }
    }

    /// Turns the open calls that are no longer wanted into empty ones. True if there were any.
    fn cancel_unwanted(&mut self, wanted: &(dyn Fn(usize) -> bool + Sync)) -> bool {
        let mut any = false;
        for (index, pending) in self.transactions.iter_mut().enumerate() {
            if pending.outcome.is_none() && pending.cancelled_from.is_none() && !wanted(index) {
                (pending.call, pending.gas) = (Call::raw(self.sender.address(), []), 21_000);
                (pending.cancelled_from, pending.answered) = (Some(pending.hashes.len()), false);
                any = true;
            }
        }
        if any {
            self.fees = self.fees.raised(self.fees);
        }
        any
    }

    /// Sends each open transaction that the node has not answered, at the current fees.
    async fn broadcast(&mut self, together: bool) {
        let (sender, fees) = (self.sender, self.fees);
        let (mut signed, mut failure) = (Vec::new(), None);
        let open = self.transactions.iter_mut().filter(|pending| pending.outcome.is_none());
        for pending in open.filter(|pending| !pending.answered) {
            // After a failure the signer is asked no more: later nonces would wait behind the gap.
            let signing = match failure.take() {
                Some(error) => Err(error),
                None => sign(sender, &pending.call, pending.gas, pending.nonce, fees).await,
            };
            match signing {
                Ok((hash, raw)) => signed.push((pending, hash, raw)),
                Err(error) => {
                    // An earlier version may still be mined; its nonce will tell.
                    pending.outcome = pending.hashes.is_empty().then(|| Err(error.clone()));
                    (pending.answered, failure) = (true, Some(error));
                }
            }
        }
        self.declined |= failure.is_some() && sender.asks_a_person();
        let (rpc, mut answers) = (&sender.chain.rpc, Vec::new());
        let params: Vec<Value> = signed.iter().map(|(_, _, raw)| json!([raw])).collect();
        if together {
            answers = rpc.batch_once(METHOD, &params).await;
        } else {
            for params in params {
                answers.push(rpc.call_once(METHOD, params).await);
            }
        }
        let mut is_legacy = false;
        for ((pending, hash, _), answer) in signed.into_iter().zip(answers) {
            match answer.as_ref().map_err(Error::cause) {
                Err(Some(Cause::TypeUnsupported)) if fees.tip.is_some() => is_legacy = true,
                _ => pending.record(sender, hash, answer),
            }
        }
        if is_legacy {
            rpc.0.is_legacy.store(true, Relaxed);
            self.fees = Fees { max: fees.max / 2, tip: None };
        }
    }

    /// Settles the transactions whose nonces are spent, and returns the account's mined nonce.
    async fn collect(&mut self) -> Result<u64, Error> {
        let (sender, rpc) = (self.sender, &self.sender.chain.rpc);
        let mined = rpc.nonce(sender.address(), Tag::Latest).await?;
        let longest_lag = sender.patience.bump_after.min(Patience::on(&sender.chain).bump_after);
        let spent: Vec<_> = self.open().filter(|pending| pending.nonce < mined).collect();
        let hashes = Vec::from_iter(spent.iter().flat_map(|pending| &pending.hashes).copied());
        let mut answers = receipts(sender, &hashes).await.into_iter();
        for pending in spent {
            let own: Vec<_> = answers.by_ref().take(pending.hashes.len()).collect();
            let all_answered = own.iter().all(Result::is_ok);
            pending.answered = true;
            let receipt = own.into_iter().flatten().flatten().next();
            if let Some(receipt) = &receipt {
                sender.chain.note_mined(sender.address(), pending.nonce, receipt);
            }
            pending.outcome = match (receipt, pending.hashes.last()) {
                (Some(receipt), _) if pending.is_cancelled_by(receipt.transaction_hash) => {
                    Some(Err(Error::Replaced(pending.hashes[0])))
                }
                (Some(receipt), _) if receipt.status == 1 => Some(Ok(receipt)),
                (Some(receipt), _) => Some(Err(Error::Failed(receipt.transaction_hash))),
                (None, None) => Some(Err(Error::NonceTaken(pending.nonce))),
                (None, Some(hash)) => {
                    // Receipts can trail nonces behind a load balancer, so absence must last.
                    let (since, misses) = pending.missing.get_or_insert((Instant::now(), 0));
                    *misses += u32::from(all_answered);
                    (*misses >= MISSES && since.elapsed() >= longest_lag).then_some(Err(
                        match pending.is_doubtful {
                            true => Error::NonceTaken(pending.nonce),
                            false => Error::Replaced(*hash),
                        },
                    ))
                }
            };
        }
        Ok(mined)
    }

    /// Sends the unmined transactions again with higher fees, and spends any nonce that blocks them.
    async fn bump(
        &mut self,
        mined: u64,
        wanted: &(dyn Fn(usize) -> bool + Sync),
    ) -> Result<(), Error> {
        let (sender, rpc) = (self.sender, &self.sender.chain.rpc);
        let market = Fees::market(rpc).await?;
        // A person signs again only for fees that were too low. Otherwise the same bytes go out.
        let underpriced = self.open().any(|pending| pending.answered && pending.hashes.is_empty());
        if !sender.asks_a_person() || underpriced || !self.fees.meet(market) {
            self.fees = self.fees.bumped(market);
        }
        self.cancel_unwanted(wanted);
        let mut ours = Vec::new();
        for pending in self.open().filter(|pending| pending.nonce >= mined) {
            pending.answered = false;
            ours.push(pending.nonce);
        }
        self.broadcast(true).await;
        let Some(last) = ours.last() else { return Ok(()) };
        let first_gap = if sender.patience.evict {
            mined
        } else {
            rpc.nonce(sender.address(), Tag::Pending).await?
        };
        for nonce in (first_gap..*last).filter(|nonce| !ours.contains(nonce)) {
            self.spend(nonce).await;
        }
        Ok(())
    }
}

async fn receipts(sender: &Sender, hashes: &[B256]) -> Vec<Result<Option<Receipt>, Error>> {
    let rpc = &sender.chain.rpc;
    if sender.fills_blocks()
        && let Some(all) = own_block::receipts(rpc, hashes).await
    {
        return all.into_iter().map(Some).map(Ok).collect();
    }
    rpc.batch("eth_getTransactionReceipt", hashes.iter().map(|hash| json!([hash])).collect()).await
}

impl Pending {
    fn is_cancelled_by(&self, hash: B256) -> bool {
        self.cancelled_from.is_some_and(|from| self.hashes[from..].contains(&hash))
    }

    /// Acts on the node's answer to one version of this transaction.
    fn record(&mut self, sender: &Sender, hash: B256, answer: Result<B256, Error>) {
        self.answered = !answer.as_ref().is_err_and(Error::is_transient);
        let refusal = answer.err().filter(|_| self.answered);
        match refusal.map(|error| (error.cause(), error)) {
            None | Some((Some(Cause::AlreadyKnown), _)) => {
                if self.hashes.last() != Some(&hash) {
                    self.hashes.push(hash);
                }
            }
            // An earlier version may still be mined; its nonce will tell.
            Some(_) if !self.hashes.is_empty() => {}
            Some((Some(Cause::Underpriced), _)) => {}
            // A provider that tries a second node gives that one's answer to what the first has mined.
            Some((Some(Cause::NonceSpent), _)) if !sender.chain.rpc.0.is_own => {
                self.is_doubtful = true;
                self.hashes.push(hash);
            }
            Some((Some(Cause::NonceTaken | Cause::NonceSpent), _)) => {
                self.outcome = Some(Err(Error::NonceTaken(self.nonce)));
            }
            Some((Some(Cause::InsufficientFunds), Error::Refused { message, .. })) => {
                let (account, chain_id) = (sender.address(), sender.chain.id);
                self.outcome = Some(Err(Error::CannotPay { account, chain_id, message }));
            }
            Some((_, error)) => self.outcome = Some(Err(error)),
        }
    }

    /// Whether the node refused it outright, which leaves its nonce unused.
    fn is_refused(&self) -> bool {
        self.hashes.is_empty()
            && matches!(&self.outcome, Some(Err(error)) if !matches!(error, Error::NonceTaken(_)))
    }
}
