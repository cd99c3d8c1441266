//! Submitting stored sources to an explorer, through forge.

mod project;
mod select;

use std::{env, path::PathBuf, process::Stdio, time::Duration};

use alloy_primitives::hex;
use crosstie_artifacts::toolchain;
use crosstie_chain::Endpoint;
use tokio::{process::Command, time};

use self::project::Project;
pub use self::select::select;
use crate::{Error, Pinned, State};

/// Seconds between tries, while the explorer is busy or limits the rate.
const PAUSES: [u64; 10] = [1, 2, 4, 8, 15, 30, 30, 30, 30, 30];
const FORGE_LIMIT: Duration = Duration::from_secs(120);

/// A kind of explorer.
pub enum Service {
    /// Etherscan's V2 API.
    Etherscan {
        /// The API key.
        key: String,
    },
    /// Blockscout's Etherscan-like API.
    Blockscout,
    /// Sourcify's V2 API.
    Sourcify,
}

/// How one contract's verification ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The explorer accepted the sources.
    Verified,
    /// The explorer had them before.
    AlreadyVerified,
    /// The reason for the failure, safe to print.
    Failed(String),
}

/// One explorer, and the forge that talks to it.
pub struct Verifier {
    service: Service,
    url: Endpoint,
    forge: PathBuf,
}

/// The outcome of one run of forge.
enum Reply {
    Done(Verdict),
    Submitted(String),
    Later(String),
    Refused(String),
}

impl Verifier {
    /// Finds forge, installing it if need be.
    pub fn new(service: Service, url: Endpoint) -> Result<Self, Error> {
        if !url.secret_url().scheme().starts_with("http") {
            return Err(Error::Input("the verifier's URL must be http or https".into()));
        }
        Ok(Self { service, url, forge: toolchain::forge()? })
    }

    /// Submits `pinned`, an entry of `state`, and waits for the explorer's answer.
    pub async fn verify(&self, state: &State, pinned: &Pinned, chain_id: u64) -> Verdict {
        self.attempt(state, pinned, chain_id).await.unwrap_or_else(|mut reason| {
            if let Service::Etherscan { key } = &self.service {
                reason = reason.replace(key, "…");
            }
            Verdict::Failed(self.url.redact(&reason))
        })
    }

    async fn attempt(&self, state: &State, pinned: &Pinned, id: u64) -> Result<Verdict, String> {
        let sources = state.sources.get(&pinned.sources).filter(|s| s.key() == pinned.sources);
        let sources = sources.ok_or(
            "its sources in state.json are missing or changed; restore it from version control",
        )?;
        let project = Project::new(sources)?;
        let libraries = [project.libraries(), self.libraries(state, pinned)?].concat();
        let submit = |flags: &[&str]| {
            let mut command = self.command(&project, "verify-contract", id);
            command.args(flags).args(["--compiler-version", &sources.compiler]);
            if !pinned.arguments_for(id).is_empty() {
                command.args(["--constructor-args", &hex::encode(pinned.arguments_for(id))]);
            }
            command.args(libraries.iter().flat_map(|library| ["--libraries", library]));
            command.args(["--root", ".", "--", &pinned.address.to_string()]);
            command.arg(format!("{}:{}", pinned.source, pinned.contract));
            command
        };
        match run(submit(&["--show-standard-json-input"])).await? {
            (input, errors) if input.trim().is_empty() => return Err(reason(&errors)),
            (input, _) => project.check(&input)?,
        }

        let (mut job, mut pauses) = (None::<String>, PAUSES.into_iter());
        loop {
            let command = job.as_ref().map_or_else(
                || submit(&[]),
                |job| {
                    let mut command = self.command(&project, "verify-check", id);
                    command.args(["--", job]);
                    command
                },
            );
            let (stdout, stderr) = run(command).await?;
            match interpret(&stdout, &stderr) {
                Reply::Done(verdict) => return Ok(verdict),
                Reply::Submitted(ticket) if job.is_none() => job = Some(ticket),
                Reply::Refused(why) => return Err(why),
                Reply::Later(why) | Reply::Submitted(why) => {
                    let pause =
                        pauses.next().ok_or(format!("gave up; run it again later: {why}"))?;
                    time::sleep(Duration::from_secs(pause)).await;
                }
            }
        }
    }

