//! The config of aggkit's tool.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use alloy_primitives::{Address, U256};
use anyhow::{Context, ensure};
use crosstie_artifacts::read_user_file;
use crosstie_chain::{Endpoint, Tag};

use super::{
    node::Limits,
    settings::{Settings, whole_number},
};

const MAX_FILE: u64 = 1 << 20;

/// What to certify, and how to ask the nodes.
pub struct Config {
    /// The closing network's node.
    pub l2_rpc: Endpoint,
    /// Where the steps' files go.
    pub output_dir: PathBuf,
    /// The key that signs.
    pub keystore: Option<Keystore>,
    /// The file's keys that have no effect.
    pub unused: Vec<String>,
    pub(super) l1_rpc: Option<Endpoint>,
    pub(super) l2_bridge: Address,
    pub(super) l1_bridge: Address,
    pub(super) l1_root_manager: Option<Address>,
    pub(super) rollup_manager: Option<Address>,
    pub(super) network: u32,
    /// A block, and how many blocks before it.
    pub(super) target: (Tag, u64),
    pub(super) exit_address: Address,
    pub(super) destination: u32,
    pub(super) supply_file: Option<PathBuf>,
    pub(super) limits: Limits,
    pub(super) l1_start: u64,
    pub(super) l1_end: Option<u64>,
    pub(super) ignore_unclaimed: bool,
    pub(super) allow_genesis: bool,
    pub(super) declared_genesis: Option<U256>,
    pub(super) cap: Option<Cap>,
    pub(super) height: Option<u64>,
    pub(super) agglayer_url: Option<String>,
}

/// An encrypted key.
#[allow(missing_docs, reason = "plain fields")]
pub struct Keystore {
    pub path: PathBuf,
    pub password: String,
}

/// Who is paid first when the ether of genesis leaves too little for all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cap {
    Smallest,
    Earliest,
}

impl Config {
    /// Reads a file: as TOML if its name says so, else as JSON. Paths in it are relative to it.
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        let text = read_user_file(path, MAX_FILE)?;
        let is_toml = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml"));
        Settings::parse(&text, is_toml)
            .and_then(|settings| Self::take(settings, path.parent().unwrap_or(Path::new(""))))
            .with_context(|| path.display().to_string())
    }

    fn take(mut file: Settings, folder: &Path) -> anyhow::Result<Self> {
        refuse_unsupported(&mut file)?;
        let missing = |key: &str| format!("{key} is missing; add it");
        let mut endpoint = |key: &'static str| {
            file.text(key).map(|url| url.parse::<Endpoint>().context(key)).transpose()
        };
        let (l1_rpc, l2_rpc) = (endpoint("l1RpcUrl")?, endpoint("l2RpcUrl")?);
        let l2_rpc = l2_rpc.context(missing("l2RpcUrl"))?;
        let l2_bridge = file.address("l2BridgeAddress")?.context(missing("l2BridgeAddress"))?;
        let exit_address = file.address("exitAddress")?.filter(|address| !address.is_zero()).context(
            "exitAddress gets all that contracts hold, so it cannot be missing or zero; set it to an account that you control",
        )?;
        let blocks = "a block number, or LatestBlock, SafeBlock or FinalizedBlock, with an optional offset such as /-10";
        let cap = |text: &str| match text.to_lowercase().as_str() {
            "none" => Some(None),
            "amount" => Some(Some(Cap::Smallest)),
            "appearance" => Some(Some(Cap::Earliest)),
            _ => None,
        };
        let config = Self {
            l1_rpc,
            l2_rpc,
            l2_bridge,
            exit_address,
            l1_bridge: file.address("l1BridgeAddress")?.unwrap_or(l2_bridge),
            l1_root_manager: file.address("l1GlobalExitRootAddress")?,
            rollup_manager: file.address("rollupManagerAddress")?,
            network: file.number("l2NetworkId")?.unwrap_or(1),
            target: file.parsed("targetBlock", blocks, target)?.unwrap_or((Tag::Latest, 0)),
            destination: file.number("destinationNetwork")?.unwrap_or(0),
            supply_file: file.text("lbtFile").map(|path| folder.join(path)),
            keystore: keystore(&mut file, folder)?,
            limits: limits(&mut file)?,
            output_dir: folder.join(file.text("options.outputDir").unwrap_or("output".into())),
            l1_start: file.number("options.l1StartBlock")?.unwrap_or(0),
            l1_end: file.number("options.l1EndBlock")?.filter(|block| *block != 0),
            ignore_unclaimed: file.flag("options.ignoreUnclaimed")?,
            allow_genesis: file.flag("options.ignoreGenesisBalance")?,
            declared_genesis: file.number("options.genesisPrefundETHWei")?,
            cap: file.parsed("options.capMode", "none, amount or appearance", cap)?.flatten(),
            height: file.number("options.certificateHeight")?,
            agglayer_url: file.text("options.agglayerClient.GRPC.URL"),
            unused: file.rest(),
        };
        ensure!(
            config.network != 0,
            "l2NetworkId is 0, which is the L1; give the closing network's"
        );
        ensure!(
            config.destination != config.network,
            "destinationNetwork is the network that closes; give 0 for the L1"
        );
        Ok(config)
    }
}

/// To pass over these would pay other accounts than the user expects.
fn refuse_unsupported(file: &mut Settings) -> anyhow::Result<()> {
    ensure!(
        file.text("options.extraErc20Contracts").is_none(),
        "options.extraErc20Contracts is not supported, since all that contracts hold goes to exitAddress; remove it"
    );
    for key in ["options.ignoreOnTraceError", "options.ignoreBalanceMismatch"] {
        ensure!(
            !file.flag(key)?,
            "{key} is not supported, since holders would go unpaid; remove it"
        );
    }
    Ok(())
}

