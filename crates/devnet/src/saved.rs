//! A network kept in a data directory.
//!
//! Each anvil loads `state-<id>.json` and dumps to `state-<id>.next.json`, which the next start
//! promotes if it is whole. The manifest is written last, so a first start can be repeated.

use std::{
    collections::{BTreeMap, BTreeSet},
    ffi::OsString,
    fs::{self, File, TryLockError},
    io::{self, BufReader, BufWriter, ErrorKind, Read, Write},
    path::{Path, PathBuf},
    time::Duration,
};

use alloy_primitives::{B256, Bytes, U64, keccak256};
use crosstie_artifacts::read_limited;
use crosstie_chain::Chain;
use crosstie_protocol::{Rules, Version};
use crosstie_sim::genesis::MessengerOverride;
use flate2::read::GzDecoder;
use serde::{
    Deserialize, Serialize,
    de::{DeserializeOwned, IgnoredAny},
};
use serde_json::{Value, json, value::RawValue};
use tokio::time::{Instant, sleep};
use tracing::warn;

use crate::{
    Config, Contracts, Error, Extra, anvil::DUMP_TIMEOUT, clock::now, states::DEFAULT_DEPTH,
};

/// Version 2 adds `lagoonFinalityDelay`, `genesisFlags`, `with` and `contracts`. A network without them is still saved
/// as version 1.
const VERSION: u64 = 2;
const MAX_MANIFEST: u64 = 1 << 20;
const MANIFEST: &str = "devnet.json";
/// anvil's default number of old states, which a network saved without `history` has.
const ANVIL_HISTORY: u64 = 3600;

/// What a saved network was made with.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Manifest {
    version: u64,
    /// The genesis timestamp.
    pub(crate) started: u64,
    dependencies: BTreeMap<u64, BTreeSet<u64>>,
    messenger_override: Option<B256>,
    withdrawal_delay: u64,
    /// Present exactly if the network runs Lagoon.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    lagoon_finality_delay: Option<u64>,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    with: BTreeSet<Extra>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    genesis_flags: Vec<String>,
    /// What `with` deployed at the first start.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) contracts: Contracts,
    /// The last `--history`.
    #[serde(default = "anvil_history")]
    pub(crate) history: u64,
    /// How many seconds each chain's clock is ahead of the machine's, unless its settings say.
    pub(crate) clock_leads: BTreeMap<u64, u64>,
}

fn anvil_history() -> u64 {
    ANVIL_HISTORY
}

impl Manifest {
    /// The manifest of a network that starts now.
    pub(crate) fn new(
        config: &Config,
        rules: &Rules,
        messenger: Option<&MessengerOverride>,
    ) -> Self {
        let is_lagoon = rules.version == Version::Lagoon;
        Self {
            version: if is_lagoon
                || !config.with.is_empty()
                || !config.genesis_flags().is_empty()
                || config.l2_count > 5
            {
                VERSION
            } else {
                1
            },
            started: now(),
            dependencies: rules.dependencies.clone(),
            messenger_override: messenger.map(
                |(MessengerOverride::Runtime(code) | MessengerOverride::Creation(code))| {
                    keccak256(code)
                },
            ),
            withdrawal_delay: config.withdrawal_delay,
            lagoon_finality_delay: is_lagoon.then(|| config.finality_delay()),
            with: config.with.clone(),
            genesis_flags: config.genesis_flags(),
            contracts: Contracts::new(),
            history: DEFAULT_DEPTH,
            clock_leads: BTreeMap::new(),
        }
    }

