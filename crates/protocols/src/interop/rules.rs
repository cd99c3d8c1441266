//! Reads from chains what they will accept.

use crosstie_chain::{Chains, DependencySets, Error};
use crosstie_protocol::Rules;
use futures::future::try_join_all;

/// The rules of these chains, and the chains whose dependency set is not known. Those are taken to
/// accept all. If any chain runs Lagoon the rules are Lagoon's, so that no resend is advised.
pub async fn read_rules(
    chains: &Chains,
    sets: &DependencySets,
) -> Result<(Rules, Vec<u64>), Error> {
    let (mut rules, mut unknown) = (Rules::connecting(chains.keys().copied()), Vec::new());
    let answers = chains
        .values()
        .map(async |chain| tokio::try_join!(chain.interop_version(), sets.of(chain)));
    for (id, (version, set)) in chains.keys().zip(try_join_all(answers).await?) {
        rules.version = rules.version.max(version.unwrap_or_default());
        match set {
            Some(set) => drop(rules.dependencies.insert(*id, set)),
            None => unknown.extend(version.map(|_| *id)),
        }
    }
    Ok((rules, unknown))
}