fn keystore(file: &mut Settings, folder: &Path) -> anyhow::Result<Option<Keystore>> {
    let local = |method: &str| method.eq_ignore_ascii_case("local").then_some(());
    if file.parsed("signerConfig.Method", "\"local\", for a keystore file", local)?.is_none() {
        return Ok(None);
    }
    let path = file.text("signerConfig.Path").context("signerConfig.Path is missing; add it")?;
    let password = file.verbatim("signerConfig.Password").unwrap_or_default();
    Ok(Some(Keystore { path: folder.join(path), password }))
}

fn limits(file: &mut Settings) -> anyhow::Result<Limits> {
    // aggkit reads zero as the default.
    let mut count = |key, default: u32| {
        anyhow::Ok(file.number::<u32>(key)?.filter(|count| *count != 0).unwrap_or(default))
    };
    Ok(Limits {
        range: count("options.blockRange", 5000)?.into(),
        concurrency: count("options.concurrencyLimit", 20)? as usize,
        batch: count("options.rpcBatchSize", 200)? as usize,
        delay: Duration::from_millis(count("options.rpcDelayMs", 0)?.into()),
    })
}

fn target(text: &str) -> Option<(Tag, u64)> {
    if let Some(number) = whole_number(text) {
        return Some((Tag::Number(number), 0));
    }
    let (name, offset) = text.split_once("/-").unwrap_or((text, "0"));
    let tag = match name.to_lowercase().trim_end_matches("block") {
        "latest" => Tag::Latest,
        "safe" => Tag::Safe,
        "finalized" => Tag::Finalized,
        _ => return None,
    };
    Some((tag, whole_number(offset)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    const NEEDED: &str = "l2RpcUrl = 'http://127.0.0.1:1'
l2BridgeAddress = '0x2a3DD3EB832aF982ec71669E178424b10Dca2EDe'
exitAddress = '0x0000000000000000000000000000000000000001'
";

    fn read(text: &str, is_toml: bool) -> Result<Config, String> {
        Settings::parse(text, is_toml)
            .and_then(|settings| Config::take(settings, Path::new("/here")))
            .map_err(|error| format!("{error:#}"))
    }

    #[test]
    fn json_and_toml_read_alike_with_upstreams_defaults() {
        let json = r#"{ "l2RpcURL": "http://127.0.0.1:1", "l1RpcUrl": "", "targetBlock": "0x10",
            "l2BridgeAddress": "0x2a3DD3EB832aF982ec71669E178424b10Dca2EDe", "lbtFile": null,
            "exitAddress": "0x0000000000000000000000000000000000000001",
            "signerConfig": { "Method": "local", "Path": "key.json", "Password": " a " },
            "options": { "rpcBatchSize": 1000, "extraErc20Contracts": [], "stepAWindowSize": 5 } }"#;
        let toml = format!(
            "{NEEDED}targetBlock = 0x10\nsignerConfig = {{ Method = 'local', Path = 'key.json', Password = ' a ' }}
            [options]\nrpcBatchSize = 1_000\nextraErc20Contracts = []\nstepAWindowSize = 5"
        );
        for config in [read(json, false).unwrap(), read(&toml, true).unwrap()] {
            let Limits { range, concurrency, batch, delay } = config.limits;
            assert_eq!((range, concurrency, batch, delay), (5000, 20, 1000, Duration::ZERO));
            assert_eq!((config.network, config.destination), (1, 0));
            assert_eq!((config.target, config.l1_bridge), ((Tag::Number(16), 0), config.l2_bridge));
            assert_eq!(config.output_dir, Path::new("/here/output"));
            assert_eq!(config.unused, ["options.stepAWindowSize"]);
            let Keystore { path, password } = config.keystore.unwrap();
            assert_eq!((path.to_str().unwrap(), password.as_str()), ("/here/key.json", " a "));
        }
    }

    #[test]
    fn a_target_block_is_read_whole_or_refused() {
        assert_eq!(target("123"), Some((Tag::Number(123), 0)));
        assert_eq!(target("latest"), Some((Tag::Latest, 0)));
        assert_eq!(target("FinalizedBlock/-10"), Some((Tag::Finalized, 10)));
        for bad in
            ["abc", "123abc", "0x", "-1", "1.5", "18446744073709551616", "PendingBlock", "latest/-"]
        {
            assert_eq!(target(bad), None, "{bad}");
        }
    }

    #[test]
    fn a_bad_setting_is_refused_by_name() {
        let cases = [
            ("targetBlock = '123abc'", "targetBlock is \"123abc\", but must be a block number"),
            ("l2NetworkId = 4294967297", "must be a whole number below 2^32"),
            ("destinationNetwork = 1", "the network that closes"),
            ("l1BridgeAddress = '0x2A3DD3EB832aF982ec71669E178424b10Dca2EDe'", "wrong checksum"),
            ("l1RpcUrl = 'secret'", "l1RpcUrl: an RPC URL starts with"),
            ("L2RPCURL = 'http://127.0.0.1:2'", "given twice"),
            ("options.ignoreOnTraceError = true", "holders would go unpaid"),
            ("options.extraErc20Contracts = ['0x01']", "not supported"),
            ("signerConfig.Method = 'GCP'", "must be \"local\""),
            ("x = ", "line 4 is not valid TOML"),
        ];
        for (line, reason) in cases {
            let error = read(&format!("{NEEDED}{line}"), true).err().unwrap();
            assert!(error.contains(reason), "{line}: {error}");
        }
        let zero = read(&NEEDED.replace("0001'", "0000'"), true);
        assert!(zero.err().unwrap().contains("cannot be missing or zero"));
    }
}