    /// The manifest in `directory`, if there is one. It must describe the same network as this.
    pub(crate) fn saved_in(&self, directory: &Path) -> Result<Option<Self>, Error> {
        let path = directory.join(MANIFEST);
        let bytes = match read_limited(&path, MAX_MANIFEST) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            read => read.map_err(Error::io(format!("read {}", path.display())))?,
        };
        let refuse = |why: String| {
            Error::Config(format!(
                "the network in {} {why}, or choose another --data-dir",
                directory.display()
            ))
        };
        let damaged = |error| refuse(format!("has a damaged {MANIFEST} ({error}); restore it"));
        let value: Value = serde_json::from_slice(&bytes).map_err(damaged)?;
        if let Some(found) = value["version"].as_u64().filter(|found| *found > VERSION) {
            return Err(refuse(format!(
                "has format {found}, newer than this release's {VERSION}; upgrade Crosstie"
            )));
        }
        let saved: Self = serde_json::from_value(value).map_err(damaged)?;
        if saved.genesis_flags != self.genesis_flags {
            return Err(refuse(match saved.genesis_flags.is_empty() {
                true => {
                    format!("was made without {}; leave that out", self.genesis_flags.join(" "))
                }
                false => format!("was made with {}; pass just that", saved.genesis_flags.join(" ")),
            }));
        }
        let count = saved.dependencies.len();
        if count != self.dependencies.len() {
            return Err(refuse(format!("has {count} L2s; pass --l2.count {count}")));
        }
        if saved.dependencies != self.dependencies {
            let set: BTreeSet<_> = saved.dependencies.values().flatten().collect();
            let set = json!(set);
            return Err(refuse(format!("has another dependency set; pass --dependency.set {set}")));
        }
        if saved.messenger_override != self.messenger_override {
            return Err(refuse(
                "has another messenger; set --interop.l2tol2cdm.override as at its first start"
                    .into(),
            ));
        }
        if saved.withdrawal_delay != self.withdrawal_delay {
            return Err(refuse(format!(
                "has another withdrawal delay; pass --withdrawal.delay {}",
                saved.withdrawal_delay
            )));
        }
        if saved.with != self.with {
            let list = Vec::from_iter(saved.with.iter().map(Extra::to_string)).join(",");
            return Err(refuse(match list.is_empty() {
                true => "was made without --with; leave that out".into(),
                false => format!("has other extras; pass --with {list}"),
            }));
        }
        match (saved.lagoon_finality_delay, self.lagoon_finality_delay) {
            (kept, asked) if kept == asked => Ok(Some(saved)),
            (None, _) => Err(refuse("is classic; leave --interop.version out".into())),
            (Some(delay), _) => Err(refuse(format!(
                "runs Lagoon; pass --interop.version lagoon --withdrawal.finality-delay {delay}"
            ))),
        }
    }
}

/// A data directory that no other anvil uses.
#[derive(Debug)]
pub(crate) struct Saved {
    directory: PathBuf,
    /// Every anvil inherits this lock, so it is held until the last of them has dumped its state.
    pub(crate) lock: File,
}

impl Saved {
    /// Waits for the anvils of the last run, which outlive a killed devnet while they save.
    pub(crate) async fn open(directory: &Path) -> Result<Self, Error> {
        let failed = || Error::io(format!("lock {}", directory.display()));
        let lock = File::create(directory.join("anvils.lock")).map_err(failed())?;
        let deadline = Instant::now() + DUMP_TIMEOUT;
        loop {
            match lock.try_lock() {
                Ok(()) => return Ok(Self { directory: directory.to_owned(), lock }),
                Err(TryLockError::Error(cause)) => return Err(failed()(cause)),
                Err(TryLockError::WouldBlock) if Instant::now() > deadline => {
                    return Err(Error::Config(format!(
                        "anvils of an earlier run still use {}; stop them",
                        directory.display()
                    )));
                }
                Err(TryLockError::WouldBlock) => sleep(Duration::from_millis(10)).await,
            }
        }
    }

    /// Saves the genesis state of a chain. anvil cannot both read a genesis file and dump to disk.
    pub(crate) async fn seed(&self, chain: &Chain) -> Result<(), Error> {
        let dump: Bytes = chain.rpc.call("anvil_dumpState", json!([true])).await?;
        let mut state = Vec::new();
        GzDecoder::new(&dump[..])
            .read_to_end(&mut state)
            .map_err(Error::io("unpack anvil's state"))?;
        replace(&self.state(chain.id), &state)
    }

