//! The gas that steps need, by simulation.

use alloy_primitives::Address;
use crosstie_chain::{Call, Chain, Error, MAX_GAS};

use crate::{Action, Asker};

/// The gas that each step needs, or why it would fail.
pub(super) async fn needed(actions: &[&Action], asker: &Asker) -> Vec<Result<u64, Error>> {
    let mut needs = Vec::with_capacity(actions.len());
    for run in actions.chunk_by(|one, other| one.chain.id == other.chain.id) {
        match on_chain(&run[0].chain, run, asker).await {
            Ok(each) => needs.extend(each),
            Err(error) => needs.extend(vec![Err(error); run.len()]),
        }
    }
    needs
}

/// One comparison shows whether the deliveries do all their work on their usual gas. If one does not,
/// all are searched, since its work may depend on those before it.
async fn on_chain(
    chain: &Chain,
    actions: &[&Action],
    asker: &Asker,
) -> Result<Vec<Result<u64, Error>>, Error> {
    let usual = actions.iter().map(|action| action.usual_gas.filter(|_| action.delivers));
    let usual = usual
        .map(|gas| Some(gas?.min(asker.gas.max.unwrap_or(u64::MAX))))
        .collect::<Option<Vec<_>>>();
    let (Some(account), Some(usual), None, true) =
        (asker.account, usual, asker.gas.fixed, is_pool_clear(chain, asker).await?)
    else {
        return searched(chain, actions, asker).await;
    };
    let calls = Vec::from_iter(actions.iter().map(|action| action.call.clone()));
    let base = match asker.base {
        Some((id, base)) if id == chain.id => base,
        _ => chain.rpc.base_block().await?,
    };
    let apps = actions.iter().rposition(|action| !action.is_transfer).map_or(0, |last| last + 1);
    let when = (base, asker.clock(chain).await?);
    match chain.rpc.suffices(account, &calls, &usual, apps, when).await {
        true => Ok(usual.into_iter().map(Ok).collect()),
        false => searched(chain, actions, asker).await,
    }
}

/// Whether nobody else's deliveries can be pending. A live chain's pool is never empty, and its
/// estimates seldom look there.
async fn is_pool_clear(chain: &Chain, asker: &Asker) -> Result<bool, Error> {
    Ok(match asker.pooled {
        Some(ours) => !chain.is_dev || asker.pending(chain).await?.1 <= ours,
        None => false,
    })
}

async fn searched(
    chain: &Chain,
    actions: &[&Action],
    asker: &Asker,
) -> Result<Vec<Result<u64, Error>>, Error> {
    let mut needs = not_to_revert(chain, actions, asker).await?;
    let Some(account) = asker.account else { return Ok(needs) };
    let (deliveries, needs_of_them): (Vec<_>, Vec<_>) = (actions.iter().zip(&mut needs))
        .filter(|(action, _)| action.delivers || action.may_be_starved)
        .filter_map(|(action, need)| Some(((&action.call, *need.as_ref().ok()?), need)))
        .unzip();
    let within = |limit, needed| match needed <= limit {
        true => Ok(needed),
        false => Err(Error::GasLimitTooLow { limit, needed }),
    };
    let raised = match asker.gas.fixed {
        _ if deliveries.is_empty() => Vec::new(),
        Some(limit) => deliveries.iter().map(|(_, needed)| within(limit, *needed)).collect(),
        None => {
            let (cap, clock) = (asker.gas.max.unwrap_or(u64::MAX), asker.clock(chain).await?);
            chain.rpc.sufficient_gas(account, &deliveries, cap, clock).await
        }
    };
    needs_of_them.into_iter().zip(raised).for_each(|(need, raised)| *need = raised);
    Ok(needs)
}

/// One run shows whether a step passes on its usual gas. The others are estimated, which also tells
/// why one fails. While somebody else's deliveries may be pending, every step is estimated, because
/// only an estimate may see a node's pool.
async fn not_to_revert(
    chain: &Chain,
    actions: &[&Action],
    asker: &Asker,
) -> Result<Vec<Result<u64, Error>>, Error> {
    let from = asker.account.unwrap_or_default();
    let pool_is_clear = is_pool_clear(chain, asker).await?;
    let usual = |action: &&Action| {
        let gas = action.usual_gas.filter(|_| pool_is_clear)?;
        Some(asker.gas.fixed.unwrap_or(gas).min(asker.gas.max.unwrap_or(u64::MAX)))
    };
    let mut known = Vec::from_iter(actions.iter().map(usual));
    let (calls, gas): (Vec<_>, Vec<_>) = actions
        .iter()
        .zip(&known)
        .filter_map(|(action, gas)| Some((action.call.clone(), (*gas)?)))
        .unzip();
    if !calls.is_empty() {
        let fits = chain.rpc.fits(from, &calls, &gas).await;
        let tried = known.iter_mut().filter(|gas| gas.is_some());
        tried.zip(fits).for_each(|(gas, fits)| *gas = gas.filter(|_| fits));
    }
    let unknown = actions.iter().zip(&known).filter(|(_, gas)| gas.is_none());
    let mut estimates = estimate(chain, from, &Vec::from_iter(unknown.map(|(action, _)| *action)))
        .await?
        .into_iter();
    Ok(known.into_iter().filter_map(|gas| gas.map(Ok).or_else(|| estimates.next())).collect())
}

/// Where a failure may be for lack of funds, the step's rich account is tried too.
async fn estimate(
    chain: &Chain,
    from: Address,
    actions: &[&Action],
) -> Result<Vec<Result<u64, Error>>, Error> {
    if actions.is_empty() {
        return Ok(Vec::new());
    }
    let (rpc, calls) =
        (&chain.rpc, Vec::from_iter(actions.iter().map(|action| action.call.clone())));
    let mut estimates = rpc.estimate(from, &calls).await;
    let Some(rich) = actions.iter().find_map(|action| action.rich_account) else {
        return Ok(estimates);
    };
    let (again, failures): (Vec<Call>, Vec<_>) = (actions.iter().zip(&mut estimates))
        .filter(|(action, gas)| {
            action.rich_account.is_some() && gas.as_ref().is_err_and(|error| !error.is_transient())
        })
        .map(|(action, gas)| (action.call.clone(), gas))
        .unzip();
    if again.is_empty() {
        return Ok(estimates);
    }
    let (balance, price) = tokio::try_join!(rpc.balance(from), rpc.simulation_price())?;
    let affordable = balance.checked_div(price).map_or(MAX_GAS, |gas| gas.saturating_to());
    if affordable < MAX_GAS {
        for (failure, when_rich) in failures.into_iter().zip(rpc.estimate(rich, &again).await) {
            // A step that the sender could have paid for failed because of who sent it.
            if !when_rich.as_ref().is_ok_and(|gas| *gas <= affordable) {
                *failure = when_rich;
            }
        }
    }
    Ok(estimates)
}
