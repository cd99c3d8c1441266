//! The owner's calls to one chain's lane.

use alloy_primitives::{Address, U256, keccak256};
use alloy_sol_types::SolCall;
use crosstie_artifacts::abi::lane::{
    admissionOfCall, admitCall, attestersCall, blockHashesOfCall, delayCall, finalityDelayCall,
    isScheduledCall, ownerCall, readyAtCall, renounceOwnershipCall, scheduleCall, setAttestersCall,
    setBlockHashesCall, setDelayCall, sourceChainIdCall, thresholdCall, transferOwnershipCall,
};
use crosstie_chain::Call;

use super::survey::Keys;
use crate::{
    Error,
    expectation::Expectation,
    intent::{Location, ORACLE},
    plan::{
        model::Purpose,
        senders::{Actors, Step},
        simulation::Simulation,
    },
};

pub(super) struct Changes<'a> {
    pub(super) simulation: &'a mut Simulation,
    pub(super) oracle: Address,
    pub(super) location: &'a Location,
    pub(super) actors: Actors,
    /// What has to wait for the delay.
    pub(super) postponed: &'a mut Vec<String>,
}

impl Changes<'_> {
    /// Gives whether that is done by the end of this run.
    pub(super) fn set_attesters(&mut self, keys: &Keys) -> Result<bool, Error> {
        let attesters = Vec::from_iter(keys.attesters.iter().copied());
        let now = self.simulation.read(self.oracle, attestersCall {})?.unwrap_or_default();
        let done = match attesters == now {
            true => Expectation::new(self.oracle, thresholdCall {}, keys.threshold),
            false => Expectation::new(self.oracle, attestersCall {}, attesters.clone()),
        };
        let call = setAttestersCall { attesters, threshold: keys.threshold };
        self.after_delay("setAttesters".into(), call.abi_encode(), done)
    }

    pub(super) fn admit(&mut self, chain: u64, first_block: u64) -> Result<bool, Error> {
        let (id, admitted) = (U256::from(chain), (true, true, first_block));
        let done = Expectation::new(self.oracle, admissionOfCall { chainId: id }, admitted);
        let call = admitCall { chainId: id, firstBlock: first_block };
        self.after_delay(format!("admit for {chain}"), call.abi_encode(), done)
    }

    /// Has a chain's blocks come from `source`, and gives whether that is done by the end of this run.
    pub(super) fn set_block_hashes(&mut self, chain: u64, source: Address) -> Result<bool, Error> {
        let getter = blockHashesOfCall { chainId: U256::from(chain) };
        if self.simulation.read(self.oracle, getter.clone())? == Some(source) {
            return Ok(true);
        }
        let vouches_for = self.simulation.read(source, sourceChainIdCall {})?;
        if !source.is_zero() && vouches_for != Some(getter.chainId) {
            let id = self.simulation.id;
            return Err(self.location.error(format_args!("chain {id} has no source of the blocks of chain {chain} at {source}; correct `sources`. Nothing was sent")));
        }
        if self.simulation.read(source, finalityDelayCall {})?.is_some() {
            return Err(self.location.error(format_args!("the blocks of chain {chain} would come from settled outputs, which arrive after the lane's messages have expired; use attesters, or Wisp. Nothing was sent")));
        }
        let call = setBlockHashesCall { chainId: getter.chainId, source }.abi_encode();
        self.after_delay(
            format!("setBlockHashes for {chain}"),
            call,
            Expectation::new(self.oracle, getter, source),
        )
    }

    pub(super) fn set_delay(&mut self, now: u64, delay: u64) -> Result<(), Error> {
        let done = Expectation::new(self.oracle, delayCall {}, delay);
        let call = setDelayCall { delay: U256::from(delay) }.abi_encode();
        match delay < now {
            true => self.after_delay("setDelay".into(), call, done).map(drop),
            false => self.call(ORACLE, "setDelay".into(), Call::raw(self.oracle, call), done),
        }
    }

    /// Gives the oracle or a token its current owner.
    pub(super) fn hand_over(
        &mut self,
        name: &str,
        to: Address,
        owner: Address,
    ) -> Result<(), Error> {
        self.simulation.make_call(hand_over(name, to, owner, self.location), self.actors)
    }

    /// Makes a change if the oracle takes it now, and gives true; or else schedules it.
    fn after_delay(
        &mut self,
        what: String,
        data: Vec<u8>,
        done: Expectation,
    ) -> Result<bool, Error> {
        let (oracle, hash, now) =
            (self.oracle, keccak256(&data), self.simulation.dry_run.block().1);
        let delay = self.simulation.read(oracle, delayCall {})?.unwrap_or_default();
        if !delay.is_zero() && !self.actors.only_compare {
            let is_scheduled = Expectation::new(oracle, isScheduledCall { callHash: hash }, true);
            let schedule = Call::new(oracle, &scheduleCall { call: data.clone().into() });
            self.call(ORACLE, format!("schedule {what}"), schedule, is_scheduled)?;
            let ready = self.simulation.read(oracle, readyAtCall { callHash: hash })?;
            let left = ready.unwrap_or_default().saturating_sub(U256::from(now));
            if !left.is_zero() {
                let id = self.simulation.id;
                self.postponed
                    .push(format!("{what} on chain {id} waits {left} s for the lane's delay"));
                return Ok(false);
            }
        }
        self.call(ORACLE, what, Call::raw(oracle, data), done).map(|()| true)
    }

    fn call(
        &mut self,
        name: &str,
        what: String,
        call: Call,
        done: Expectation,
    ) -> Result<(), Error> {
        let (location, purpose) = (self.location, Purpose::Intent(what));
        self.simulation
            .make_call(Step { name, location, call, purpose, done, from: None }, self.actors)
    }
}

/// The call that gives a contract this owner, or none.
pub(in crate::plan) fn hand_over<'a>(
    name: &'a str,
    to: Address,
    owner: Address,
    location: &'a Location,
) -> Step<'a> {
    let (function, call) = match owner.is_zero() {
        true => ("renounceOwnership", Call::new(to, &renounceOwnershipCall {})),
        false => ("transferOwnership", Call::new(to, &transferOwnershipCall { newOwner: owner })),
    };
    let (purpose, done) =
        (Purpose::Intent(function.into()), Expectation::new(to, ownerCall {}, owner));
    Step { name, location, call, purpose, done, from: None }
}
