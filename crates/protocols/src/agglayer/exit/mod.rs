//! The exit certificate, with which a network that is closing returns every balance.
//!
//! Each [`Step`] reads the files of earlier ones and writes its own. What a step asks of a node goes
//! into a journal as it arrives, so a step that is run again asks only for the rest.

mod assembly;
mod balances;
mod config;
mod deposits;
mod exits;
mod folder;
mod holders;
mod journal;
mod node;
mod remainder;
mod settings;
mod snapshot;
mod step;
mod submission;
mod supply;

use std::{
    cell::Cell,
    time::{Duration, Instant},
};

use alloy_primitives::{B256, Signature};
use anyhow::{Context, ensure};

pub use self::{
    config::{Config, Keystore},
    step::Step,
};
use self::{folder::Folder, node::Node};

const PROGRESS_INTERVAL: Duration = Duration::from_secs(2);

/// The making of one certificate. It has its output folder to itself while it lives.
pub struct Job<'a> {
    config: &'a Config,
    folder: Folder,
    l1: Option<Node>,
    l2: Node,
    say: &'a dyn Fn(String),
    last_progress: Cell<Instant>,
}

impl<'a> Job<'a> {
    /// Opens the output folder. `say` gets the progress and the warnings of long steps.
    pub fn open(config: &'a Config, say: &'a dyn Fn(String)) -> anyhow::Result<Self> {
        Ok(Self {
            config,
            folder: Folder::open(&config.output_dir)?,
            l1: config.l1_rpc.clone().map(|endpoint| Node::new(endpoint, config.limits)),
            l2: Node::new(config.l2_rpc.clone(), config.limits),
            say,
            last_progress: Cell::new(Instant::now()),
        })
    }

    /// Runs a step, and gives a line on what it did. Only [`Step::Sign`] calls `sign`.
    pub async fn run(
        &self,
        step: Step,
        sign: impl AsyncFnOnce(B256) -> anyhow::Result<Signature>,
    ) -> anyhow::Result<String> {
        let work = async {
            self.discard_from(step)?;
            match step {
                Step::Check => snapshot::check(self).await,
                Step::Supply => supply::run(self).await,
                Step::Holders => holders::run(self).await,
                Step::Balances => balances::run(self).await,
                Step::Remainder => remainder::run(self).await,
                Step::Exits => exits::build(self),
                Step::Deposits => deposits::run(self).await,
                Step::Sums => exits::check(self),
                Step::NewRoot => assembly::new_root(self).await,
                Step::Settled => assembly::settled(self).await,
                Step::Assembly => assembly::assemble(self).await,
                Step::Sign => submission::sign(self, sign).await,
                Step::Submit => submission::submit(self).await,
                Step::Wait => submission::wait(self).await,
            }
        };
        Box::pin(work).await.with_context(|| format!("step {step}"))
    }

    /// Removes what `step` and those after it wrote, so that no certificate outlives its inputs.
    fn discard_from(&self, step: Step) -> anyhow::Result<()> {
        if step == Step::Check || step > Step::Sign {
            return Ok(());
        }
        ensure!(
            !self.folder.has(step::SUBMITTED),
            "the certificate in {} was submitted, and claims need it; choose another options.outputDir",
            self.config.output_dir.display()
        );
        let stale = Step::ALL.into_iter().filter(|later| *later >= step).flat_map(Step::files);
        stale.into_iter().try_for_each(|name| self.folder.remove(name))
    }

    fn l1(&self) -> anyhow::Result<&Node> {
        self.l1.as_ref().context("it reads the L1; set l1RpcUrl in the config")
    }

    fn progress(&self, what: &str, done: u64, total: Option<u64>) {
        if self.last_progress.get().elapsed() >= PROGRESS_INTERVAL {
            self.last_progress.set(Instant::now());
            let total = total.map(|total| format!(" of {total}")).unwrap_or_default();
            (self.say)(format!("  {what}: {done}{total}"));
        }
    }
}
