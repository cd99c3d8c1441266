//! Admits the intent's chains to each other on the proven lane.
//!
//! Anyone can run the lane's init code on any chain, with the first owner and the first attesters.
//! So a chain joins only if nothing has happened on it, and only once it has the keys of the others.

mod changes;
mod survey;

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::{Address, U256};
use crosstie_artifacts::abi::lane::capOfCall;
use crosstie_proof_rpc::require_provable;

pub(super) use self::changes::hand_over;
use self::{
    changes::Changes,
    survey::{Keys, Survey, crosses},
};
use super::{
    senders::Actors,
    simulation::{Simulations, wait},
};
use crate::{
    Error, Intent, State,
    arguments::{self, Names},
    intent::{Lane, ORACLE, PROVEN_BRIDGE},
    state::Admitted,
};

const RELEASED: &str = "this lane has the first release's contracts, which believe any chain: whoever holds keys of its first attesters can deploy it on another chain, mint there, and send that here. Let the attesters serve no new chain, or move to a new lane, as docs/proven-lane.md describes";

/// What the user should know of the lane.
#[derive(Default)]
pub(super) struct Findings {
    pub(super) notes: Vec<String>,
    /// How the chains differ from each other, or from the intent.
    pub(super) differences: Vec<String>,
    /// What a later run must do.
    pub(super) postponed: Vec<String>,
}

type Surveys = BTreeMap<u64, Survey>;

pub(super) fn plan(
    intent: &Intent,
    lane: &Lane,
    names: &Names,
    state: &mut State,
    simulations: &mut Simulations,
    actors: Actors,
) -> Result<Findings, Error> {
    let (ids, mut findings) = (Vec::from_iter(simulations.keys().copied()), Findings::default());
    let mut surveys = Surveys::new();
    for (id, simulation) in simulations.iter_mut() {
        surveys.insert(*id, Survey::of(simulation, (intent, names, state), &ids)?);
    }
    if lane.is_released {
        findings.notes.push(RELEASED.into());
        if lane.delay.is_some() || !lane.sources.is_empty() {
            return Err(lane
                .location
                .error("the first release's lane has no `delay` or `sources`; remove it"));
        }
    }
    let members = members(lane, state, &surveys);
    let joiners = Vec::from_iter(ids.iter().filter(|id| !members.contains(id)));
    let refuse = |why: String, findings: &mut Findings| match actors.only_compare {
        true => {
            findings.differences.push(why);
            Ok(())
        }
        false => Err(lane.location.error(format_args!("{why}. Nothing was sent"))),
    };
    for (id, simulation) in simulations.iter() {
        match simulation.chain.as_ref().map(|chain| wait(require_provable(chain))) {
            None | Some(Ok(())) => {}
            Some(Err(crosstie_proof_rpc::Error::Rpc(error))) => return Err(error.into()),
            Some(Err(why)) if members.contains(id) => findings.differences.push(why.to_string()),
            Some(Err(why)) => refuse(why.to_string(), &mut findings)?,
        }
    }
    for id in &joiners {
        if let Some(history) = &surveys[id].history {
            let why = format!(
                "chain {id} cannot join the lane, since it has a history that `deploy` did not see: {history}. Leave it out, or restore the state.json that admitted it"
            );
            refuse(why, &mut findings)?;
        }
    }

    // The chains whose keys are the current ones.
    let in_use = BTreeSet::from_iter(
        members.iter().copied().filter(|id| !surveys[id].admissions.is_empty()),
    );
    let models = [in_use, members.clone(), ids.iter().copied().collect()]
        .into_iter()
        .find(|set| !set.is_empty());
    let models = models.unwrap_or_default();
    let disagreements = disagreements(&surveys, &models);
    let lacks_any = |(id, survey): (&u64, &Survey)| {
        ids.iter().any(|other| other != id && !survey.admissions.contains_key(other))
    };
    let admits =
        if lane.is_released { models.len() < ids.len() } else { surveys.iter().any(lacks_any) };
    match disagreements.first().filter(|_| admits && !actors.only_compare) {
        Some(first) => refuse(format!("{first}; make them agree first"), &mut findings)?,
        None => findings.differences.extend(disagreements),
    }
    findings.notes.extend(open_to_first_owners(intent, &surveys));
    findings.differences.extend(closed_routes(&surveys));
    for (id, survey) in &surveys {
        let unstated = survey.sources.iter().filter(|(other, _)| !lane.sources.contains_key(other));
        findings.differences.extend(unstated.map(|(other, source)| {
            format!("chain {id} takes the blocks of chain {other} from {source}, which is not in the lane's `sources`")
        }));
    }

    let model = &surveys[models.first().expect("an intent has a chain")];
    let (oracle, location, postponed) = (names[ORACLE], &lane.location, &mut findings.postponed);
    let mut ready = BTreeSet::new();
    for (id, simulation) in simulations.iter_mut() {
        let mut changes = Changes { simulation, oracle, location, actors, postponed };
        let is_ready = catch_up(&mut changes, &surveys[id], (&surveys, &models), names)?;
        ready.extend(is_ready.then_some(*id));
    }
    if lane.is_released {
        postponed.clear();
        return Ok(findings);
    }
    state.admitted.retain(|id, _| ready.contains(id) || !ids.contains(id));
    for id in &ready {
        let stated =
            surveys.values().find_map(|other| other.admissions.get(id)).map(|one| one.firstBlock);
        let next = stated.unwrap_or(simulations[id].dry_run.block().0);
        // A dev chain may have started over.
        let first_block = state.admitted.get(id).map_or(next, |old| old.first_block.min(next));
        state.admitted.insert(*id, Admitted { first_block, keys: model.keys.hash() });
    }
    for (id, simulation) in simulations.iter_mut().filter(|(id, _)| ready.contains(id)) {
        let (mut changes, survey) =
            (Changes { simulation, oracle, location, actors, postponed }, &surveys[id]);
        for other in ready.iter().filter(|other| *other != id) {
            // Before the admission, or attesters would speak for that chain meanwhile.
            let has_source = match lane.sources.get(other) {
                Some(source) => {
                    changes.set_block_hashes(*other, arguments::address(source, names)?)?
                }
                // Whoever deployed the lane here may have left a source for a chain to come.
                None if !survey.admissions.contains_key(other) => {
                    changes.set_block_hashes(*other, Address::ZERO)?
                }
                None => true,
            };
            if has_source && !survey.admissions.contains_key(other) {
                changes.admit(*other, state.admitted[other].first_block)?;
            }
        }
        let inherited = survey.admissions.is_empty().then_some(model.delay);
        if let Some(delay) = lane.delay.or(inherited).filter(|delay| *delay != survey.delay) {
            changes.set_delay(survey.delay, delay)?;
        }
    }
    Ok(findings)
}

