//! Which chains accept each other's messages. No contract of a live chain says so.

use std::{collections::BTreeSet, sync::LazyLock};

use serde::Deserialize;

use crate::{Chain, Error};

/// A set from OP's superchain registry. A chain that is alone in its set has no interop.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Registered {
    chains: BTreeSet<u64>,
    interop_from: Option<String>,
}

fn registered(chain_id: u64) -> Option<&'static Registered> {
    static SETS: LazyLock<Vec<Registered>> = LazyLock::new(|| {
        serde_json::from_str(include_str!("../dependency-sets.json"))
            .expect("a test reads the file")
    });
    SETS.iter().find(|set| set.chains.contains(&chain_id))
}

/// The sets that the user states, which win over what chains publish and what Crosstie ships.
#[derive(Clone, Debug, Default)]
pub struct DependencySets(pub Vec<BTreeSet<u64>>);

impl DependencySets {
    /// The other chains whose messages `chain` accepts; `None` if nothing says.
    pub async fn of(&self, chain: &Chain) -> Result<Option<BTreeSet<u64>>, Error> {
        let others = |set: &BTreeSet<u64>| set - &[chain.id].into();
        if let Some(stated) = self.0.iter().find(|set| set.contains(&chain.id)) {
            return Ok(Some(others(stated)));
        }
        let shipped = || registered(chain.id).map(|set| others(&set.chains));
        Ok(chain.dependency_set().await?.or_else(shipped))
    }

    /// The day for which a chain's interop is scheduled, if one is known.
    pub fn scheduled(chain_id: u64) -> Option<&'static str> {
        registered(chain_id)?.interop_from.as_deref()
    }

    /// What to tell the user about a chain whose set is not known.
    pub fn unknown(chain_id: u64) -> String {
        format!(
            "no dependency set is known for chain {chain_id}, so it is taken to accept the other chains, though ETH sent outside its set is lost; state its set with --dependency-set"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shipped_sets_pair_op_with_unichain_and_leave_ink_alone() {
        assert_eq!(registered(130).unwrap().chains, [10, 130].into());
        assert_eq!(registered(11155420).unwrap().chains, [1301, 11155420].into());
        assert_eq!(registered(57073).unwrap().chains, [57073].into());
        assert_eq!(DependencySets::scheduled(10), Some("11 January 2027"));
        assert!(registered(901).is_none());
    }
}
