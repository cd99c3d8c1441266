//! The flags that shape the devnet's chains.

use alloy_signer_local::PrivateKeySigner;
use clap::{builder::BoolishValueParser, value_parser};
use crosstie_devnet::{Config, MNEMONIC, RELAYER_ACCOUNT, dev_account};

use crate::keys::mnemonic;

#[derive(clap::Args)]
#[command(next_help_heading = "Chains and accounts")]
pub(super) struct ChainSettings {
    /// The L1's chain id
    #[arg(
        long = "l1.chain-id",
        env = "SUPERSIM_L1_CHAIN_ID",
        default_value_t = 900,
        value_name = "ID"
    )]
    l1_chain_id: u64,

    /// The L2s' chain ids, with commas between, in place of --l2.count [default: 901 on]
    #[arg(
        long = "l2.chain-ids",
        env = "SUPERSIM_L2_CHAIN_IDS",
        value_delimiter = ',',
        value_name = "IDS",
        conflicts_with = "l2_count"
    )]
    #[arg(value_parser = |text: &str| text.trim().parse::<u64>())]
    l2_chain_ids: Vec<u64>,

    /// Add Permit2, Create2Deployer, Safe and the ERC-4337 entry points, from npm
    #[arg(long, env = "SUPERSIM_PREINSTALLS", num_args = 0..=1, default_missing_value = "true")]
    #[arg(value_parser = BoolishValueParser::new(), value_name = "BOOL")]
    preinstalls: Option<bool>,

    /// The phrase of the ten unlocked accounts, which the banner and the admin API show; use none that holds money
    #[arg(
        long = "mnemonic",
        env = "SUPERSIM_MNEMONIC",
        hide_env_values = true,
        value_name = "PHRASE"
    )]
    #[arg(value_parser = |text: &str| Ok::<_, String>(Vec::from_iter(text.split_whitespace()).join(" ").to_lowercase()))]
    phrase: Option<String>,

    /// What each of them has on each chain [default: 10000]
    #[arg(long, env = "SUPERSIM_BALANCE", value_name = "ETH", value_parser = value_parser!(u64).range(1..=1_000_000_000_000))]
    balance: Option<u64>,

    /// The gas limit of a block
    #[arg(long, env = "SUPERSIM_GAS_LIMIT", value_name = "GAS", value_parser = value_parser!(u64).range(5_000_000..=1_000_000_000_000))]
    gas_limit: Option<u64>,

    /// The largest contract [default: 24576]
    #[arg(long, env = "SUPERSIM_CODE_SIZE_LIMIT", value_name = "BYTES", value_parser = value_parser!(u64).range(24_576..=1 << 30))]
    code_size_limit: Option<u64>,

    /// A flag for every anvil, such as "--accounts 20"; repeatable
    #[arg(
        long = "anvil-arg",
        env = "SUPERSIM_ANVIL_ARG",
        allow_hyphen_values = true,
        value_name = "FLAG"
    )]
    anvil_args: Vec<String>,
}

/// The accounts that the nodes have unlocked.
pub(crate) struct Accounts {
    pub(super) phrase: String,
    pub(super) keys: Vec<PrivateKeySigner>,
    pub(super) balance: u64,
}

impl Default for Accounts {
    fn default() -> Self {
        Self {
            phrase: MNEMONIC.into(),
            keys: (0..=RELAYER_ACCOUNT).map(dev_account).collect(),
            balance: 10_000,
        }
    }
}

impl ChainSettings {
    pub(super) fn config(&self, is_supersim: bool) -> Config {
        Config {
            l1_chain_id: self.l1_chain_id,
            l2_chain_ids: self.l2_chain_ids.clone(),
            supersim_addresses: is_supersim,
            preinstalls: self.preinstalls.unwrap_or(is_supersim),
            mnemonic: self.phrase.clone().filter(|phrase| phrase != MNEMONIC),
            balance: self.balance,
            gas_limit: self.gas_limit,
            code_size_limit: self.code_size_limit,
            anvil_args: self.anvil_args.clone(),
            ..Config::default()
        }
    }

    pub(super) fn accounts(&self) -> anyhow::Result<Accounts> {
        let mut accounts = Accounts::default();
        accounts.balance = self.balance.unwrap_or(accounts.balance);
        if let Some(phrase) = &self.phrase {
            let seed = mnemonic::seed(phrase, "")?;
            let keys = (0..=RELAYER_ACCOUNT as u32)
                .map(|index| mnemonic::derive(&seed, &mnemonic::account_path(index)));
            (accounts.keys, accounts.phrase) = (keys.collect::<Result<_, _>>()?, phrase.clone());
        }
        Ok(accounts)
    }
}
