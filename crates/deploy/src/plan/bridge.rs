//! Plans a token bridge: one `TokenBridgeSetup` on both chains, and its activation.

use alloy_primitives::{Address, U256};
use alloy_sol_types::{SolCall, SolValue};
use crosstie_artifacts::abi::decimalsCall;
use crosstie_chain::Call;
use crosstie_protocol::addresses::L2_MESSENGER;

use super::{
    model::{Action, Options, Purpose, Turn},
    simulation::{Simulation, Simulations},
};
use crate::{
    Error, Pinned,
    arguments::{self, Names},
    expectation::Expectation,
    intent::{Argument, Bridge, Entry},
    wiring::{self, Activation, Config, Parts, Side, Token},
};

pub(super) const SETUP: &str = "TokenBridgeSetup";

/// One bridge being planned.
pub(super) struct Planner<'a> {
    pub(super) entry: &'a Entry,
    pub(super) bridge: &'a Bridge,
    pub(super) options: &'a Options,
    pub(super) simulations: &'a mut Simulations,
}

impl Planner<'_> {
    fn error(&self, problem: impl std::fmt::Display) -> Error {
        self.entry.location.error(format_args!("{}: {problem}. Nothing was sent", self.entry.name))
    }

    fn on(&mut self, chain: u64) -> &mut Simulation {
        self.simulations.get_mut(&chain).expect("every chain of an intent has a simulation")
    }

    /// The constructor's argument. What the entry leaves out stays as it was in `old`.
    pub(super) fn config(&mut self, old: Option<&Pinned>, names: &Names) -> Result<Config, Error> {
        let (bridge, payer) = (self.bridge, self.options.payer);
        let old = old.and_then(|old| Config::abi_decode(&old.arguments).ok());
        let moving = self.options.allow_address_change.contains(&self.entry.name);
        let given = |argument: &Argument| match arguments::address(argument, names)? {
            Address::ZERO => Err(argument.location.error("this must not be the zero address")),
            address => Ok(address),
        };
        let optional = |argument: &Option<Argument>| argument.as_ref().map(given).transpose();

        let kept = old.as_ref().map(|old| old.deployer);
        let deployer = optional(&bridge.deployer)?.or(payer.filter(|_| moving)).or(kept).or(payer);
        let deployer = deployer.ok_or_else(|| {
            self.error("with no key it needs `deployer`, the account that will activate it")
        })?;
        let paired = self.on(bridge.l2).read(L2_MESSENGER, wiring::otherMessengerCall {})?;
        let kept = old.filter(|_| !moving).map(|old| old.l1Messenger);
        let l1_messenger =
            optional(&bridge.l1_messenger)?.or(kept).or(paired).ok_or_else(|| {
                self.error(format_args!(
                    "chain {} does not name its L1 messenger; check `l2`, or add `l1_messenger`",
                    bridge.l2
                ))
            })?;
        if let Some(paired) = paired.filter(|paired| *paired != l1_messenger) {
            return Err(self.error(format_args!(
                "chain {} takes its messages from {paired}, not from {l1_messenger}; correct `l1_messenger`",
                bridge.l2
            )));
        }

        let mut tokens: Vec<Token> = Vec::new();
        for token in &bridge.tokens {
            let (l1, l2) = (given(&token.l1)?, optional(&token.l2)?);
            if tokens.iter().any(|other| other.l1Token == l1 || Some(other.l2Token) == l2) {
                let key = &token.key;
                return Err(self.error(format_args!("{key} shares a token with another pair")));
            }
            tokens.push(Token {
                l1Token: l1,
                l2Token: l2.unwrap_or_default(),
                maxWithdraw: token.max_withdraw,
                name: token.name.clone(),
                symbol: token.symbol.clone(),
                decimals: token.decimals,
            });
        }
        Ok(Config {
            l1ChainId: U256::from(bridge.l1),
            l2ChainId: U256::from(bridge.l2),
            l1Messenger: l1_messenger,
            l2Messenger: L2_MESSENGER,
            governance: given(&bridge.governance)?,
            deployer,
            escrow: optional(&bridge.escrow)?.unwrap_or_default(),
            tokens,
        })
    }

    /// Checks both planned deployments, names the contracts that they create, and plans the activation.
    pub(super) fn finish(
        &mut self,
        pinned: &Pinned,
        names: &mut Names,
        notes: &mut Vec<String>,
        changed: &mut Vec<String>,
    ) -> Result<Activation, Error> {
        let config = Config::abi_decode(&pinned.arguments).map_err(|error| self.error(error))?;
        let (name, setup) = (self.entry.name.clone(), pinned.address);
        let parts = self.parts(setup, &config, names)?;
        let sides = Side::both(&config, &parts);
        for side in &sides {
            if let Some(objection) = self.objection(side.chain, &side.wiring)? {
                return Err(self.error(objection));
            }
        }

        let mut ready = sides.iter().all(|side| self.on(side.chain).was_present(setup));
        let obstacle = self.obstacle(&config, &parts)?;
        let other_key = self.options.payer.is_some_and(|payer| payer != config.deployer);
        for side in &sides {
            let chain = side.chain;
            if self.on(chain).read(setup, wiring::activatedCall {})? == Some(true) {
                let objection = self.objection(chain, &side.powers)?;
                changed.extend(
                    objection
                        .map(|objection| format!("governance has changed {name}: {objection}")),
                );
                continue;
            }
            let deployers_key =
                other_key.then(|| format!("the key is that of its deployer, {}", config.deployer));
            if let Some(obstacle) = obstacle.as_ref().or(deployers_key.as_ref()) {
                notes.push(format!(
                    "{name} stays inactive on chain {chain} until {obstacle}; then run this again"
                ));
            } else if !ready && self.options.payer.is_none() && self.options.genesis.is_none() {
                notes.push(format!("{name} is activated on chain {chain} only once the steps before that can be read back; a batch leaves it for the next run"));
            }
            let call = Call::new(setup, &wiring::activateCall {});
            let (turn, gas) = match (&obstacle, other_key) {
                (Some(_), _) => (Turn::Later, 0),
                (None, true) => (if ready { Turn::Owner(config.deployer) } else { Turn::Later }, 0),
                (None, false) => {
                    let gas = self.on(chain).dry_run.transact(config.deployer, &call);
                    let gas = gas.map_err(|error| {
                        self.error(format_args!("it cannot be activated on chain {chain}: {error}"))
                    })?;
                    if let Some(objection) = self.objection(chain, &side.powers)? {
                        return Err(self.error(objection));
                    }
                    (Turn::Now, gas)
                }
            };
            let done = Expectation::new(setup, wiring::activatedCall {}, true).into();
            let action = Action::Call { call, gas, purpose: Purpose::Activation, ready, done };
            self.on(chain).list_for(turn, &name, setup, action);
            ready = false;
        }
        Ok(Activation { name, setup, sides })
    }

    /// Runs before the deployments are simulated, since the constructor would revert with no reason.
    pub(super) fn check_prerequisites(&mut self, pinned: &Pinned) -> Result<(), Error> {
        let config = Config::abi_decode(&pinned.arguments).map_err(|error| self.error(error))?;
        let &Bridge { l1, l2, .. } = self.bridge;
        let mut needed = vec![(l1, "the escrow", config.escrow)];
        // A genesis gets its messengers from elsewhere.
        if self.options.genesis.is_none() {
            needed.push((l1, "the messenger", config.l1Messenger));
            needed.push((l2, "the messenger", config.l2Messenger));
        }
        for token in &config.tokens {
            for (chain, address) in [(l1, token.l1Token), (l2, token.l2Token)] {
                needed.push((chain, "the token", address));
                let actual = self.on(chain).read(address, decimalsCall {})?;
                if let Some(actual) = actual.filter(|actual| *actual != token.decimals) {
                    return Err(self.error(format_args!(
                        "{address} on chain {chain} has {actual} decimals, not {}; both tokens and `decimals` must agree",
                        token.decimals
                    )));
                }
            }
        }
        for (chain, what, address) in needed.into_iter().filter(|(.., at)| !at.is_zero()) {
            if self.on(chain).code(what, address)?.is_empty() {
                return Err(
                    self.error(format_args!("{what} {address} has no code on chain {chain}"))
                );
            }
        }
        Ok(())
    }

    fn parts(
        &mut self,
        setup: Address,
        config: &Config,
        names: &mut Names,
    ) -> Result<Parts, Error> {
        let (entry, bridge) = (self.entry, self.bridge);
        let (l1, l2) = (bridge.l1, bridge.l2);
        let mut part = |key: &str, getter: Vec<u8>, created_on: &[u64]| {
            let answer = self.on(l1).call(&Call::raw(setup, getter))?;
            let address = Address::abi_decode(&answer).map_err(|error| self.error(error))?;
            let name = format!("{}.{key}", entry.name);
            for chain in created_on {
                let simulation = self.on(*chain);
                let action = if simulation.was_present(setup) {
                    Action::Present
                } else {
                    Action::CreatedBySetup
                };
                simulation.list(&name, address, action);
            }
            names.insert(name, address);
            Ok::<_, Error>(address)
        };
        let if_new = |given: Address, chain| Vec::from_iter(given.is_zero().then_some(chain));
        let mut parts = Parts {
            setup,
            bridge: part("bridge", wiring::bridgeCall {}.abi_encode(), &[l1, l2])?,
            relay: part("relay", wiring::relayCall {}.abi_encode(), &[l1, l2])?,
            escrow: part("escrow", wiring::escrowCall {}.abi_encode(), &if_new(config.escrow, l1))?,
            l2_tokens: Vec::new(),
        };
        for (index, (token, written)) in config.tokens.iter().zip(&bridge.tokens).enumerate() {
            let getter = wiring::l2TokenCall { index: U256::from(index) }.abi_encode();
            let key = format!("tokens.{}", written.key);
            parts.l2_tokens.push(part(&key, getter, &if_new(token.l2Token, l2))?);
        }
        Ok(parts)
    }

    /// What somebody else must do before the bridge may take deposits.
    fn obstacle(&mut self, config: &Config, parts: &Parts) -> Result<Option<String>, Error> {
        let (&Bridge { l1, l2, .. }, &Parts { bridge, escrow, .. }) = (self.bridge, parts);
        for &Token { l1Token: l1_token, l2Token: l2_token, .. } in &config.tokens {
            if !l2_token.is_zero()
                && let Some(obstacle) = self.on(l2).l2_token_obstacle(l2_token, bridge)?
            {
                return Ok(Some(obstacle));
            }
            let allowance = wiring::allowanceCall { owner: escrow, spender: bridge };
            if !config.escrow.is_zero()
                && self.on(l1).read(l1_token, allowance)?.unwrap_or_default().is_zero()
            {
                return Ok(Some(format!("the escrow {escrow} approves {bridge} for {l1_token}")));
            }
            let is_new = config.escrow.is_zero();
            if let Some(obstacle) =
                self.on(l1).l1_token_obstacle(l1_token, [bridge, escrow], is_new)?
            {
                return Ok(Some(obstacle));
            }
        }
        Ok(None)
    }

    fn objection(&mut self, chain: u64, facts: &[Expectation]) -> Result<Option<String>, Error> {
        for fact in facts {
            if let Some(objection) = self.on(chain).objection(fact)? {
                return Ok(Some(objection));
            }
        }
        Ok(None)
    }
}
