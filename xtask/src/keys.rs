//! The key that a command signs with.

mod keystore;
pub(crate) mod mnemonic;
mod public;

use std::{
    env,
    io::{IsTerminal, stdin},
    path::{Path, PathBuf},
};

use alloy_primitives::Address;
use anyhow::{Context, anyhow, bail, ensure};
use crosstie_artifacts::read_user_file;
use crosstie_chain::{Chain, RemoteSigner, Signer};
use crosstie_deploy::resolve_rpc;
use crosstie_devnet::dev_account;

pub(crate) use self::{
    keystore::open as open_keystore,
    public::{public_accounts, refuse_public},
};
use crate::output::note;

const MAX_PASSWORD_FILE: u64 = 4096;

#[derive(clap::Args)]
#[command(next_help_heading = "Key (a well-known dev account by default, on dev nodes only)")]
pub(crate) struct KeyArgs {
    /// The private key, in hex; the other flags for a key win over it
    #[arg(long, env = "PRIVATE_KEY", hide_env_values = true, value_name = "KEY")]
    private_key: Option<String>,

    /// An encrypted keystore file; or set ETH_KEYSTORE
    #[arg(long, group = "key_source", value_name = "FILE")]
    keystore: Option<PathBuf>,

    /// A keystore in ~/.foundry/keystores; or set ETH_KEYSTORE_ACCOUNT
    #[arg(long, group = "key_source", value_name = "NAME")]
    account: Option<String>,

    /// The keystore's password; or set KEYSTORE_PASSWORD [default: asked for on a terminal]
    #[arg(long, conflicts_with = "password_file", allow_hyphen_values = true)]
    password: Option<String>,

    /// A file with the keystore's password; or set ETH_PASSWORD to the file
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,

    /// A BIP-39 phrase in quotes, or a file that holds one
    #[arg(long, group = "key_source", value_name = "PHRASE")]
    mnemonic: Option<String>,

    /// Which account of the mnemonic [default: 0]
    #[arg(long, value_name = "INDEX")]
    mnemonic_index: Option<u32>,

    /// The account's whole path, instead of an index
    #[arg(long, conflicts_with = "mnemonic_index", value_name = "PATH")]
    mnemonic_derivation_path: Option<String>,

    /// The mnemonic's BIP-39 passphrase
    #[arg(long, allow_hyphen_values = true, value_name = "PASSPHRASE")]
    mnemonic_passphrase: Option<String>,

    /// The URL of a wallet or key service that answers eth_signTransaction
    #[arg(long, group = "key_source", value_name = "URL")]
    remote_signer: Option<String>,

    /// The account that the remote signer signs for; or set ETH_FROM
    #[arg(long, value_name = "ADDRESS")]
    sender: Option<String>,
}

