//! The accounts with which each chain starts.

use alloy_primitives::{Address, U64, U256, address};
use crosstie_deploy::genesis_file;
use crosstie_protocol::Rules;
use crosstie_sim::genesis::{self, Alloc, MessengerOverride};
use serde_json::json;

use crate::{
    Config, Error, RELAYER_ACCOUNT, dev_account, fork::ForkPoint, preinstalls::Preinstalls, prover,
    rollup,
};

/// Where OP chains have wrapped ether.
const WETH: Address = address!("0x4200000000000000000000000000000000000006");

/// What all chains' accounts are made from.
pub(crate) struct Genesis<'a> {
    config: &'a Config,
    rules: &'a Rules,
    messenger: Option<&'a MessengerOverride>,
    preinstalls: Option<Preinstalls>,
    prover: Alloc,
}

impl<'a> Genesis<'a> {
    pub(crate) fn new(
        config: &'a Config,
        rules: &'a Rules,
        messenger: Option<&'a MessengerOverride>,
    ) -> Result<Self, Error> {
        let preinstalls = config.preinstalls.then(Preinstalls::fetch).transpose()?;
        Ok(Self { config, rules, messenger, preinstalls, prover: prover::accounts()? })
    }

    fn is_l2(&self, id: u64) -> bool {
        self.rules.dependencies.contains_key(&id)
    }

    /// The devnet's own accounts on a chain. On a fork they replace what is there.
    pub(crate) fn own(&self, id: u64, forked: Option<&ForkPoint>) -> Result<Alloc, Error> {
        // A fork keeps the predeploys that its chain has, unless the user brings a messenger.
        let keeps_own = |point: &ForkPoint| point.version.is_some() && self.messenger.is_none();
        let mut alloc = match self.is_l2(id) {
            _ if forked.is_some_and(|point| keeps_own(point) || !self.config.interop()) => {
                Alloc::new()
            }
            true => genesis::l2(id, self.rules, self.messenger)?,
            false => genesis::l1()?,
        };
        if self.config.fork.is_none() {
            alloc.extend(rollup::accounts(self.config, self.rules, id)?);
        }
        alloc.extend(self.prover.clone());
        // Commands and services pay from these, whichever accounts anvil has.
        for index in (0..=RELAYER_ACCOUNT).filter(|_| self.config.mnemonic.is_some()) {
            alloc.entry(dev_account(index).address()).or_default().balance =
                U256::from(10).pow(U256::from(22));
        }
        Ok(alloc)
    }

    /// The contracts that real chains have. A fork gets only those that it lacks.
    pub(crate) fn common(&self, id: u64) -> Result<Alloc, Error> {
        let mut alloc = self.preinstalls.as_ref().map(|all| all.accounts(id)).unwrap_or_default();
        if self.is_l2(id) {
            alloc.extend(
                genesis::deployed("WETH", &[])?.into_values().map(|account| (WETH, account)),
            );
        }
        Ok(alloc)
    }

    /// The text of a genesis file.
    pub(crate) fn file(&self, id: u64, started: u64, alloc: Alloc) -> String {
        let mut file = genesis_file(id, started, alloc);
        if let Some(limit) = self.config.gas_limit {
            file["gasLimit"] = json!(U64::from(limit));
        }
        file.to_string()
    }
}
