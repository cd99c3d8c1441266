//! Step C: what is left of each supply for `exitAddress`.

use std::collections::BTreeMap;

use alloy_primitives::{Address, U256};
use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};

use super::{
    Job,
    balances::{Holder, Total},
    config::Cap,
    snapshot::Snapshot,
    step,
    supply::{Asset, Supply},
};
use crate::agglayer::certificate::decimal;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Remainder {
    #[serde(flatten)]
    pub(super) asset: Asset,
    #[serde(with = "decimal")]
    lbt_balance: U256,
    #[serde(with = "decimal")]
    eoa_accumulated: U256,
    #[serde(with = "decimal")]
    pub(super) sc_locked_balance: U256,
}

/// Ether that an account got from those that had it at genesis, and that it does not exit with.
#[derive(Serialize, Deserialize)]
pub(super) struct Cut {
    pub(super) address: Address,
    #[serde(with = "decimal")]
    pub(super) amount: U256,
}

pub(super) async fn run(job: &Job<'_>) -> anyhow::Result<String> {
    let supplies: Vec<Supply> = job.folder.read(step::SUPPLIES)?;
    let totals: Vec<Total> = job.folder.read(step::TOTALS)?;
    let totals =
        BTreeMap::from_iter(totals.iter().map(|total| (total.asset.wrapped_token_address, total)));
    let (mut remainders, mut cuts, mut notes) = (Vec::new(), Vec::new(), String::new());
    for Supply { asset, balance: supply, .. } in supplies {
        let total = totals
            .get(&asset.wrapped_token_address)
            .with_context(|| format!("{asset} has no total; run step b again"))?;
        let (mut owned, held) =
            (total.total_balance, total.total_balance.saturating_add(total.contract_balance));
        // Were the remainder only a subtraction, a holder that was missed would be paid to `exitAddress`.
        if !asset.is_native() && held != supply {
            return Err(job.folder.distrust(format!(
                "{asset} has a supply of {supply}, but its holders have {held}: a difference of {}. The node may have left out logs; lower options.blockRange or use another node, and run again",
                held.abs_diff(supply)
            )));
        }
        if held < supply {
            notes += &format!(
                "; {} wei that no account holds, as burnt fees, go there too",
                supply - held
            );
        } else if held > supply && !total.genesis_balance.is_zero() {
            let holders: Vec<Holder> = job.folder.read(step::BALANCES)?;
            let ether =
                Vec::from_iter(holders.iter().map(|holder| (holder.address, holder.ether())));
            let fee_recipient = Snapshot::load(job).await?.fee_recipient;
            cuts = cut(ether, supply, held - supply, fee_recipient, job.config.cap);
            let sum: U256 = cuts.iter().map(|cut| cut.amount).sum();
            owned = owned.saturating_sub(sum);
            notes +=
                &format!("; {} wei that came from accounts of genesis stay behind", held - supply);
        }
        let fix = match total.genesis_balance.is_zero() {
            true => {
                "Something other than the bridge has issued it, so the L1 cannot pay them all; check l2BridgeAddress and how the chain mints"
            }
            false => {
                "Ether from genesis has changed hands; set options.capMode to \"amount\" to take the difference from the largest holders"
            }
        };
        ensure!(
            owned <= supply,
            "{asset} has a supply of {supply}, but its holders have {owned}: a difference of {}. {fix}",
            owned.abs_diff(supply)
        );
        remainders.push(Remainder {
            asset,
            lbt_balance: supply,
            eoa_accumulated: owned,
            sc_locked_balance: supply - owned,
        });
    }
    job.folder.write(step::CUTS, &cuts)?;
    job.folder.write(step::REMAINDERS, &remainders)?;
    let count = remainders.iter().filter(|one| !one.sc_locked_balance.is_zero()).count();
    Ok(format!("{count} remainders go to {}{notes}", job.config.exit_address))
}

/// Who goes without the `surplus` that accounts hold over the `supply`. The fee recipient does first, since
/// the accounts of genesis paid it; then the contracts; and other holders only under a `cap`.
fn cut(
    mut ether: Vec<(Address, U256)>,
    supply: U256,
    surplus: U256,
    fee_recipient: Address,
    cap: Option<Cap>,
) -> Vec<Cut> {
    let mut cuts = BTreeMap::new();
    if let Some((_, fees)) = ether.iter_mut().find(|(address, _)| *address == fee_recipient) {
        cuts.insert(fee_recipient, surplus.min(*fees));
        *fees = fees.saturating_sub(surplus);
    }
    if cap == Some(Cap::Smallest) {
        ether.sort_by_key(|(_, amount)| *amount);
    }
    let mut left = supply;
    for (address, amount) in ether.into_iter().filter(|_| cap.is_some()) {
        if amount > left {
            *cuts.entry(address).or_default() += amount - left;
        }
        left = left.saturating_sub(amount);
    }
    cuts.into_iter()
        .filter(|(_, amount)| !amount.is_zero())
        .map(|(address, amount)| Cut { address, amount })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fee_recipient_goes_without_first_and_holders_only_under_a_cap() {
        let cuts = |supply: u8, surplus: u8, cap| {
            let ether = [(1, 50u8), (2, 30), (9, 5)]
                .map(|(who, wei)| (Address::with_last_byte(who), U256::from(wei)));
            let cuts = cut(
                ether.into(),
                U256::from(supply),
                U256::from(surplus),
                Address::with_last_byte(9),
                cap,
            );
            Vec::from_iter(cuts.iter().map(|cut| (cut.address[19], cut.amount.to::<u8>())))
        };
        assert_eq!(cuts(83, 2, Some(Cap::Smallest)), [(9, 2)]);
        assert_eq!(cuts(70, 15, None), [(9, 5)]);
        assert_eq!(cuts(70, 15, Some(Cap::Smallest)), [(1, 10), (9, 5)]);
        assert_eq!(cuts(70, 15, Some(Cap::Earliest)), [(2, 10), (9, 5)]);
    }
}
