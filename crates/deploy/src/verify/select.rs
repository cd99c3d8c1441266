//! Chooses the deployments of a state to verify.

use std::path::Path;

use crosstie_artifacts::printable;

use crate::{Error, State};

/// The chain id and entry name of each deployment in `state` that is among `chains` and `names`.
/// An empty list selects all. Errors call the state `file`.
pub fn select<'a>(
    state: &'a State,
    file: &Path,
    chains: &[u64],
    names: &[String],
) -> Result<Vec<(u64, &'a String)>, Error> {
    let file = file.display();
    let mut all: Vec<_> = (state.chains.iter())
        .flat_map(|(id, entries)| entries.keys().map(move |name| (*id, name)))
        .filter(|(_, name)| state.contracts.contains_key(*name))
        .collect();
    if all.is_empty() {
        return Err(Error::Input(format!(
            "{file} records no deployment; deploy first, or give --workdir"
        )));
    }
    if let Some(id) = chains.iter().find(|id| all.iter().all(|(on, _)| on != *id)) {
        return Err(Error::Input(format!(
            "{file} has nothing on chain {id}; its chains are {:?}",
            state.chains.keys()
        )));
    }
    all.retain(|(id, _)| chains.is_empty() || chains.contains(id));
    if let Some(name) = names.iter().find(|name| all.iter().all(|(_, n)| n != name)) {
        let known = printable(&format!("{:?}", state.contracts.keys()));
        return Err(Error::Input(format!(
            "{file} has no {} on these chains; its entries are {known}",
            printable(name)
        )));
    }
    all.retain(|(_, name)| names.is_empty() || names.contains(name));
    Ok(all)
}
