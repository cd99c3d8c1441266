//! Who can make a call, and so whether it goes now or into an owner's Safe batch.

use alloy_primitives::{Address, address};
use crosstie_chain::Call;

use super::{
    model::{Action, Purpose, Turn},
    simulation::Simulation,
};
use crate::{
    Error,
    expectation::{Expectation, ownerCall},
    intent::Location,
};

/// Stands for a sender that is not known, such as the Safe that will run a batch.
pub(super) const STRANGER: Address = address!("0x000000000000000000000000000000000000dEaD");

/// The accounts that carry a plan out.
#[derive(Clone, Copy)]
pub(super) struct Actors {
    /// The key; with none, the intent's `deployer`.
    pub(super) key: Option<Address>,
    /// Whether calls are only compared with the chain, and not tried.
    pub(super) only_compare: bool,
}

/// A call that is to be made unless it is done.
pub(super) struct Step<'a> {
    /// The name of its target.
    pub(super) name: &'a str,
    pub(super) location: &'a Location,
    pub(super) call: Call,
    pub(super) purpose: Purpose,
    pub(super) done: Expectation,
    /// The account that the intent says must make it.
    pub(super) from: Option<Address>,
}

impl Simulation {
    /// The turn of a transaction that `sender` must send; `None` is whoever runs the plan.
    /// Transactions keep their order, so all that follow an owner's wait for it.
    pub(super) fn turn_of(&mut self, sender: Option<Address>, actors: Actors) -> Turn {
        let other = sender.filter(|sender| Some(*sender) != actors.key);
        let is_held_up =
            self.plan.items.iter().any(|item| item.turn == Turn::Later && self.waits_for.is_some());
        match (other, self.waits_for) {
            // A genesis needs no keys.
            _ if self.chain.is_none() => Turn::Now,
            (None, None) => Turn::Now,
            (Some(owner), None) => Turn::Owner(*self.waits_for.insert(owner)),
            (Some(owner), Some(earlier)) if owner == earlier && !is_held_up => Turn::Owner(owner),
            (_, Some(_)) => Turn::Later,
        }
    }

    /// Plans a call, unless its read shows that it is done.
    pub(super) fn make_call(&mut self, step: Step, actors: Actors) -> Result<(), Error> {
        let Step { name, location, call, purpose, done, from } = step;
        if self.objection(&done)?.is_none() {
            return Ok(());
        }
        let (id, target) = (self.id, call.to);
        let what = match &purpose {
            Purpose::Intent(function) => format!("{function} of {name}"),
            _ => format!("the upgrade of {name}"),
        };
        let refuse = |why: String| {
            location.error(format_args!("{what} on chain {id} {why}. Nothing was sent"))
        };
        let (mut turn, mut gas) = (Turn::Now, 0);
        if !actors.only_compare {
            if self.code(name, target)?.is_empty() {
                return Err(refuse(format!(
                    "would do nothing, since {target} has no code there; check `to` and `chains`"
                )));
            }
            let sender = self.sender_of(&call, from, actors)?;
            if self.chain.is_none()
                && sender.or(actors.key).is_none()
                && self.depends_on_sender(&call)
            {
                return Err(refuse(
                    "depends on who makes it, and a genesis has no key; name the account with `from` or `deployer`".into(),
                ));
            }
            gas = self.dry_run.transact(sender.or(actors.key).unwrap_or(STRANGER), &call).map_err(
                |error| {
                    let fix = if from.is_none() {
                        "; if only a certain account may make it, name that with `from`"
                    } else {
                        ""
                    };
                    refuse(format!("fails: {error}{fix}"))
                },
            )?;
            if let Some(objection) = self.objection(&done)? {
                return Err(refuse(format!(
                    "would not count as done, and so be made at every run: {objection}"
                )));
            }
            turn = self.turn_of(sender, actors);
        }
        let awaits_read_back =
            |item: &super::model::Item| matches!(item.action, Action::Call { ready: false, .. });
        let ready = !self.plan.now().any(awaits_read_back);
        self.list_for(
            turn,
            name,
            target,
            Action::Call { call, gas, purpose, ready, done: done.into() },
        );
        Ok(())
    }

    /// Whether a call writes something else for one stranger than for another.
    fn depends_on_sender(&self, call: &Call) -> bool {
        let [first, second] = [STRANGER, Address::repeat_byte(0xf0)].map(|sender| {
            let mut copy = self.dry_run.fork();
            copy.transact(sender, call).ok();
            copy.history().last().map(|change| change.writes.clone())
        });
        first != second
    }

    /// The first that can make a call: the account that the intent names, the owner whose batch is
    /// open, whoever runs the plan (`None`), or the target's owner.
    fn sender_of(
        &mut self,
        call: &Call,
        from: Option<Address>,
        actors: Actors,
    ) -> Result<Option<Address>, Error> {
        if from.is_some() {
            return Ok(from);
        }
        if let Some(owner) = self.waits_for
            && self.succeeds(owner, call)?
        {
            return Ok(Some(owner));
        }
        if self.succeeds(actors.key.unwrap_or(STRANGER), call)? {
            return Ok(None);
        }
        match self.read(call.to, ownerCall {})?.filter(|owner| !owner.is_zero()) {
            Some(owner) if self.succeeds(owner, call)? => Ok(Some(owner)),
            _ => Ok(None),
        }
    }
}
