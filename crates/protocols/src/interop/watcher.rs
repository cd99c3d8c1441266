//! Compares what a proven lane's attesters sign, and what its chains were shown, with our own nodes.

mod claims;
mod conflict;

use std::{
    collections::{BTreeMap, HashSet},
    convert::Infallible,
    sync::Arc,
    time::Duration,
};

use alloy_primitives::{B256, U256};
use crosstie_artifacts::abi::lane::isAttesterCall;
use crosstie_chain::{Chain, Chains, Error as ChainError, Follower, Header, Log, Signer, Step};
use crosstie_messaging::{Outage, driver::Senders};
use crosstie_proof::onchain::{block_attestation, recordBlockCall};
use crosstie_server::{first_to_end, metrics::Metrics};
use tokio::{sync::mpsc, task::JoinSet, time::sleep};

use self::{
    claims::LastBlock,
    conflict::{Conflicts, Falsehood},
};
use super::lane::ProvenLane;
use crate::sources::Attestation;

/// What a watcher looks at, and whom it tells.
#[derive(Debug)]
pub struct Config {
    /// The lane's chains, as nodes that the operator trusts.
    pub chains: Chains,
    /// The lane, with the attesters to ask.
    pub lane: ProvenLane,
    /// The key that pays for evidence.
    pub signer: Signer,
    /// How many seconds of the past to check.
    pub look_back: u64,
    /// The pause between two questions to an attester, and two tries of submitting evidence.
    pub interval: Duration,
    /// Where its health goes.
    pub metrics: Metrics,
    /// Where its alerts go.
    pub alerts: mpsc::UnboundedSender<String>,
}

struct Watcher {
    config: Config,
    senders: Senders,
    conflicts: Conflicts,
}

/// Watches for ever.
pub async fn run(config: Config) -> Infallible {
    let senders = Senders::new(config.signer.clone());
    let watcher = Arc::new(Watcher { config, senders, conflicts: Conflicts::default() });
    let mut tasks = JoinSet::<Result<Infallible, Infallible>>::new();
    for chain in watcher.config.chains.values() {
        let [(first, one), (second, other)] = [(); 2].map(|()| (watcher.clone(), chain.clone()));
        tasks.spawn(async move { Ok(first.follow(&one).await) });
        tasks.spawn(async move { Ok(second.question_attesters(&other).await) });
    }
    tasks.spawn(async move { Ok(watcher.submit_evidence().await) });
    let (Ok(never) | Err(never)) = first_to_end(&mut tasks).await;
    never
}

impl Watcher {
    fn report(&self, subject: String, outcome: &Result<(), ChainError>) {
        self.config.metrics.problem(&subject, outcome.as_ref().err().map(ToString::to_string));
    }

    /// Checks every proof that one chain has accepted.
    async fn follow(&self, chain: &Chain) -> Infallible {
        let (mut outage, mut heads) = (Outage::new(chain.id), chain.rpc.heads());
        let (mut follower, mut unchecked) = (None, Vec::new());
        loop {
            let read = async {
                let follower = match &mut follower {
                    Some(follower) => follower,
                    None => follower.insert(self.follower(chain).await?),
                };
                if let Some(Step::Blocks(blocks)) = follower.poll().await? {
                    unchecked.extend(blocks.into_iter().flat_map(|block| block.logs));
                }
                // A log stays until it has been checked, and holds up no other.
                let (mut failure, mut last, mut seen) =
                    (None, LastBlock::default(), HashSet::new());
                unchecked.retain(|log: &Log| seen.insert((log.address, log.content())));
                for log in std::mem::take(&mut unchecked) {
                    if let Err(error) = self.check(chain, &log, &mut last).await {
                        unchecked.push(log);
                        failure = Some(error);
                    }
                }
                failure.map_or(Ok(follower.is_caught_up()), Err)
            };
            let outcome = read.await;
            self.report(format!("chain {}", chain.id), &outcome.clone().map(drop));
            match outcome {
                Err(error) => outage.wait(&error).await,
                Ok(false) => outage.end(),
                Ok(true) => heads.changed().await,
            }
        }
    }

