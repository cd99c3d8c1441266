//! Refuses a constructor or an initializer that gives something to `msg.sender`, which is a factory.

use alloy_primitives::{Address, B256, Bytes, U256, hex};
use crosstie_chain::Call;
use crosstie_sim::{Error as SimError, dry_run::DryRun, genesis::Alloc};

use super::{deployment::Deployment, simulation::Simulation};
use crate::Error;

/// Two callers that stand for the factory, and two accounts that call them.
const CALLERS: [Address; 2] = [Address::repeat_byte(0xf1), Address::repeat_byte(0xf2)];
const ORIGINS: [Address; 2] = [Address::repeat_byte(0xf0), Address::repeat_byte(0xf3)];

/// Code that calls `target` with the call's value, and passes on its result.
fn forwarder(target: Address) -> Bytes {
    [&hex!("5f5f5f5f3473")[..], &target[..], &hex!("5af13d5f5f3e6026573d5ffd5b3d5ff3")]
        .concat()
        .into()
}

/// The code and the state that `init_code` leaves at `address` when `caller` runs it. It runs as
/// that account's code, so that the address is the same for every caller.
fn outcome(
    dry_run: &mut DryRun,
    [origin, caller, address]: [Address; 3],
    init_code: &Bytes,
    value: U256,
) -> Result<(Bytes, Alloc), SimError> {
    let contracts = [(caller, forwarder(address)), (address, init_code.clone())];
    let call = Call { value, ..Call::raw(caller, []) };
    dry_run.call_among(contracts, origin, &call)
}

impl Simulation {
    /// Whether a contract's code or state would depend on who creates it; logs do not count.
    /// `None` if its init code works for neither caller. Runs before the deployment is simulated.
    pub(super) fn depends_on_creator(
        &mut self,
        Deployment { name, pinned, value, .. }: Deployment,
        init_code: &Bytes,
    ) -> Result<Option<bool>, Error> {
        let mut run = |origin, caller| {
            outcome(&mut self.dry_run, [origin, caller, pinned.address], init_code, value)
        };
        let (usual, from_other_origin) =
            (CALLERS.map(|caller| run(ORIGINS[0], caller)), run(ORIGINS[1], CALLERS[0]));
        if pinned.create3.is_none() && usual[0].is_ok() && usual[0] != from_other_origin {
            self.note(format!(
                "{name} depends on tx.origin, and anyone can deploy it at this address first; take the account as an argument, or use method = \"create3\""
            ));
        }
        match usual {
            [Err(error @ SimError::Rejected(_)), _] | [_, Err(error @ SimError::Rejected(_))] => {
                Err(self.failure(name, &error))
            }
            [Ok(first), Ok(second)] => Ok(Some(first != second)),
            _ => Ok(None),
        }
    }

    /// Runs after the deployment is simulated, with the answer of [`Self::depends_on_creator`].
    pub(super) fn refuse_factory_as_owner(
        &self,
        Deployment { name, pinned, .. }: Deployment,
        depends: Option<bool>,
    ) -> Result<(), Error> {
        let creator =
            pinned.create3.as_ref().map_or(self.factory, |create3| create3.creator(pinned.salt));
        let stores_creator = || {
            let holds = |word: &B256| word.windows(20).any(|bytes| bytes == creator.as_slice());
            let written = self.dry_run.history().last().into_iter().flat_map(|last| &last.writes);
            written
                .flat_map(|(_, account)| account.storage.iter().flatten())
                .any(|slot| holds(slot.1))
        };
        if !depends.unwrap_or_else(stores_creator) {
            return Ok(());
        }
        Err(self.failure(name, &format_args!(
            "its constructor or initializer makes msg.sender an owner or a holder, or stores it; that is the factory {creator}, which can never use it. Take the account as an argument, as in Ownable(owner), or set `allow_factory_owner = true` on the entry"
        )))
    }
}
