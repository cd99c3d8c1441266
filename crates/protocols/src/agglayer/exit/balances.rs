//! Step B: what each account holds.

use std::collections::BTreeMap;

use alloy_primitives::{Address, U256};
use anyhow::{Context, ensure};
use crosstie_artifacts::abi::balanceOfCall;
use serde::{Deserialize, Serialize};

use super::{
    Job,
    holders::Recipients,
    snapshot::Snapshot,
    step,
    supply::{Asset, Supply},
};
use crate::agglayer::certificate::decimal;

/// The start of the code of an account that has a key and delegates (EIP-7702).
const DELEGATION: [u8; 3] = [0xef, 0x01, 0x00];

/// An account's holdings.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Holder {
    pub(super) address: Address,
    #[serde(with = "decimal")]
    eth_balance: U256,
    #[serde(default, with = "decimal", skip_serializing_if = "U256::is_zero")]
    genesis_balance: U256,
    pub(super) tokens: Vec<Holding>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Holding {
    #[serde(flatten)]
    pub(super) asset: Asset,
    #[serde(with = "decimal")]
    pub(super) balance: U256,
}

/// A token's holdings, summed. Those of ether are without what each account had at genesis.
#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Total {
    #[serde(flatten)]
    pub(super) asset: Asset,
    /// Of the accounts that have keys.
    #[serde(with = "decimal")]
    pub(super) total_balance: U256,
    #[serde(with = "decimal")]
    pub(super) contract_balance: U256,
    #[serde(default, with = "decimal", skip_serializing_if = "U256::is_zero")]
    pub(super) genesis_balance: U256,
}

impl Holder {
    /// Its ether beyond that of genesis, which nothing on the L1 backs.
    pub(super) fn ether(&self) -> U256 {
        self.eth_balance.saturating_sub(self.genesis_balance)
    }
}

pub(super) async fn run(job: &Job<'_>) -> anyhow::Result<String> {
    let snapshot = Snapshot::load(job).await?;
    let supplies: Vec<Supply> = job.folder.read(step::SUPPLIES)?;
    let assets = Vec::from_iter(supplies.iter().map(|supply| supply.asset));
    let recipients: Recipients = job.folder.read(step::RECIPIENTS)?;
    let mut accounts: Vec<Address> = job.folder.read(step::ADDRESSES)?;
    accounts.sort();
    accounts.dedup();

    let inputs = (snapshot.hash, job.config.l2_bridge, &assets, &accounts, &recipients);
    let mut journal = job.folder.journal::<usize, (bool, Holder)>("balances", inputs)?;
    while let done = journal.next.unwrap_or(0)
        && done < accounts.len()
    {
        let end = accounts.len().min(done + job.l2.window());
        journal.append(
            end,
            &read(job, &accounts[done..end], &assets, &recipients, snapshot.number).await?,
        )?;
        job.progress("balances", end as u64, Some(accounts.len() as u64));
    }
    snapshot.confirm(job).await?;

    let total =
        |asset: &Asset| (asset.wrapped_token_address, Total { asset: *asset, ..Total::default() });
    let mut totals = BTreeMap::from_iter(assets.iter().map(total));
    let (mut holders, mut contracts, mut genesis) = (Vec::new(), Vec::new(), U256::ZERO);
    journal.each(|(is_contract, holder)| {
        genesis = genesis.saturating_add(holder.genesis_balance);
        let tokens = holder.tokens.iter().map(|one| (one.asset.wrapped_token_address, one.balance));
        for (token, balance) in tokens.chain([(Address::ZERO, holder.ether())]) {
            let total = totals
                .get_mut(&token)
                .context("the supplies lack a token; run again from step 0")?;
            let sum =
                if is_contract { &mut total.contract_balance } else { &mut total.total_balance };
            *sum = sum.checked_add(balance).with_context(|| {
                format!("the balances of {} add up to more than 2^256", total.asset)
            })?;
        }
        if is_contract {
            contracts.push(holder.address);
        } else if !holder.eth_balance.is_zero() || !holder.tokens.is_empty() {
            holders.push(holder);
        }
        Ok(())
    })?;
    check_genesis(job, genesis)?;
    totals.entry(Address::ZERO).or_default().genesis_balance = genesis;
    job.folder.write(step::BALANCES, &holders)?;
    job.folder.write(step::CONTRACTS, &contracts)?;
    job.folder.write(step::TOTALS, &Vec::from_iter(totals.values()))?;
    let genesis = if genesis.is_zero() {
        String::new()
    } else {
        format!("; {genesis} wei from genesis stay behind")
    };
    Ok(format!("{} holders and {} contracts{genesis}", holders.len(), contracts.len()))
}

fn check_genesis(job: &Job<'_>, found: U256) -> anyhow::Result<()> {
    match job.config.declared_genesis {
        // Traces do not find an account that nothing has touched, so less may be found.
        Some(declared) => ensure!(
            found <= declared,
            "accounts had {found} wei at genesis, but options.genesisPrefundETHWei is {declared}; correct it"
        ),
        None => ensure!(
            found.is_zero() || job.config.allow_genesis,
            "accounts had {found} wei at genesis, which nothing on the L1 backs; set options.ignoreGenesisBalance to true, and each exits with only what it holds beyond that"
        ),
    }
    Ok(())
}

/// The holdings of some accounts, each with whether it is a contract.
async fn read(
    job: &Job<'_>,
    accounts: &[Address],
    assets: &[Asset],
    recipients: &Recipients,
    block: u64,
) -> anyhow::Result<Vec<(bool, Holder)>> {
    let node = &job.l2;
    let codes = node.codes(accounts, block).await?;
    let (now, at_genesis) =
        (node.balances(accounts, block).await?, node.balances(accounts, 0).await?);
    let mut holders = Vec::from_iter(accounts.iter().enumerate().map(|(index, address)| {
        // The bridge's coins are the ones that have not been issued.
        let count = |balance| if *address == job.config.l2_bridge { U256::ZERO } else { balance };
        let (eth_balance, genesis_balance) = (count(now[index]), count(at_genesis[index]));
        (
            is_contract(*address, &codes[index]),
            Holder { address: *address, eth_balance, genesis_balance, tokens: Vec::new() },
        )
    }));

    let (mut wanted, mut calls) = (Vec::new(), Vec::new());
    for asset in assets {
        let token = asset.wrapped_token_address;
        let Some(recipients) = recipients.get(&token) else { continue };
        for (index, owner) in
            accounts.iter().enumerate().filter(|(_, owner)| recipients.contains(*owner))
        {
            wanted.push((index, *asset));
            calls.push((token, balanceOfCall { owner: *owner }));
        }
    }
    for (wanted, calls) in wanted.chunks(node.window()).zip(calls.chunks(node.window())) {
        for (&(index, asset), balance) in wanted.iter().zip(node.read_all(calls, block).await?) {
            holders[index]
                .1
                .tokens
                .extend((!balance.is_zero()).then_some(Holding { asset, balance }));
        }
    }
    Ok(holders)
}

/// An OP chain's predeploys have no keys, though a dev node pays fees to some that have no code.
fn is_contract(account: Address, code: &[u8]) -> bool {
    let is_predeploy = account[0] == 0x42 && account[1..18] == [0; 17];
    let delegates = code.len() == 23 && code.starts_with(&DELEGATION);
    is_predeploy || (!code.is_empty() && !delegates)
}
