//! The contracts of `--with`. They are planned from an intent, as a user's would be, and put in the genesis.

use std::{collections::BTreeMap, fs, path::Path};

use alloy_primitives::{Address, address};
use alloy_sol_types::SolValue;
use crosstie_chain::Chains;
use crosstie_deploy::{Action, Intent, Options, Plan, State};
use crosstie_protocol::addresses::{INBOX, MESSENGER};
use crosstie_sim::genesis::{self, Alloc};

use crate::{Config, Error, Extra, agglayer, dev_account, wisp};

/// Where supersim has Promise.
const PROMISE: Address = address!("0xFcdC08d2DFf80DCDf1e954c4759B3316BdE86464");

/// Addresses by chain id and name.
pub type Contracts = BTreeMap<u64, BTreeMap<String, Address>>;

/// What `--with` adds to each chain.
#[derive(Default)]
pub(crate) struct Extras {
    pub(crate) contracts: Contracts,
    pub(crate) accounts: BTreeMap<u64, Alloc>,
}

impl Extras {
    /// `ids` has the L1 first. The intent is written to `folder`.
    pub(crate) async fn plan(
        config: &Config,
        ids: &[u64],
        started: u64,
        folder: &Path,
    ) -> Result<Self, Error> {
        let (mut extras, mut text) = (Self::default(), String::from("salt = 'crosstie devnet'\n"));
        if config.with.is_empty() {
            return Ok(extras);
        }
        text.extend(
            ids.iter().map(|id| {
                format!("[[chains]]\nid = {id}\nrpc = 'devnet'\nl1 = {}\n", *id == ids[0])
            }),
        );
        for extra in &config.with {
            text += &match extra {
                Extra::Vibc | Extra::Erc7786 => {
                    format!("[{extra}]\nowner = '{}'\n", dev_account(0).address())
                }
                Extra::Promise => {
                    let code = genesis::deployed("Promise", &(MESSENGER, INBOX).abi_encode())?;
                    for id in &ids[1..] {
                        extras
                            .accounts
                            .entry(*id)
                            .or_default()
                            .extend(code.values().map(|code| (PROMISE, code.clone())));
                        extras.contracts.entry(*id).or_default().insert("Promise".into(), PROMISE);
                    }
                    continue;
                }
                Extra::Agglayer => {
                    agglayer::prepare(ids, &mut extras.accounts, &mut extras.contracts)?;
                    continue;
                }
                Extra::Wisp => wisp::prepare(
                    config,
                    started,
                    folder,
                    &mut extras.accounts,
                    &mut extras.contracts,
                )?,
            };
        }
        if config.with.is_subset(&[Extra::Promise, Extra::Agglayer].into()) {
            return Ok(extras);
        }
        let file = folder.join("intent.toml");
        fs::write(&file, text).map_err(Error::io("write a temporary file"))?;
        let options =
            Options { genesis: Some(ids.to_vec()), version: config.version, ..Options::default() };
        for (id, part) in
            Plan::make(&Intent::read(&file)?, &Chains::new(), State::default(), options)
                .await?
                .chains
        {
            let deployed =
                part.items.iter().filter(|item| matches!(item.action, Action::Deploy { .. }));
            extras
                .contracts
                .entry(id)
                .or_default()
                .extend(deployed.map(|item| (item.name.clone(), item.address)));
            extras.accounts.entry(id).or_default().extend(part.own_accounts());
        }
        Ok(extras)
    }
}
