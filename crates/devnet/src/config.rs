use std::{collections::BTreeSet, fmt, path::PathBuf, str::FromStr};

use alloy_primitives::keccak256;
use crosstie_protocol::{Rules, Version};
use serde::{Deserialize, Serialize};

use crate::{Error, Fork};

pub(crate) const L1: u64 = 900;
pub(crate) const FIRST_L2: u64 = 901;
/// The most L2s that a devnet runs.
pub const MAX_L2S: u64 = 16;
/// anvil's flags that the devnet sets, or that would hide the line from which it learns anvil's port.
const OWN_FLAGS: [&str; 19] = [
    "--host",
    "--port",
    "-p",
    "--ipc",
    "--chain-id",
    "--init",
    "--state",
    "--load-state",
    "--dump-state",
    "--fork-url",
    "-f",
    "--rpc-url",
    "--block-time",
    "-b",
    "--prune-history",
    "--silent",
    "--quiet",
    "-q",
    "--json",
];

/// A protocol or an adapter that a devnet has only when asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
#[allow(missing_docs, reason = "each is a name")]
pub enum Extra {
    Vibc,
    Erc7786,
    Promise,
    Wisp,
    Agglayer,
}

impl Extra {
    const ALL: [Self; 5] = [Self::Vibc, Self::Erc7786, Self::Promise, Self::Wisp, Self::Agglayer];
}

impl fmt::Display for Extra {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Extra {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found =
            Self::ALL.into_iter().find(|extra| extra.to_string().eq_ignore_ascii_case(text.trim()));
        found.ok_or_else(|| {
            format!("choose among {}", Self::ALL.map(|extra| extra.to_string()).join(", "))
        })
    }
}

/// How to run a devnet. The default has two L2s, on free loopback ports.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the `devnet` command documents each as a flag")]
pub struct Config {
    pub admin_host: String,
    pub admin_port: u16,
    pub l1_host: String,
    pub l1_port: u16,
    pub l2_host: String,
    pub l2_starting_port: u16,
    pub l2_count: u64,
    pub l1_chain_id: u64,
    /// If it is not empty, it overrides `l2_count`.
    pub l2_chain_ids: Vec<u64>,
    /// Whether the L1 contracts are where supersim has them.
    pub supersim_addresses: bool,
    pub preinstalls: bool,
    pub mnemonic: Option<String>,
    pub balance: Option<u64>,
    pub gas_limit: Option<u64>,
    pub code_size_limit: Option<u64>,
    pub anvil_args: Vec<String>,
    /// The L1's, where it differs from `block_time`.
    pub l1_block_time: Option<u64>,
    pub idle_block_time: Option<u64>,
    pub prover_port: u16,
    pub block_time: Option<u64>,
    pub version: Option<Version>,
    pub autorelay: bool,
    pub delay: u64,
    pub allow_invalid: bool,
    pub withdrawal_delay: u64,
    pub finality_delay: Option<u64>,
    pub auto_withdraw: bool,
    pub messenger_override: Option<PathBuf>,
    pub dependency_set: Option<BTreeSet<u64>>,
    pub logs_directory: Option<PathBuf>,
    pub history: Option<u64>,
    pub data_dir: Option<PathBuf>,
    pub fork: Option<Fork>,
    pub with: BTreeSet<Extra>,
    pub agglayer_port: u16,
    pub auto_claim: bool,
}

impl Default for Config {
    fn default() -> Self {
        let host = || "127.0.0.1".to_owned();
        Self {
            admin_host: host(),
            admin_port: 0,
            l1_host: host(),
            l1_port: 0,
            l2_host: host(),
            l2_starting_port: 0,
            l2_count: 2,
            l1_chain_id: L1,
            l2_chain_ids: Vec::new(),
            supersim_addresses: false,
            preinstalls: false,
            mnemonic: None,
            balance: None,
            gas_limit: None,
            code_size_limit: None,
            anvil_args: Vec::new(),
            l1_block_time: None,
            idle_block_time: None,
            prover_port: 0,
            block_time: None,
            version: None,
            autorelay: false,
            delay: 0,
            allow_invalid: false,
            withdrawal_delay: 5,
            finality_delay: None,
            auto_withdraw: false,
            messenger_override: None,
            dependency_set: None,
            logs_directory: None,
            history: None,
            data_dir: None,
            fork: None,
            with: BTreeSet::new(),
            agglayer_port: 0,
            auto_claim: false,
        }
    }
}

