//! Turns waiting jobs into proofs. Each chain has its own worker, so that none holds up another.

use std::{convert::Infallible, time::Duration};

use alloy_primitives::Log;
use crosstie_proof::polymer::{Claim, Position};
use crosstie_server::metrics::Metric;
use futures::{StreamExt, TryStreamExt, stream};
use tokio::time::sleep;

use super::{
    Prover, Refusal,
    refusal::{SIGNATURES, observe},
    source,
    source::Heights,
};
use crate::{
    Error,
    prover::sql::{ProofJob, Wanted},
};

const PENDING: Metric = Metric("crosstie_prover_pending_jobs", "Jobs that wait for their proof.");

/// The pause before waiting jobs are tried again.
const RETRY: Duration = Duration::from_millis(500);
/// How many tries a job gives providers that lag or fail.
const ATTEMPTS: u32 = 6;
/// How many blocks of a chain are read at once.
const BLOCKS: usize = 4;

impl Prover {
    pub(super) async fn work(&self, chain: u64) -> Result<Infallible, Error> {
        let mut added = self.added.subscribe();
        loop {
            let jobs = self.store.pending_proof_jobs(chain)?;
            self.store.metrics().set(PENDING, &[("chain", &chain)], jobs.len() as f64);
            if jobs.is_empty() {
                // `self` holds the sender, so this does not fail.
                let _ = added.changed().await;
                continue;
            }
            let head = self.config.sources[&chain].heights().await;
            let blocks = jobs.chunk_by(|a, b| a.wanted.block == b.wanted.block);
            let tries: Vec<_> = blocks.map(|jobs| self.try_block(jobs, head.clone())).collect();
            let waiting: Vec<_> =
                stream::iter(tries).buffer_unordered(BLOCKS).try_collect().await?;
            if waiting.contains(&true) {
                sleep(RETRY).await;
            }
        }
    }

    /// Tries the jobs of one block, and says whether any still waits.
    async fn try_block(
        &self,
        jobs: &[ProofJob],
        head: Result<Heights, Refusal>,
    ) -> Result<bool, Error> {
        let Wanted { chain, block, .. } = jobs[0].wanted;
        let logs = async { self.vouched_logs(chain, block, head?).await }.await;
        observe(self.store.metrics(), chain, &logs);
        let mut waiting = false;
        for before in jobs {
            let proof = logs.as_ref().map_err(Refusal::clone);
            let job =
                advance(before.clone(), proof.and_then(|logs| self.prove(before.wanted, logs)));
            if (&job.status, &job.cause, job.failures)
                != (&before.status, &before.cause, before.failures)
            {
                self.store.update_proof_job(&job)?;
            }
            waiting |= job.status == "pending";
        }
        Ok(waiting)
    }

    async fn vouched_logs(
        &self,
        chain: u64,
        number: u64,
        head: Heights,
    ) -> Result<Vec<Vec<Log>>, Refusal> {
        let source = self.source(chain)?;
        let hash = source.agreed(chain, number, head).await?;
        let logs = source.ask_any(self.store.metrics(), |rpc| source::logs(rpc, hash)).await?;
        if !self.config.prove_replacements {
            self.commit_to(chain, number, &[hash])?;
        }
        Ok(logs)
    }

    fn prove(&self, wanted: Wanted, receipts: &[Vec<Log>]) -> Result<Vec<u8>, Refusal> {
        let Wanted { chain, block: number, log: index, .. } = wanted;
        let mut all = receipts.iter().zip(0..).flat_map(|(logs, receipt)| {
            logs.iter().zip(0..).map(move |(log, position)| (receipt, position, log))
        });
        let (receipt_index, log_index, log) = match wanted.receipt {
            Some(receipt) => all
                .find(|found| (found.0, found.1) == (receipt, index))
                .ok_or(Refusal::NoLocalLog { index, number, receipt })?,
            None => {
                let logs = receipts.iter().map(Vec::len).sum();
                all.nth(index as usize).ok_or(Refusal::NoLog { index, number, logs })?
            }
        };
        let chain_id = chain.try_into().map_err(|_| Refusal::Unsupported(chain))?;
        let position = Position { chain_id, block_number: number, receipt_index, log_index };
        let claim =
            Claim::new(position, log).map_err(|error| Refusal::Unprovable(error.to_string()))?;
        let proof = claim.proof(&self.sign(claim.digest())?);
        self.store.metrics().add(SIGNATURES, &[("chain", &chain), ("kind", &"event")], 1);
        Ok(proof)
    }
}

/// Tries a job once more, and returns its new state.
fn advance(job: ProofJob, outcome: Result<Vec<u8>, Refusal>) -> ProofJob {
    let refusal = match outcome {
        Ok(proof) => {
            let (status, proof) = ("complete".into(), Some(proof));
            return ProofJob { status, proof, cause: None, reason: None, ..job };
        }
        Err(refusal) => refusal,
    };
    let failures = match refusal {
        Refusal::Shallow { .. } | Refusal::NotFinal(_) | Refusal::Unverified(_) => 0,
        Refusal::Future { .. } => job.failures + 1,
        _ if refusal.is_fault() => job.failures + 1,
        _ => ATTEMPTS,
    };
    let status = if failures < ATTEMPTS { "pending" } else { "error" }.into();
    let (cause, reason) = (Some(refusal.kind().0.into()), Some(refusal.to_string()));
    ProofJob { status, cause, reason, failures, ..job }
}