    /// Promotes a chain's last dump, writes it to `input` with its last `kept` old states, and gives
    /// the arguments with which anvil resumes from that.
    pub(crate) fn resume(
        &self,
        chain_id: u64,
        started: u64,
        kept: u64,
        input: &Path,
    ) -> Result<Vec<OsString>, Error> {
        let state = self.state(chain_id);
        let next = state.with_extension("next.json");
        promote(&next, &state).map_err(Error::io(format!("take over {}", next.display())))?;
        if !state.is_file() {
            return Err(Error::Config(format!(
                "{} is missing; restore it, or choose another --data-dir",
                state.display()
            )));
        }
        order_states(&state, kept, input)
            .map_err(Error::io(format!("load {}", state.display())))?;
        Ok(vec![
            "--load-state".into(),
            input.into(),
            "--dump-state".into(),
            next.into(),
            "--preserve-historical-states".into(),
            // anvil makes a genesis block before it loads; this makes it the saved one again.
            "--timestamp".into(),
            started.to_string().into(),
        ])
    }

    pub(crate) fn write(&self, manifest: &Manifest) -> Result<(), Error> {
        replace(&self.directory.join(MANIFEST), format!("{:#}\n", json!(manifest)).as_bytes())
    }

    fn state(&self, chain_id: u64) -> PathBuf {
        self.directory.join(format!("state-{chain_id}.json"))
    }

    pub(crate) fn archive(&self, chain_id: u64) -> PathBuf {
        self.directory.join(format!("withdrawals-{chain_id}.jsonl"))
    }

    pub(crate) fn settings(&self, chain_id: u64) -> PathBuf {
        self.directory.join(format!("settings-{chain_id}.json"))
    }
}

/// A JSON file's content, or the default if there is no such file.
pub(crate) fn read<T: DeserializeOwned + Default>(path: &Path) -> Result<T, Error> {
    match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(T::default()),
        Err(error) => Err(Error::Io(format!("read {}", path.display()), error)),
        Ok(bytes) => serde_json::from_slice(&bytes).map_err(|error| {
            Error::Config(format!("{} is damaged ({error}); restore or remove it", path.display()))
        }),
    }
}

/// Writes a file whole or not at all.
pub(crate) fn replace(path: &Path, content: &[u8]) -> Result<(), Error> {
    let side = path.with_extension("tmp");
    let write = || {
        let mut file = File::create(&side)?;
        file.write_all(content)?;
        file.sync_all()?;
        fs::rename(&side, path)
    };
    write().map_err(Error::io(format!("write {}", path.display())))
}

/// Copies a dump with the states of its last `kept` blocks, oldest first. anvil dumps them in any
/// order, and forgets them in the order in which it has loaded them.
fn order_states(dump: &Path, kept: u64, copy: &Path) -> io::Result<()> {
    #[derive(Deserialize)]
    struct Block {
        header: Header,
    }
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Header {
        number: U64,
        parent_hash: B256,
    }
    let text = fs::read_to_string(dump)?;
    let mut fields: BTreeMap<&str, &RawValue> = serde_json::from_str(&text)?;
    let states = fields.remove("historical_states").map_or("null", RawValue::get);
    let states: Option<Vec<(B256, &RawValue)>> = serde_json::from_str(states)?;
    // Of a block's two states, the first is the later one.
    let states: BTreeMap<_, _> = states.into_iter().flatten().rev().collect();
    let mut blocks: Vec<Block> =
        serde_json::from_str(fields.get("blocks").map_or("[]", |raw| raw.get()))?;
    blocks.sort_by_key(|block| block.header.number);
    let last = &blocks[blocks.len().saturating_sub(kept as usize)..];
    let states = last.iter().filter_map(|block| states.get_key_value(&block.header.parent_hash));

    let mut file = BufWriter::new(File::create(copy)?);
    file.write_all(b"{")?;
    for (name, value) in fields {
        write!(file, "{}:{value},", json!(name))?;
    }
    file.write_all(br#""historical_states":"#)?;
    serde_json::to_writer(&mut file, &states.collect::<Vec<_>>())?;
    file.write_all(b"}")?;
    file.flush()
}

fn promote(next: &Path, state: &Path) -> io::Result<()> {
    let file = match File::open(next) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        file => file?,
    };
    match serde_json::from_reader::<_, IgnoredAny>(BufReader::new(&file)) {
        Ok(_) => file.sync_all().and_then(|()| fs::rename(next, state)),
        Err(error) if error.is_io() => Err(error.into()),
        Err(_) => {
            warn!("{} was cut short; that chain resumes from its last whole state", next.display());
            fs::remove_file(next)
        }
    }
}