impl Config {
    /// The ids of the L2s when they are not forks.
    pub(crate) fn l2_ids(&self) -> std::vec::IntoIter<u64> {
        match self.l2_chain_ids.is_empty() {
            true => Vec::from_iter(FIRST_L2..FIRST_L2 + self.l2_count).into_iter(),
            false => self.l2_chain_ids.clone().into_iter(),
        }
    }

    /// The seconds between a chain's blocks, if it mines by the clock.
    pub(crate) fn block_time_of(&self, is_l1: bool) -> Option<u64> {
        self.l1_block_time.filter(|_| is_l1).or(self.block_time)
    }

    /// The flags that every anvil gets.
    pub(crate) fn anvil_flags(&self) -> Vec<String> {
        let number = |value: Option<u64>| value.map(|value| value.to_string());
        let own = [
            ("--mnemonic", self.mnemonic.clone()),
            ("--balance", number(self.balance)),
            ("--gas-limit", number(self.gas_limit)),
            ("--code-size-limit", number(self.code_size_limit)),
        ];
        let own = own.into_iter().filter_map(|(flag, value)| Some([flag.into(), value?])).flatten();
        // `--anvil-arg "--accounts 20"` is two arguments.
        let given = self
            .anvil_args
            .iter()
            .flat_map(|text| text.splitn(if text.starts_with('-') { 2 } else { 1 }, ' '));
        own.chain(given.map(str::to_owned)).collect()
    }

    /// The flags that shape the genesis, and so must be the same when a saved network resumes.
    pub(crate) fn genesis_flags(&self) -> Vec<String> {
        let ids = Vec::from_iter(self.l2_chain_ids.iter().map(u64::to_string)).join(",");
        let flags = [
            self.supersim_addresses.then(|| "--preset supersim".into()),
            (self.preinstalls != self.supersim_addresses)
                .then(|| format!("--preinstalls={}", self.preinstalls)),
            (self.l1_chain_id != L1).then(|| format!("--l1.chain-id {}", self.l1_chain_id)),
            (!ids.is_empty()).then(|| format!("--l2.chain-ids {ids}")),
            self.mnemonic.as_ref().map(|phrase| {
                format!("the --mnemonic with the hash {}", &keccak256(phrase).to_string()[..10])
            }),
            self.balance.map(|balance| format!("--balance {balance}")),
            self.gas_limit.map(|limit| format!("--gas-limit {limit}")),
        ];
        flags.into_iter().flatten().collect()
    }

    /// Whether the L2s have the interop predeploys.
    pub(crate) fn interop(&self) -> bool {
        self.fork.as_ref().is_none_or(|fork| fork.interop)
    }

    /// The seconds until a game is final, which only Lagoon's games take.
    pub(crate) fn finality_delay(&self) -> u64 {
        match self.version {
            // The ratio that OP Mainnet has.
            Some(Version::Lagoon) => self.finality_delay.unwrap_or(self.withdrawal_delay / 2),
            _ => 0,
        }
    }

    pub(crate) fn l2_port(&self, index: usize, chain_id: u64) -> Result<u16, Error> {
        if self.l2_starting_port == 0 {
            return Ok(0);
        }
        u16::try_from(usize::from(self.l2_starting_port) + index).map_err(|_| {
            Error::Config(format!(
                "chain {chain_id} would be past port 65535; lower --l2.starting.port"
            ))
        })
    }

