//! Admits the intent's chains to each other on the proven lane.
//!
//! Anyone can run the lane's init code on any chain, with the first owner and the first attesters.
//! So a chain joins only if nothing has happened on it, and only once it has the keys of the others.

mod changes;
mod survey;

use std::collections::{BTreeMap, BTreeSet};

use crosstie_proof_rpc::require_provable;

use self::{
    changes::Changes,
    survey::{Keys, Survey},
};
use super::{
    senders::Actors,
    simulation::{Simulations, wait},
};
use crate::{
    Error, Intent, State,
    arguments::Names,
    intent::{Lane, ORACLE},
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
        if lane.delay.is_some() {
            return Err(lane.location.error("the first release's lane has no `delay`; remove it"));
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
    match disagreements.first().filter(|_| models.len() < ids.len() || members.is_empty()) {
        Some(first) if !actors.only_compare => {
            refuse(format!("{first}; make them agree first"), &mut findings)?
        }
        _ => findings.differences.extend(disagreements),
    }
    findings.differences.extend(closed_routes(&surveys));

    let model = &surveys[models.first().expect("an intent has a chain")];
    let (oracle, location, postponed) = (names[ORACLE], &lane.location, &mut findings.postponed);
    let mut ready = models.clone();
    for (id, simulation) in simulations.iter_mut().filter(|(id, _)| !models.contains(id)) {
        let mut changes = Changes { simulation, oracle, location, actors, postponed };
        if catch_up(&mut changes, &surveys[id], (&surveys, &models), names)? {
            ready.insert(*id);
        }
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
        state.admitted.entry(*id).and_modify(|first| *first = next.min(*first)).or_insert(next);
    }
    for (id, simulation) in simulations.iter_mut().filter(|(id, _)| ready.contains(id)) {
        let (mut changes, survey) =
            (Changes { simulation, oracle, location, actors, postponed }, &surveys[id]);
        for other in
            ready.iter().filter(|other| *other != id && !survey.admissions.contains_key(other))
        {
            changes.admit(*other, state.admitted[other])?;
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
        return those(&|id, _| state.admitted.contains_key(id));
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
    let has_attesters = (&own.keys.attesters, own.keys.threshold)
        == (&keys.attesters, keys.threshold)
        || changes.set_attesters(keys)?;
    let tokens = own.token_owners.iter().filter_map(|(name, now)| {
        Some((name.as_str(), *now, *models.iter().find_map(|model| model.token_owners.get(name))?))
    });
    let mut is_handed_over = false;
    for (name, _, owner) in
        tokens.chain([(ORACLE, own.keys.owner, keys.owner)]).filter(|(_, now, owner)| now != owner)
    {
        changes.hand_over(name, names[name], owner)?;
        is_handed_over = true;
    }
    if is_handed_over {
        let id = changes.simulation.id;
        changes
            .postponed
            .push(format!("chain {id} is admitted once it has the lane's current owners"));
    }
    Ok(has_attesters && !is_handed_over)
}