/// The chains that are in the lane already: those of the state that have its oracle. If the state
/// knows of none, chains that all admit each other are taken as they are.
fn members(lane: &Lane, state: &State, surveys: &Surveys) -> BTreeSet<u64> {
    let those = |wanted: &dyn Fn(&u64, &Survey) -> bool| {
        let present =
            surveys.iter().filter(|(id, survey)| survey.was_present && wanted(id, survey));
        BTreeSet::from_iter(present.map(|(id, _)| *id))
    };
    if lane.is_released {
        return those(&|_, _| true);
    }
    if !state.admitted.is_empty() {
        let known = those(&|id, _| state.admitted.contains_key(id));
        let is_admitted = |id: &&u64| known.iter().any(|other| surveys[other].admits(**id));
        let core = Vec::from_iter(known.iter().filter(is_admitted));
        // Keys that were retired since a chain's check may have been used there.
        let is_current = |id: &u64| {
            core.contains(&id)
                || core.iter().all(|other| surveys[other].keys.hash() == state.admitted[id].keys)
        };
        return known.iter().copied().filter(is_current).collect();
    }
    let in_use = those(&|_, survey| !survey.admissions.is_empty());
    let admits_all =
        |id: &u64| in_use.iter().all(|other| other == id || surveys[id].admits(*other));
    if in_use.len() > 1 && in_use.iter().all(admits_all) { in_use } else { BTreeSet::new() }
}

/// How the keys, delays and token owners of these chains differ.
fn disagreements(surveys: &Surveys, chains: &BTreeSet<u64>) -> Vec<String> {
    let (mut found, mut first) = (Vec::new(), BTreeMap::<String, (u64, String)>::new());
    for id in chains {
        let Survey { keys: Keys { owner, attesters, threshold }, delay, token_owners, .. } =
            &surveys[id];
        let attesters = Vec::from_iter(attesters.iter().map(ToString::to_string)).join(", ");
        let lane = [
            ("the lane's owner".to_owned(), owner.to_string()),
            ("the set of attesters".to_owned(), format!("{threshold} of {attesters}")),
            ("the lane's delay".to_owned(), format!("{delay} s")),
        ];
        let tokens = token_owners
            .iter()
            .map(|(name, owner)| (format!("the owner of {name}"), owner.to_string()));
        for (what, value) in lane.into_iter().chain(tokens) {
            let (other, there) = first.entry(what.clone()).or_insert((*id, value.clone()));
            if *there != value {
                found
                    .push(format!("{what} is {value} on chain {id}, and {there} on chain {other}"));
            }
        }
    }
    found
}