    /// Checks the settings that must agree with each other.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let refuse = |text: String| Err(Error::Config(text));
        let mut ids = BTreeSet::new();
        if let Some(id) = self
            .l2_chain_ids
            .iter()
            .chain([&self.l1_chain_id])
            .find(|id| !(1..=i64::MAX as u64).contains(*id))
        {
            return refuse(format!("{id} is no chain id; choose one from 1 to 2^63 - 1"));
        }
        if let Some(flag) = self
            .anvil_flags()
            .iter()
            .find_map(|text| OWN_FLAGS.iter().find(|own| text.split('=').next() == Some(own)))
        {
            return refuse(format!(
                "the devnet cannot pass {flag} to anvil; use its own flag for that, which --help lists"
            ));
        }
        match &self.fork {
            _ if self.anvil_args.iter().any(|text| text.starts_with("--hardfork")) => refuse(
                "the L1 and the OP chains have no hardfork's name in common; drop --hardfork".into(),
            ),
            Some(_) if self.l1_chain_id != L1 || !self.l2_chain_ids.is_empty() => {
                refuse("a fork keeps its chains' ids; drop --l1.chain-id and --l2.chain-ids".into())
            }
            None if self.l2_chain_ids.len() as u64 > MAX_L2S => refuse(format!("--l2.chain-ids may name {MAX_L2S} chains at most")),
            None if self.l2_count <= MAX_L2S && !self.l2_ids().chain([self.l1_chain_id]).all(|id| ids.insert(id)) => {
                refuse("two chains have the same id; change --l1.chain-id or --l2.chain-ids".into())
            }
            _ if self.idle_block_time.is_some() && self.block_time.is_some() => {
                refuse("--idle-block-time goes with instant mining; drop it or --block-time".into())
            }
            None if !(1..=MAX_L2S).contains(&self.l2_count) => {
                refuse(format!("--l2.count is {}; it must be 1 to {MAX_L2S}", self.l2_count))
            }
            Some(_) if self.data_dir.is_some() => refuse(
                "a fork cannot be saved, since most of its state stays upstream; drop --data-dir"
                    .into(),
            ),
            Some(fork) if !(1..=MAX_L2S).contains(&(fork.l2.len() as u64)) => {
                refuse(format!("name 1 to {MAX_L2S} L2s to fork, with --rpc-url or --chains"))
            }
            Some(_) if self.with.contains(&Extra::Wisp) => refuse(
                "a fork's blocks have no state roots, so nothing can be proven from them; drop wisp from --with".into(),
            ),
            _ if !self.with.is_empty() && !self.interop() => {
                refuse("--with needs the predeploys; drop --interop.enabled=false".into())
            }
            _ if self.auto_claim && !self.with.contains(&Extra::Agglayer) => refuse("--agglayer.auto-claim needs `--with agglayer`; add that".into()),
            _ if self.autorelay && !self.interop() => refuse(
                "--interop.autorelay needs the predeploys; drop --interop.enabled=false".into(),
            ),
            _ if self.finality_delay.is_some() && self.version != Some(Version::Lagoon) => refuse(
                "only Lagoon's games have a --withdrawal.finality-delay; add --interop.version lagoon".into(),
            ),
            _ => Ok(()),
        }
    }

    /// The rules that the settings describe for these L2s.
    pub(crate) fn rules(&self, ids: &[u64]) -> Result<Rules, Error> {
        let refuse = |text: String| Err(Error::Config(text));
        let mut rules =
            Rules::connecting(ids.iter().copied()).with_version(self.version.unwrap_or_default());
        if self.delay >= rules.admission_window() {
            return refuse(format!(
                "--interop.delay must be under the expiry window of {} s",
                rules.admission_window()
            ));
        }
        rules.delay = self.delay;
        let Some(set) = &self.dependency_set else { return Ok(rules) };
        if let Some(absent) = set.iter().find(|id| !ids.contains(id)) {
            return refuse(format!(
                "--dependency.set names chain {absent}, but the L2s are {ids:?}; remove it or run that chain too"
            ));
        }
        if set.len() == 1 {
            return refuse("--dependency.set needs at least two chains, or [] for none".into());
        }
        for (chain, accepted) in &mut rules.dependencies {
            accepted.retain(|other| set.contains(chain) && set.contains(other));
        }
        Ok(rules)
    }
}