impl KeyArgs {
    /// Like [`Self::given_or_dev`], with a warning if a live chain gets a public key.
    pub(crate) fn signer<'a>(
        &self,
        chains: impl IntoIterator<Item = &'a Chain> + Clone,
        fallback: usize,
    ) -> anyhow::Result<Signer> {
        let signer = self.given_or_dev(chains.clone(), fallback)?;
        warn_if_public(&signer, chains);
        Ok(signer)
    }

    /// The given key, or dev account `fallback` if all of `chains` are dev nodes.
    pub(crate) fn given_or_dev<'a>(
        &self,
        chains: impl IntoIterator<Item = &'a Chain>,
        fallback: usize,
    ) -> anyhow::Result<Signer> {
        if let Some(signer) = self.given()? {
            return Ok(signer);
        }
        if let Some(Chain { id, rpc, .. }) = chains.into_iter().find(|chain| !chain.is_dev) {
            let or_host = match rpc.endpoint().may_be_dev() {
                true => "",
                false => ". If it is an anvil of your own, name its host with --dev-host",
            };
            bail!(
                "chain {id} is not a dev node, so it needs your key: give --account, --keystore, --mnemonic, --remote-signer or --private-key, or set PRIVATE_KEY{or_host}"
            );
        }
        Ok(dev_account(fallback).into())
    }

    /// The key that the user gave, if any. cast's variables count only when nothing else names one.
    pub(crate) fn given(&self) -> anyhow::Result<Option<Signer>> {
        let key = self.private_key.as_deref().map(str::trim).filter(|key| !key.is_empty());
        let is_named = key.is_some() || self.mnemonic.is_some() || self.remote_signer.is_some();
        let keystore = match (&self.keystore, &self.account) {
            (Some(file), _) => Some(file.clone()),
            (_, Some(name)) => Some(keystore::of_account(name)?),
            _ if is_named => None,
            _ => keystore_from_variables()?,
        };
        self.refuse_unused_flags(keystore.is_some())?;
        if let Some(file) = keystore {
            return Ok(Some(keystore::open(&file, || self.password(&file))?.into()));
        }
        if let Some(source) = &self.mnemonic {
            let path = self.mnemonic_derivation_path.clone();
            let path =
                path.unwrap_or_else(|| mnemonic::account_path(self.mnemonic_index.unwrap_or(0)));
            let passphrase = self.mnemonic_passphrase.as_deref().unwrap_or_default();
            return Ok(Some(mnemonic::open(source, passphrase, &path)?.into()));
        }
        if let Some(url) = &self.remote_signer {
            return Ok(Some(self.remote(url)?.into()));
        }
        let unused = ["ETH_KEYSTORE", "ETH_KEYSTORE_ACCOUNT"].into_iter();
        if let Some(name) = unused.filter(|_| key.is_some()).find(|name| variable(name).is_some()) {
            note(format_args!(
                "warning: the private key signs, and not the keystore in {name}; give --account or --keystore to use that"
            ));
        }
        // The parser's own error could quote a part of the key.
        let parse = |key: &str| {
            key.to_lowercase()
                .parse()
                .map(Signer::Local)
                .map_err(|_| anyhow!("the private key is not valid: it must be 64 hex digits"))
        };
        key.map(parse).transpose()
    }

    /// A flag that would be ignored means that another account would sign than the user expects.
    fn refuse_unused_flags(&self, has_keystore: bool) -> anyhow::Result<()> {
        let has_password = self.password.is_some() || self.password_file.is_some();
        ensure!(has_keystore || !has_password, "a password needs --keystore or --account");
        let derives = self.mnemonic_index.is_some()
            || self.mnemonic_derivation_path.is_some()
            || self.mnemonic_passphrase.is_some();
        ensure!(self.mnemonic.is_some() || !derives, "the --mnemonic-… flags need --mnemonic");
        ensure!(
            self.remote_signer.is_some() || self.sender.is_none(),
            "--sender needs --remote-signer"
        );
        Ok(())
    }

    fn password(&self, keystore: &Path) -> anyhow::Result<String> {
        let read = |file: &Path| {
            Ok(read_user_file(file, MAX_PASSWORD_FILE)?.trim_end_matches('\n').to_owned())
        };
        if let Some(file) = &self.password_file {
            return read(file);
        }
        if let Some(password) = self.password.clone().or_else(|| env::var("KEYSTORE_PASSWORD").ok())
        {
            return Ok(password);
        }
        if let Some(file) = variable("ETH_PASSWORD") {
            // The name invites the password itself, which the reader's error would quote.
            ensure!(
                Path::new(&file).exists(),
                "ETH_PASSWORD must name a file that exists; a password itself goes in KEYSTORE_PASSWORD"
            );
            return read(Path::new(&file));
        }
        ensure!(
            stdin().is_terminal(),
            "the keystore needs its password, and there is no terminal to ask on: give --password-file, or set KEYSTORE_PASSWORD"
        );
        rpassword::prompt_password(format!("Password for {}: ", keystore.display()))
            .context("cannot read the password")
    }

    fn remote(&self, url: &str) -> anyhow::Result<RemoteSigner> {
        let endpoint = resolve_rpc(url, Path::new(".")).context("--remote-signer")?;
        let sender = self.sender.clone().or_else(|| variable("ETH_FROM"));
        let sender: Address = sender.and_then(|text| text.trim().parse().ok()).context(
            "--remote-signer needs the address that it signs for: give --sender, or set ETH_FROM",
        )?;
        note(format_args!("{endpoint} signs for {sender}; confirm there if it asks."));
        Ok(RemoteSigner::new(endpoint, sender))
    }
}

/// Warns that anybody can take the ETH that `signer` holds on a live one of `chains`.
pub(crate) fn warn_if_public<'a>(signer: &Signer, chains: impl IntoIterator<Item = &'a Chain>) {
    if let Err(danger) = refuse_public(signer.address(), chains) {
        note(format_args!("warning: {danger}"));
    }
}

fn keystore_from_variables() -> anyhow::Result<Option<PathBuf>> {
    match variable("ETH_KEYSTORE") {
        Some(file) => Ok(Some(file.into())),
        None => {
            variable("ETH_KEYSTORE_ACCOUNT").map(|name| keystore::of_account(&name)).transpose()
        }
    }
}

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.trim().is_empty())
}