/// What an owner has done to routes, which `deploy` does not undo.
fn closed_routes(surveys: &Surveys) -> Vec<String> {
    let mut found = Vec::new();
    for (id, survey) in surveys {
        found.extend(
            survey.frozen.iter().map(|other| format!("chain {id} has frozen chain {other}")),
        );
        for (other, admission) in &survey.admissions {
            found.push(
                match (surveys.contains_key(other), admission.isSource, admission.isDestination) {
                    (true, false, _) => format!(
                        "chain {id} has revoked chain {other}, which only its owner can admit again"
                    ),
                    (true, true, false) => format!("chain {id} no longer sends to chain {other}"),
                    (false, true, _) => {
                        format!("chain {id} believes chain {other}, which is not in the intent")
                    }
                    _ => continue,
                },
            );
        }
    }
    found
}

/// Brings a chain to the others' attesters and owners, and gives whether it can be admitted in this
/// run. After a hand-over it cannot: until that is mined, the first owner could still make history.
fn catch_up(
    changes: &mut Changes,
    own: &Survey,
    (surveys, models): (&Surveys, &BTreeSet<u64>),
    names: &Names,
) -> Result<bool, Error> {
    let models = Vec::from_iter(models.iter().map(|id| &surveys[id]));
    let keys = &models[0].keys;
    let is_model = models.iter().any(|model| std::ptr::eq(*model, own));
    let keys = if is_model { &own.keys } else { keys };
    let has_attesters = (&own.keys.attesters, own.keys.threshold)
        == (&keys.attesters, keys.threshold)
        || changes.set_attesters(keys)?;
    let tokens =
        own.token_owners.iter().filter(|_| !is_model).chain(&own.new_token_owners).filter_map(
            |(name, now)| {
                Some((
                    name.as_str(),
                    *now,
                    *models.iter().find_map(|model| model.token_owners.get(name))?,
                ))
            },
        );
    let mut is_handed_over = false;
    for (name, _, owner) in
        tokens.chain([(ORACLE, own.keys.owner, keys.owner)]).filter(|(_, now, owner)| now != owner)
    {
        changes.hand_over(name, names[name], owner)?;
        is_handed_over = true;
    }
    if is_handed_over && !is_model {
        let id = changes.simulation.id;
        changes
            .postponed
            .push(format!("chain {id} is admitted once it has the lane's current owners"));
    }
    Ok(is_model || has_attesters && !is_handed_over)
}

/// Warns of each token with an owner that some chain of the lane lacks.
fn open_to_first_owners(intent: &Intent, surveys: &Surveys) -> Vec<String> {
    let is_owned = |name: &String| {
        surveys.values().any(|one| {
            one.token_owners.contains_key(name) || one.new_token_owners.contains_key(name)
        })
    };
    let warnings = intent.entries.iter().filter(|entry| is_owned(&entry.name)).filter_map(|entry| {
        let absent = Vec::from_iter(surveys.keys().filter(|id| !entry.goes_to(**id)));
        (!absent.is_empty()).then(|| format!(
            "{} is not on the lane's chains {absent:?}, where whoever holds its first owner's key can deploy it, mint, and send that on; put it there too, or cap those sources at 0",
            entry.name
        ))
    });
    warnings.collect()
}

/// Warns of each route by which a capped token can go around its caps. It runs after the intent's calls.
pub(super) fn uncapped_routes(
    intent: &Intent,
    names: &Names,
    simulations: &mut Simulations,
) -> Result<Vec<String>, Error> {
    let (ids, mut notes) = (Vec::from_iter(simulations.keys().copied()), Vec::new());
    for entry in intent.entries.iter().filter(|entry| crosses(entry)) {
        let (mut is_capped, mut open) = (false, Vec::new());
        for (id, simulation) in simulations.iter_mut().filter(|(id, _)| entry.goes_to(**id)) {
            for source in ids.iter().filter(|source| *source != id) {
                let getter = capOfCall { token: names[&entry.name], source: U256::from(*source) };
                match simulation.read(names[PROVEN_BRIDGE], getter)? {
                    Some(cap) if cap.period != 0 => is_capped = true,
                    _ => open.push(format!("{source} to {id}")),
                }
            }
        }
        if is_capped && !open.is_empty() {
            let (name, open) = (&entry.name, open.join(", "));
            notes.push(format!("{name} has caps, but none from chain {open}; a bad chain can go around a cap by such a route"));
        }
    }
    Ok(notes)
}
