//! The key that a command signs with.

mod keystore;

use std::path::PathBuf;

use anyhow::{anyhow, bail};
use crosstie_artifacts::read_user_file;
use crosstie_chain::{Chain, Signer};
use crosstie_devnet::dev_account;

#[derive(clap::Args)]
#[command(next_help_heading = "Key (a well-known dev account by default, on dev nodes only)")]
pub(crate) struct KeyArgs {
    /// The private key, in hex
    #[arg(long, env = "PRIVATE_KEY", hide_env_values = true, value_name = "KEY")]
    private_key: Option<String>,

    /// An encrypted keystore file; it wins over --private-key
    #[arg(long, value_name = "FILE")]
    keystore: Option<PathBuf>,

    /// A file with the keystore's password; or set KEYSTORE_PASSWORD
    #[arg(long, requires = "keystore", value_name = "FILE")]
    password_file: Option<PathBuf>,
}

impl KeyArgs {
    /// The given key, or dev account `fallback` if all of `chains` are dev nodes.
    pub(crate) fn signer<'a>(
        &self,
        chains: impl IntoIterator<Item = &'a Chain>,
        fallback: usize,
    ) -> anyhow::Result<Signer> {
        if let Some(signer) = self.given()? {
            return Ok(signer);
        }
        if let Some(live) = chains.into_iter().find(|chain| !chain.is_dev) {
            bail!(
                "chain {} is not a dev node, so it needs your key: give --private-key or --keystore, or set PRIVATE_KEY",
                live.id
            );
        }
        Ok(dev_account(fallback).into())
    }

    /// The key that the user gave, if any.
    pub(crate) fn given(&self) -> anyhow::Result<Option<Signer>> {
        if let Some(keystore) = &self.keystore {
            let password = match &self.password_file {
                Some(file) => read_user_file(file, 4096)?.trim_end_matches('\n').to_owned(),
                None => std::env::var("KEYSTORE_PASSWORD")
                    .map_err(|_| anyhow!("the keystore needs its password: give --password-file, or set KEYSTORE_PASSWORD"))?,
            };
            return keystore::open(keystore, &password).map(|key| Some(key.into()));
        }
        let key = self.private_key.as_deref().map(str::trim).filter(|key| !key.is_empty());
        // The parser's own error could quote a part of the key.
        let parse = |key: &str| {
            key.to_lowercase()
                .parse()
                .map(Signer::Local)
                .map_err(|_| anyhow!("the private key is not valid: it must be 64 hex digits"))
        };
        key.map(parse).transpose()
    }
}
