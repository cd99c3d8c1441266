//! Tries one deployment out on one chain's simulation.

use alloy_primitives::{Address, U256};
use alloy_sol_types::sol;
use crosstie_chain::Call;
use crosstie_protocol::addresses::CREATE2_FACTORY;
use crosstie_sim::Error as SimError;

use super::{
    model::{Action, Options},
    senders::Actors,
    simulation::{Simulation, wait},
};
use crate::{
    Error, Pinned, factory,
    intent::{Entry, Kind},
};

sol!(function deploy(bytes32 salt, bytes initCode););

/// A pinned contract, as one entry wants it deployed.
#[derive(Clone, Copy)]
pub(super) struct Deployment<'a> {
    pub(super) name: &'a str,
    pub(super) pinned: &'a Pinned,
    /// The wei for its constructor.
    pub(super) value: U256,
    /// Whether its constructor may keep `msg.sender`.
    pub(super) may_keep_sender: bool,
}

impl<'a> Deployment<'a> {
    /// A contract that `entry` is or needs.
    pub(super) fn of(entry: &Entry, name: &'a str, pinned: &'a Pinned, value: U256) -> Self {
        let is_users = matches!(entry.kind, Kind::Own { .. } | Kind::Proxy(_));
        Self {
            name,
            pinned,
            value,
            may_keep_sender: !is_users || entry.creation.allows_factory_owner,
        }
    }
}

impl Simulation {
    /// Plans a contract, unless it is planned or on the chain already.
    pub(super) fn deploy(
        &mut self,
        deployment: Deployment,
        actors: Actors,
        options: &Options,
    ) -> Result<(), Error> {
        let Deployment { name, pinned, .. } = deployment;
        if self.lists(pinned.address) {
            return Ok(());
        }
        let code = self.code(name, pinned.address)?;
        if !code.is_empty() {
            // `check` reports this as drift.
            let is_foreign = pinned.create3.is_some() && !pinned.may_have_created(&code);
            if is_foreign && !actors.only_compare {
                self.note(format!(
                    "{name} at {} on chain {} has code that is not in the creation code of the state; make sure that it is yours",
                    pinned.address, self.id
                ));
            }
            self.list(name, pinned.address, Action::Present);
            return Ok(());
        }
        if pinned.create2_factory() != self.factory {
            return Err(self.failure(name, &format_args!(
                "its address comes from the factory {}, and this chain's is {}; name one `factory` on all of an entry's chains, or give this chain an entry of its own",
                pinned.create2_factory(), self.factory
            )));
        }
        self.require_factory(name, options)?;
        self.simulate_deployment(deployment, actors)
    }

    fn require_factory(&mut self, name: &str, options: &Options) -> Result<(), Error> {
        let address = self.factory;
        if !self.code(name, address)?.is_empty() {
            return Ok(());
        }
        let missing = format!("the chain has no CREATE2 factory at {address}");
        let Some(chain) = self.chain.clone().filter(|_| address == CREATE2_FACTORY) else {
            return Err(self.failure(
                name,
                &format_args!("{missing}; deploy that first, or correct `factory`"),
            ));
        };
        if !options.deploy_factory {
            return Err(self.failure(name, &format_args!(
                "{missing}; give --deploy-factory to deploy it for 0.01 ETH, or name the chain's own with `factory`"
            )));
        }
        let action = wait(factory::plan(&chain)).map_err(|cause| {
            self.failure(
                name,
                &format_args!("{missing}, and {cause}; name the chain's own with `factory`"),
            )
        })?;
        self.dry_run.install_factory(address);
        self.list("CREATE2Factory", address, action);
        Ok(())
    }

    fn simulate_deployment(&mut self, deployment: Deployment, actors: Actors) -> Result<(), Error> {
        let Deployment { name, pinned, value, may_keep_sender } = deployment;
        let (init_code, limit) = (
            [&pinned.creation_code[..], pinned.arguments_for(self.id)].concat(),
            self.code_size_limit,
        );
        if init_code.len() > 2 * limit {
            let (size, limit) = (init_code.len(), 2 * limit);
            return Err(self.failure(
                name,
                &format_args!("its init code has {size} bytes, and the limit is {limit}; split it"),
            ));
        }
        let call = match &pinned.create3 {
            Some(create3) => Call::new(
                create3.factory,
                &deployCall { salt: create3.salt(pinned.salt), initCode: init_code.clone().into() },
            ),
            None => Call { to: self.factory, ..Call::create2(pinned.salt, &init_code) },
        };
        let call = Call { value, ..call };
        let required: Option<Address> = pinned.create3.as_ref().map(|create3| create3.deployer);
        let sender = required.or(self.waits_for).or(actors.key).unwrap_or_default();
        let depends_on_creator = match may_keep_sender || actors.only_compare {
            true => Some(false),
            false => self.depends_on_creator(deployment, &init_code.clone().into())?,
        };
        let gas = self.dry_run.transact(sender, &call).map_err(|error| {
            let cause = match self.dry_run.creation_error(&init_code, value).unwrap_or(error) {
                SimError::Halted(why) if why == "CreateContractSizeLimit" => format!(
                    "its code is over the size limit of {limit} bytes; split it or optimise it, or set `code_size_limit` if the chain allows more"
                ),
                revert @ SimError::Reverted(_) if !value.is_zero() => format!("its constructor reverts, or is not payable: {revert}"),
                revert @ SimError::Reverted(_) => format!("its constructor reverts: {revert}"),
                other => other.to_string(),
            };
            self.failure(name, &cause)
        })?;
        let code = self.code(name, pinned.address)?;
        if code.is_empty() {
            return Err(self.failure(
                name,
                &"its constructor leaves no code, or the factory puts it elsewhere",
            ));
        }
        self.refuse_factory_as_owner(deployment, depends_on_creator)?;
        if !value.is_zero() && pinned.create3.is_none() {
            self.note(format!(
                "`value` is no part of the address of {name}, so anyone can deploy it first without; use method = \"create3\" if that matters"
            ));
        }
        let turn = self.turn_of(required.or(self.waits_for), actors);
        self.list_for(turn, name, pinned.address, Action::Deploy { call, gas, code });
        Ok(())
    }
}
