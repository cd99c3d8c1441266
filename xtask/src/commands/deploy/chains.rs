//! Connects to an intent's chains, and checks that each is the one meant.

use anyhow::ensure;
use crosstie_deploy::{ChainEntry, Intent};
use futures::future::try_join_all;

use crate::network::{ChainArgs, Network};

/// How many L2s a devnet needs for this intent.
pub(super) fn l2_count(intent: &Intent) -> u64 {
    let ids = intent.chains.iter().filter(|entry| entry.is_devnet()).filter_map(|entry| entry.id);
    ids.filter(|id| (901..=905).contains(id)).max().map_or(0, |last| last - 900)
}

/// `None` if the devnet is needed and not running. A `--rpc-url` replaces the intent's URL for its chain.
pub(super) async fn connect(
    intent: Option<&Intent>,
    args: &ChainArgs,
    admin_port: u16,
) -> anyhow::Result<Option<Network>> {
    let given = if args.rpc_urls.is_empty() { None } else { args.find().await? };
    // The starter kit's file has no ids to match by.
    let Some(intent) = intent
        .filter(|intent| given.is_none() || intent.chains.iter().all(|entry| entry.id.is_some()))
    else {
        return if given.is_some() { Ok(given) } else { Network::of_devnet(admin_port).await };
    };
    let given = given.unwrap_or_default();
    for id in &given.order {
        ensure!(
            intent.chains.iter().any(|entry| entry.id == Some(*id)),
            "a --rpc-url leads to chain {id}, which the intent does not list"
        );
    }
    let replacement = |entry: &ChainEntry| given.chains.get(&entry.id?);
    let mut devnet = Network::default();
    if intent.chains.iter().any(|entry| entry.is_devnet() && replacement(entry).is_none()) {
        let Some(found) = Network::of_devnet(admin_port).await? else { return Ok(None) };
        devnet = found;
    }
    let reach = async |entry: &ChainEntry| {
        let chain = match (replacement(entry), entry.id) {
            (Some(chain), _) => chain.clone(),
            (None, Some(id)) if entry.is_devnet() => {
                let l1 = devnet.l1.as_ref().filter(|l1| l1.id == id);
                devnet.chains.get(&id).or(l1).cloned().ok_or_else(|| {
                    entry.location.error(format_args!(
                        "the devnet has no chain {id}; its L2s are {:?}",
                        devnet.order
                    ))
                })?
            }
            (None, _) => entry.connect(&intent.folder).await?,
        };
        entry.check_id(&chain).map(|()| chain)
    };
    let mut network =
        Network { delay: devnet.delay, sets: devnet.sets.clone(), ..Network::default() };
    for (entry, chain) in
        intent.chains.iter().zip(try_join_all(intent.chains.iter().map(reach)).await?)
    {
        network.order.push(chain.id);
        if let Some(twin) = network.chains.insert(chain.id, chain) {
            return Err(entry
                .location
                .error(format_args!("chain {} is listed twice; remove one", twin.id))
                .into());
        }
    }
    Ok(Some(network))
}