    async fn follower(&self, chain: &Chain) -> Result<Follower, ChainError> {
        let since = chain.rpc.head().await?.timestamp.saturating_sub(self.config.look_back);
        let (start, filter) =
            (chain.rpc.first_block_since(since).await?, claims::filter(&self.config.lane));
        Ok(Follower::new(chain.clone(), filter, start, Vec::new()).sparse())
    }

    /// Asks every attester for one source's latest final block, again and again. Attesters that
    /// wait longer than our node would never answer for that, so older blocks are asked for too.
    async fn question_attesters(&self, source: &Chain) -> Infallible {
        // By how many attesters have yet to sign it, the oldest such block.
        let mut unsigned = BTreeMap::<usize, Header>::new();
        loop {
            let round = async {
                let mut still = BTreeMap::new();
                for own in unsigned.values().cloned().chain([final_block(source).await?]) {
                    let early = self.compare_attesters(source, &own).await?;
                    if early > 0 {
                        still.entry(early).or_insert(own);
                    }
                }
                unsigned = still;
                self.check_funds(source).await
            };
            let outcome = round.await;
            self.report(format!("attestations of chain {}", source.id), &outcome);
            sleep(self.config.interval).await;
        }
    }

    async fn check_funds(&self, chain: &Chain) -> Result<(), ChainError> {
        let account = self.config.signer.address();
        let is_empty = chain.rpc.balance(account).await?.is_zero();
        let problem = is_empty.then(|| format!("{account} has no ETH for evidence; fund it"));
        self.config.metrics.problem(&format!("funds on chain {}", chain.id), problem);
        Ok(())
    }

    /// Gives how many attesters do not sign that block yet.
    async fn compare_attesters(&self, source: &Chain, own: &Header) -> Result<usize, ChainError> {
        let (Config { lane, chains, metrics, .. }, id) = (&self.config, source.id);
        let mut early = 0;
        let mut false_ones = BTreeMap::<B256, BTreeMap<_, _>>::new();
        for (index, attester) in lane.sources.attesters.nodes.iter().enumerate() {
            // An attester's providers may be a little behind ours.
            let answer = Attestation::ask(attester, id, own.number).await;
            early += usize::from(answer.as_ref().is_err_and(Attestation::is_early));
            let silence = answer.as_ref().err().filter(|why| !Attestation::is_early(why));
            metrics.problem(
                &format!("attester {} on chain {id}", index + 1),
                silence.map(ToString::to_string),
            );
            let Ok(answer @ Attestation { hash: Some(hash), .. }) = answer else { continue };
            let signed = answer.recover(block_attestation(id, own.number, hash));
            if let Some((account, signature)) = signed.ok().filter(|_| hash != own.hash) {
                for chain in chains.values() {
                    if chain.rpc.read(lane.oracle, isAttesterCall { account }).await? {
                        false_ones.entry(hash).or_default().insert(account, signature);
                    }
                }
            }
        }
        // A chain without finality may have replaced the block meanwhile.
        if false_ones.is_empty() || source.rpc.header_at(own.number).await? != *own {
            return Ok(early);
        }
        for (hash, signed) in false_ones {
            let signers = Vec::from_iter(signed.keys().map(ToString::to_string)).join(", ");
            let (number, true_hash) = (own.number, own.hash);
            let evidence = recordBlockCall {
                chainId: U256::from(id),
                number: U256::from(number),
                blockHash: hash,
                signatures: signed.into_values().flatten().collect(),
                mmr: Default::default(),
            };
            self.raise(Falsehood {
                source: id,
                subject: format!("the attesters {signers}"),
                what: format!(
                    "signed {hash} as block {number} of chain {id}, which is {true_hash}"
                ),
                evidence: Some(evidence),
                was_accepted: false,
            });
        }
        Ok(early)
    }
}

/// The latest block of our node that no reorg should replace; its head, on a chain without finality.
async fn final_block(chain: &Chain) -> Result<Header, ChainError> {
    if !chain.is_dev {
        match chain.rpc.finalized().await {
            Err(error) if !error.is_transient() => {}
            answer => return answer,
        }
    }
    chain.rpc.head().await
}
