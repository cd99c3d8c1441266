//! Running the `crosstie` binary.

use std::{
    process::Stdio,
    sync::{Arc, Mutex},
};

use serde_json::Value;
use tokio::{
    io::{AsyncBufReadExt, AsyncRead, BufReader},
    process::{Child, Command},
    task::JoinHandle,
};

use super::{assert_contains, until};

/// The binary with these space-separated arguments. It sees none of the developer's settings, and
/// cannot find or disturb a devnet on the default ports.
pub(crate) fn crosstie(args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_crosstie"));
    let settings = ["SUPERSIM_", "PRIVATE_KEY", "KEYSTORE_", "ETH_", "CROSSTIE_DEV_HOSTS"];
    for (name, _) in
        std::env::vars().filter(|(name, _)| settings.iter().any(|start| name.starts_with(start)))
    {
        command.env_remove(name);
    }
    command.envs(["ADMIN", "L1", "L2_STARTING"].map(|port| (format!("SUPERSIM_{port}_PORT"), "0")));
    command.args(args.split_whitespace()).stdin(Stdio::null()).kill_on_drop(true);
    command
}

/// A finished command.
#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

pub(crate) async fn run(command: &mut Command) -> Ran {
    // The limit only turns a hang into a failure.
    let output = tokio::time::timeout(std::time::Duration::from_secs(900), command.output());
    let output = output.await.expect("the command never ended").unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

impl Ran {
    #[track_caller]
    pub(crate) fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{}{}", self.stdout, self.stderr);
        self.stdout
    }

    #[track_caller]
    pub(crate) fn json(self) -> Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    #[track_caller]
    pub(crate) fn fails(self, reason: &str) -> String {
        assert_eq!(self.code, Some(1), "{}{}", self.stdout, self.stderr);
        assert_contains(&self.stderr, reason);
        self.stderr
    }
}

/// A command that keeps running. Dropping it kills it.
pub(crate) struct Running {
    pub(crate) child: Child,
    streams: [(Arc<Mutex<String>>, JoinHandle<()>); 2],
}

fn collect(
    stream: impl AsyncRead + Unpin + Send + 'static,
) -> (Arc<Mutex<String>>, JoinHandle<()>) {
    let text = Arc::new(Mutex::new(String::new()));
    let (shared, mut lines) = (text.clone(), BufReader::new(stream).lines());
    let reader = tokio::spawn(async move {
        while let Ok(Some(line)) = lines.next_line().await {
            shared.lock().unwrap().extend([&line, "\n"]);
        }
    });
    (text, reader)
}

impl Running {
    pub(crate) fn start(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let streams =
            [collect(child.stdout.take().unwrap()), collect(child.stderr.take().unwrap())];
        Self { child, streams }
    }

    pub(crate) fn stdout(&self) -> String {
        self.streams[0].0.lock().unwrap().clone()
    }

    pub(crate) fn stderr(&self) -> String {
        self.streams[1].0.lock().unwrap().clone()
    }

    /// Waits for the first line, on either stream, that holds `part`.
    pub(crate) async fn line(&self, part: &str) -> String {
        until(part, async || {
            let ended = self.streams.iter().all(|(_, reader)| reader.is_finished());
            let all = self.stdout() + &self.stderr();
            let line = all.lines().find(|line| line.contains(part)).map(str::to_owned);
            assert!(line.is_some() || !ended, "it ended without {part:?}:\n{all}");
            line
        })
        .await
    }

    /// Waits for its JSON line.
    pub(crate) async fn ready(&self) -> Value {
        serde_json::from_str(&self.line("{\"").await).unwrap()
    }

    pub(crate) async fn signal(&self, name: &str) {
        let pid = self.child.id().unwrap().to_string();
        run(Command::new("sh").args(["-c", r#"kill -s "$0" "$1""#, name, &pid])).await.ok();
    }

    pub(crate) async fn finish(mut self) -> Ran {
        let code = self.child.wait().await.unwrap().code();
        for (_, reader) in &mut self.streams {
            reader.await.unwrap();
        }
        Ran { code, stdout: self.stdout(), stderr: self.stderr() }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("A running command had written:\n{}{}", self.stdout(), self.stderr());
        }
    }
}
