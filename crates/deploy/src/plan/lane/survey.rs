//! Reads what one chain's proven lane is like.

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::{Address, B256, U256, keccak256};
use alloy_sol_types::{SolCall, SolValue};
use crosstie_artifacts::abi::{
    lane::{
        admissionOfCall, admissionOfReturn, attestersCall, blockHashesOfCall, delayCall,
        everAdmittedCall, frozenCall, ownerCall, thresholdCall,
    },
    totalSupplyCall,
};

use crate::{
    Error, Intent, Pinned, State,
    arguments::{self, Names},
    intent::{Entry, Kind, ORACLE, PROVEN_BRIDGE, references},
    plan::simulation::Simulation,
};

/// Who can make a chain's lane believe something.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Keys {
    pub(super) owner: Address,
    pub(super) attesters: BTreeSet<Address>,
    pub(super) threshold: U256,
}

impl Keys {
    pub(super) fn hash(&self) -> B256 {
        keccak256(
            (self.owner, Vec::from_iter(self.attesters.iter().copied()), self.threshold)
                .abi_encode(),
        )
    }
}

/// One chain's lane, once its missing contracts are deployed.
pub(super) struct Survey {
    /// Whether its oracle was there before this run.
    pub(super) was_present: bool,
    pub(super) keys: Keys,
    pub(super) delay: u64,
    /// Every chain that it has ever admitted.
    pub(super) admissions: BTreeMap<u64, admissionOfReturn>,
    /// The intent's chains whose blocks do not come from the attesters, each with its source.
    pub(super) sources: BTreeMap<u64, Address>,
    /// The intent's chains that it has frozen.
    pub(super) frozen: Vec<u64>,
    /// The owner of each of the lane's tokens that has one, by the entry's name.
    pub(super) token_owners: BTreeMap<String, Address>,
    /// The same for the tokens that this run deploys, which have their first owners.
    pub(super) new_token_owners: BTreeMap<String, Address>,
    /// What has happened to its lane or tokens that a fresh deployment would not show.
    pub(super) history: Option<String>,
}

impl Survey {
    pub(super) fn of(
        simulation: &mut Simulation,
        (intent, names, state): (&Intent, &Names, &State),
        chains: &[u64],
    ) -> Result<Self, Error> {
        let (oracle, id) = (names[ORACLE], simulation.id);
        let keys = Keys {
            owner: read(simulation, oracle, ownerCall {})?,
            attesters: read(simulation, oracle, attestersCall {})?.into_iter().collect(),
            threshold: read(simulation, oracle, thresholdCall {})?,
        };
        let (mut admissions, mut frozen) = (BTreeMap::new(), Vec::new());
        for other in simulation.read(oracle, everAdmittedCall {})?.unwrap_or_default() {
            let admission = read(simulation, oracle, admissionOfCall { chainId: other })?;
            admissions.insert(other.saturating_to(), admission);
        }
        let mut sources = BTreeMap::new();
        for other in chains {
            let source =
                simulation.read(oracle, blockHashesOfCall { chainId: U256::from(*other) })?;
            sources
                .extend(source.filter(|source| !source.is_zero()).map(|source| (*other, source)));
            let is_frozen = read(simulation, oracle, frozenCall { chainId: U256::from(*other) })?;
            frozen.extend(is_frozen.then_some(other));
        }
        let admitted = Vec::from_iter(admissions.keys());
        let mut history = (!admitted.is_empty())
            .then(|| format!("its lane has admitted the chains {admitted:?}"));
        if let Some((other, source)) = sources.first_key_value().filter(|_| history.is_none()) {
            history = Some(format!("its lane takes the blocks of chain {other} from {source}"));
        }
        let (mut token_owners, mut new_token_owners) = (BTreeMap::new(), BTreeMap::new());
        for entry in intent.entries.iter().filter(|entry| entry.goes_to(id) && crosses(entry)) {
            let (name, token) = (&entry.name, names[&entry.name]);
            let Some(supply) = simulation.read(token, totalSupplyCall {})? else { continue };
            let owner = simulation.read(token, ownerCall {})?;
            let owners = if simulation.was_present(token) {
                &mut token_owners
            } else {
                &mut new_token_owners
            };
            owners.extend(owner.map(|owner| (name.clone(), owner)));
            let is_backed = matches!(&entry.kind, Kind::Lockbox(lockbox) if lockbox.home == id);
            let is_unexplained = supply > initial_supply(&state.contracts[name], id);
            if simulation.was_present(token) && is_unexplained && !is_backed {
                history = Some(format!("{supply} units of {name} exist there"));
            }
        }
        let delay = simulation.read(oracle, delayCall {})?.unwrap_or_default().saturating_to();
        let was_present = simulation.was_present(oracle);
        Ok(Self {
            was_present,
            keys,
            delay,
            admissions,
            sources,
            frozen,
            token_owners,
            new_token_owners,
            history,
        })
    }

    /// Whether it believes that chain now.
    pub(super) fn admits(&self, chain: u64) -> bool {
        self.admissions.get(&chain).is_some_and(|admission| admission.isSource)
    }
}

fn read<C: SolCall>(
    chain: &mut Simulation,
    oracle: Address,
    getter: C,
) -> Result<C::Return, Error> {
    let answer = chain.read(oracle, getter)?;
    answer
        .ok_or_else(|| chain.failure(ORACLE, &format_args!("it does not answer {}", C::SIGNATURE)))
}

/// Whether an entry trusts the lane's bridge.
pub(super) fn crosses(entry: &Entry) -> bool {
    matches!(entry.kind, Kind::Token(_) | Kind::Lockbox(_))
        || references(entry).iter().any(|(name, _)| *name == PROVEN_BRIDGE)
}

/// What the constructor of one of Crosstie's tokens mints on a chain.
fn initial_supply(pinned: &Pinned, chain: u64) -> U256 {
    let values = arguments::decode(&pinned.parameters, pinned.arguments_for(chain));
    let number = |wanted: &str| {
        let position = pinned.parameters.iter().position(|parameter| parameter.name == wanted)?;
        Some(values.get(position)?.as_uint()?.0)
    };
    let is_here = number("initialSupplyChainId") == Some(U256::from(chain));
    number("initialSupply").filter(|_| is_here).unwrap_or_default()
}