    /// The libraries that `deploy` linked, in forge's form. Sourcify gets none: it finds them in
    /// the code, and naming them would change the metadata and cost the exact match.
    fn libraries(&self, state: &State, pinned: &Pinned) -> Result<Vec<String>, String> {
        if matches!(self.service, Service::Sourcify) {
            return Ok(Vec::new());
        }
        let named = pinned.libraries.iter().map(|address| {
            let library = state.contracts.values().find(|one| one.address == *address);
            let Pinned { source, contract, .. } = library.ok_or_else(|| {
                format!("state.json no longer records its library at {address}; use Sourcify")
            })?;
            Ok(format!("{source}:{contract}:{address}"))
        });
        named.collect()
    }

    /// forge with none of the user's settings. The key and the URL travel by environment.
    fn command(&self, project: &Project, subcommand: &str, chain_id: u64) -> Command {
        let mut command = Command::new(&self.forge);
        let inherited = env::vars_os().filter(|(name, _)| {
            let name = name.to_string_lossy().to_uppercase();
            name == "PATH"
                || name.starts_with("SSL_CERT_")
                || (name.ends_with("_PROXY") && !self.url.is_loopback())
        });
        command.env_clear().envs(inherited).env("HOME", project.home());
        command.env("NO_COLOR", "1").env("RUST_LOG", "off");
        let mut url = self.url.secret_url().clone();
        let (verifier, chain) = match &self.service {
            Service::Etherscan { key } => {
                let given = self.url.secret_url().query_pairs();
                let others = given.filter(|(name, _)| !name.eq_ignore_ascii_case("chainid"));
                let id = chain_id.to_string();
                url.query_pairs_mut().clear().extend_pairs(others).append_pair("chainid", &id);
                command.env("ETHERSCAN_API_KEY", key);
                // forge drops the key for a chain it does not know. The URL alone picks the chain.
                ("etherscan", 1)
            }
            Service::Blockscout => ("blockscout", chain_id),
            Service::Sourcify => {
                // forge appends its routes to the text of the URL.
                url.set_path(&format!("{}/", url.path().trim_end_matches('/')));
                ("sourcify", chain_id)
            }
        };
        command.env("VERIFIER_URL", url.as_str()).current_dir(project.root());
        command.args([subcommand, "--verifier", verifier, "--chain", &chain.to_string()]);
        command.args(["--retries", "1", "--delay", "1"]).stdin(Stdio::null()).kill_on_drop(true);
        command
    }
}

async fn run(mut command: Command) -> Result<(String, String), String> {
    let output = time::timeout(FORGE_LIMIT, command.output())
        .await
        .map_err(|_| format!("no answer in {} seconds", FORGE_LIMIT.as_secs()))?
        .map_err(|error| format!("cannot run forge: {error}"))?;
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    Ok((text(&output.stdout), text(&output.stderr)))
}

/// Parses forge's output, because its exit code is 0 for some failures and for a pending job.
fn interpret(stdout: &str, stderr: &str) -> Reply {
    let field = |label: &str| {
        let value = stdout.lines().rev().find_map(|line| line.trim().strip_prefix(label))?;
        Some(value.trim().trim_matches('`').to_owned())
    };
    if field("Contract successfully verified").is_some() {
        return Reply::Done(Verdict::Verified);
    }
    if let Some(job) = field("GUID:").or_else(|| field("Verification Job ID:")) {
        return Reply::Submitted(job);
    }
    let why = field("Details:").unwrap_or_else(|| reason(stderr));
    let mentions =
        |text: &str, parts: &[&str]| parts.iter().any(|p| text.to_lowercase().contains(p));
    let already = ["already verified", "already fully verified", "already_verified"];
    let transient = [
        "pending in queue",
        "still pending",
        "rate limit",
        "too many requests",
        "unable to locate contractcode",
        "could not detect",
    ];
    if mentions(stdout, &already) || mentions(&why, &already) {
        Reply::Done(Verdict::AlreadyVerified)
    } else if mentions(&why, &transient) {
        Reply::Later(why)
    } else {
        Reply::Refused(why)
    }
}

/// forge's last error on one line, without the request that it echoes.
fn reason(stderr: &str) -> String {
    let last = stderr.rfind("\nError: ").map_or(stderr, |start| &stderr[start..]);
    let lines = last.lines().filter(|line| !line.contains("\"sourceCode\""));
    let words: Vec<_> = lines.flat_map(str::split_whitespace).collect();
    if words.is_empty() {
        return "the explorer gave no verdict".into();
    }
    words.join(" ").trim_start_matches("Error: ").into()
}
