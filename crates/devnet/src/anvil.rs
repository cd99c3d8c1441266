//! One anvil process, which cannot outlive ours.

use std::{
    ffi::OsString,
    fs::File,
    io::{Read, Seek, SeekFrom},
    path::{Path, PathBuf},
    process::Stdio,
    time::Duration,
};

use crosstie_artifacts::printable;
use tokio::{
    process::{Child, ChildStdin, Command},
    time::{Instant, sleep, timeout},
};

use crate::{Error, scratch::Scratch};

/// The shell becomes anvil, leaving a watcher in anvil's own process group. The watcher ends that
/// group when its input closes, which the kernel does for us however we die. The file given
/// as stderr stays open as descriptor 4, so a lock on it lasts as long as anvil; so does the pipe
/// given as stdout, as descriptor 5. The first argument is the log.
const LEASH: &str = r#"exec 3<&0 4>&2 5>&1 >>"$1" 2>&1; shift
(read -r _ <&3; trap '' TERM; kill -s TERM 0; kill -s CONT 0) >/dev/null 2>&1 &
exec "$@" </dev/null 3<&-"#;
/// The variable that gives anvil one thread for its pool and server; calls still run on others. With
/// more, its miner races the pool, and follows a batch of transactions with dozens of empty blocks.
pub const ANVIL_THREADS: (&str, &str) = ("TOKIO_WORKER_THREADS", "1");
const START_TIMEOUT: Duration = Duration::from_secs(120);
const STOP_TIMEOUT: Duration = Duration::from_secs(30);
/// How long an anvil may take to save its state.
pub(crate) const DUMP_TIMEOUT: Duration = Duration::from_secs(600);
const LOG_TAIL: u64 = 2048;

/// A running anvil. Dropping it stops it.
#[derive(Debug)]
pub(crate) struct Anvil {
    chain_id: u64,
    child: Child,
    leash: Option<ChildStdin>,
    log: PathBuf,
    stop_timeout: Duration,
}

impl Anvil {
    /// Starts anvil on a free loopback port, with its output in `anvil-<chain id>.log`. One that
    /// saves its state is given the data directory's `lock` to hold.
    pub(crate) fn spawn(
        program: &Path,
        chain_id: u64,
        args: &[OsString],
        logs: &Path,
        scratch: &Scratch,
        lock: Option<&File>,
    ) -> Result<Self, Error> {
        let log = logs.join(format!("anvil-{chain_id}.log"));
        let output = File::create(&log)
            .and_then(|file| Ok((scratch.claim.try_clone()?, lock.unwrap_or(&file).try_clone()?)));
        let (stdout, stderr) = output.map_err(Error::io(format!("write {}", log.display())))?;
        let mut child = Command::new("/bin/sh")
            .args(["-c", LEASH, "sh"])
            .args([&log, program])
            .args([
                "--host",
                "127.0.0.1",
                "--port",
                "0",
                "--color",
                "never",
                "--no-request-size-limit",
            ])
            .args(args)
            // A backtrace would push the cause of a crash out of the log's tail.
            .envs([("RUST_BACKTRACE", "0"), ("NO_COLOR", "1"), ANVIL_THREADS])
            .stdin(Stdio::piped())
            .stdout(stdout)
            .stderr(stderr)
            .process_group(0)
            .spawn()
            .map_err(Error::io("start anvil"))?;
        let stop_timeout = if lock.is_some() { DUMP_TIMEOUT } else { STOP_TIMEOUT };
        Ok(Self { chain_id, leash: child.stdin.take(), child, log, stop_timeout })
    }

    /// Waits until anvil listens, and returns its port.
    pub(crate) async fn port(&mut self) -> Result<u16, Error> {
        let started = Instant::now();
        while started.elapsed() < START_TIMEOUT {
            let log = self.log_tail();
            let announced = log
                .split_once("Listening on 127.0.0.1:")
                .and_then(|(_, rest)| rest.split_once('\n'));
            if let Some(port) = announced.and_then(|(port, _)| port.trim().parse().ok()) {
                return Ok(port);
            }
            if !matches!(self.child.try_wait(), Ok(None)) {
                return Err(self.death().await);
            }
            sleep(Duration::from_millis(3)).await;
        }
        Err(self.failure(format!("did not listen within {} s", START_TIMEOUT.as_secs())))
    }

    /// Waits until anvil exits on its own.
    pub(crate) async fn death(&mut self) -> Error {
        match self.child.wait().await {
            Ok(status) => self.failure(format!("ended ({status})")),
            Err(error) => self.failure(format!("cannot be watched ({error})")),
        }
    }

    /// Asks anvil to stop, and waits until it has exited.
    pub(crate) async fn stop(mut self) {
        self.leash.take();
        if timeout(self.stop_timeout, self.child.wait()).await.is_err() {
            // This fails only if it has ended meanwhile.
            let _ = self.child.kill().await;
        }
    }

    fn failure(&self, what: String) -> Error {
        let tail = self.log_tail();
        let lines: Vec<_> =
            tail.lines().filter(|line| !line.trim().is_empty()).map(printable).collect();
        let log = lines[lines.len().saturating_sub(6)..].join("\n");
        Error::Anvil { chain_id: self.chain_id, what, log }
    }

    fn log_tail(&self) -> String {
        let mut bytes = Vec::new();
        // An unreadable log reads as an empty one: the caller has a better error to report.
        let _ = File::open(&self.log).and_then(|mut file| {
            file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(LOG_TAIL)))?;
            file.read_to_end(&mut bytes)
        });
        String::from_utf8_lossy(&bytes).into_owned()
    }
}
