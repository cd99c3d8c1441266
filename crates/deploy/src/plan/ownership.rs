//! Refuses a constructor or an initializer that gives something to `msg.sender`, which is a factory.

use std::collections::BTreeSet;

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

/// Something that a creation leaves behind.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Trace {
    /// An account, a slot and its value. The new contract is `None`, whatever its address.
    Slot(Option<Address>, B256, B256),
    /// Some code that holds this creator's address.
    InCode(Address),
}

/// What a real creation leaves, when `call` goes to a new account with a `factory`'s code. What is
/// the same at two addresses, and not for two creators, depends on the creator.
fn creation(dry_run: &DryRun, factory: &Bytes, call: Call) -> Option<BTreeSet<Trace>> {
    let creator = call.to;
    let (output, writes) =
        dry_run.call_among([(creator, factory.clone())], ORIGINS[0], &call).ok()?;
    let (created, mut traces) = (Address::try_from(&output[..]).ok()?, BTreeSet::new());
    for (address, account) in writes {
        let (place, slots) = (Some(address).filter(|at| *at != created), account.storage);
        traces.extend(
            slots.into_iter().flatten().map(|(slot, value)| Trace::Slot(place, slot, value)),
        );
        traces.extend(
            account.code.filter(|code| holds(code, creator)).map(|_| Trace::InCode(creator)),
        );
    }
    Some(traces)
}

fn holds(bytes: &[u8], account: Address) -> bool {
    bytes.windows(20).any(|part| part == account.as_slice())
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
            // The code may insist that its account is empty, as OpenZeppelin's nested initializers do.
            _ => {
                let factory = self.code(name, self.factory)?;
                let runs =
                    [(CALLERS[0], 0), (CALLERS[0], 1), (CALLERS[1], 0)].map(|(caller, salt)| {
                        let call = Call::create2(B256::with_last_byte(salt), init_code);
                        creation(&self.dry_run, &factory, Call { to: caller, value, ..call })
                    });
                let [Some(first), Some(elsewhere), Some(by_other)] = runs else { return Ok(None) };
                Ok(Some(first.intersection(&elsewhere).any(|kept| !by_other.contains(kept))))
            }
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
            let written = self.dry_run.history().last().into_iter().flat_map(|last| &last.writes);
            written
                .flat_map(|(_, account)| account.storage.iter().flatten())
                .any(|slot| holds(&slot.1[..], creator))
        };
        if !depends.unwrap_or_else(stores_creator) {
            return Ok(());
        }
        Err(self.failure(name, &format_args!(
            "its constructor or initializer makes msg.sender an owner or a holder, or stores it; that is the factory {creator}, which can never use it. Take the account as an argument, as in Ownable(owner), or set `allow_factory_owner = true` on the entry"
        )))
    }
}
