//! Steps D and F: the exits, and the check that they add up.

use std::collections::BTreeMap;

use alloy_primitives::{Address, U256, keccak256};
use anyhow::{Context, ensure};
use serde_json::json;

use super::{
    Job,
    balances::Holder,
    remainder::{Cut, Remainder},
    step,
    supply::Supply,
};
use crate::agglayer::{BridgeExit, Certificate, Leaf, Token};

/// Step D: each holder's ether and tokens, and then the remainders.
pub(super) fn build(job: &Job<'_>) -> anyhow::Result<String> {
    let supplies: Vec<Supply> = job.folder.read(step::SUPPLIES)?;
    let remainders: Vec<Remainder> = job.folder.read(step::REMAINDERS)?;
    let cuts: Vec<Cut> = job.folder.read(step::CUTS)?;
    let cuts = BTreeMap::from_iter(cuts.into_iter().map(|cut| (cut.address, cut.amount)));
    let tokens =
        BTreeMap::from_iter(supplies.into_iter().map(|Supply { asset, metadata, .. }| {
            (asset.wrapped_token_address, (asset.origin(), keccak256(metadata.unwrap_or_default())))
        }));

    let mut bridge_exits = Vec::new();
    let mut pay = |destination, token: Address, amount: U256| {
        let &(origin, metadata_hash) = tokens
            .get(&token)
            .with_context(|| format!("{token} has no supply; run again from step 0"))?;
        let leaf = Leaf {
            is_message: false,
            origin,
            destination_network: job.config.destination,
            destination,
            amount,
            metadata_hash,
        };
        bridge_exits.extend((!amount.is_zero()).then_some(BridgeExit(leaf)));
        anyhow::Ok(())
    };
    for holder in job.folder.read::<Vec<Holder>>(step::BALANCES)? {
        let cut = cuts.get(&holder.address).copied().unwrap_or_default();
        pay(holder.address, Address::ZERO, holder.ether().saturating_sub(cut))?;
        for holding in &holder.tokens {
            pay(holder.address, holding.asset.wrapped_token_address, holding.balance)?;
        }
    }
    for remainder in remainders {
        pay(
            job.config.exit_address,
            remainder.asset.wrapped_token_address,
            remainder.sc_locked_balance,
        )?;
    }
    let certificate =
        Certificate { network_id: job.config.network, bridge_exits, ..Certificate::default() };
    job.folder.write(step::DRAFT, &certificate)?;
    Ok(format!("{} exits", certificate.bridge_exits.len()))
}

/// Step F.
pub(super) fn check(job: &Job<'_>) -> anyhow::Result<String> {
    checked(job).map(|_| "each token's exits add up to its supply".into())
}

/// The certificate of step E, if each token's exits add up to its supply. The sums are written either way.
pub(super) fn checked(job: &Job<'_>) -> anyhow::Result<Certificate> {
    let certificate: Certificate = job.folder.read(step::CLEARED)?;
    let mut sums = BTreeMap::<Token, [U256; 2]>::new();
    let supplies = job
        .folder
        .read::<Vec<Supply>>(step::SUPPLIES)?
        .into_iter()
        .map(|one| (one.asset.origin(), 0, one.balance));
    for (token, side, amount) in supplies
        .chain(certificate.bridge_exits.iter().map(|exit| (exit.0.token(), 1, exit.0.amount)))
    {
        let sum = &mut sums.entry(token).or_default()[side];
        *sum = sum.checked_add(amount).with_context(|| {
            format!("the amounts of {} add up to more than 2^256", token.address)
        })?;
    }
    let (mut rows, mut differences) = (Vec::new(), String::new());
    for (Token { network, address }, [supply, exits]) in sums {
        rows.push(json!({
            "originNetwork": network, "originTokenAddress": address, "lbtAmount": supply.to_string(),
            "certificateAmount": exits.to_string(), "match": supply == exits,
        }));
        if supply != exits {
            let difference = supply.abs_diff(exits);
            differences += &format!(
                "\n  {address} of network {network}: supply {supply}, exits {exits}, difference {difference}"
            );
        }
    }
    job.folder.write(step::SUMS, &rows)?;
    ensure!(
        differences.is_empty(),
        "the exits do not add up to the supplies; run again from step 0{differences}"
    );
    Ok(certificate)
}
