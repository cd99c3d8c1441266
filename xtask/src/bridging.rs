//! What `deposit`, `withdraw` and `status` share: finding the L1, and showing how far things have come.

mod calls;

use std::path::Path;

use alloy_primitives::B256;
use anyhow::{Context, ensure};
use crosstie_chain::{Chain, Receipt, Rpc};
use crosstie_deploy::resolve_rpc;
use crosstie_protocol::rollup::{Deposit, Withdrawal};
use crosstie_services::{
    command_name,
    rollup::{Delay, Failure, Rollup, Stage, succeeded},
};
use serde_json::{Value, json};

pub(crate) use self::calls::{Payout, eth_call, l1ToL2TokenCall, remoteTokenCall, token_call};
use crate::{network::Network, output::Output};

#[derive(clap::Args)]
pub(crate) struct L1Args {
    /// The L1's URL or foundry.toml alias [default: the local devnet's]
    #[arg(long, value_name = "URL")]
    l1_rpc_url: Option<String>,
}

impl L1Args {
    pub(crate) async fn find(&self, network: &Network) -> anyhow::Result<Option<Chain>> {
        let Some(url) = &self.l1_rpc_url else { return Ok(network.l1.clone()) };
        Ok(Some(
            Chain::connect(Rpc::new(resolve_rpc(url, Path::new(".")).context("--l1-rpc-url")?))
                .await?,
        ))
    }

    /// The L2 of that id, or the first, with its L1.
    pub(crate) async fn rollup(
        &self,
        network: &Network,
        l2: Option<u64>,
    ) -> anyhow::Result<Rollup> {
        let l1 = self.find(network).await?.context("the L1 is not known; give --l1-rpc-url")?;
        let l2 = network.chain(l2.unwrap_or(network.order[0]))?;
        Rollup::discover(&l1, l2)
            .await
            .with_context(|| format!("chain {} has no bridge to chain {} (a fork has none; otherwise check --l1-rpc-url)", l2.id, l1.id))
    }
}

/// A deposit's line and document. `receipt` is its receipt on the L2.
pub(crate) fn describe_deposit(
    rollup: &Rollup,
    deposit: &Deposit,
    receipt: Option<&Receipt>,
) -> (String, Value) {
    let (hash, l2) = (deposit.hash(), rollup.l2.id);
    let (stage, detail) = match receipt {
        None => ("pending", ""),
        Some(receipt) if receipt.transaction_hash == hash && succeeded(receipt) => {
            ("deposited", "")
        }
        Some(receipt) if receipt.transaction_hash == hash && receipt.status == 1 => {
            ("failed", ": the L2's messenger holds it, and anyone can replay it")
        }
        Some(_) => ("failed", ": its ETH is with its sender on the L2"),
    };
    (
        format!("deposit {hash} to {l2}: {stage}{detail}"),
        json!({ "hash": hash, "chainId": l2, "stage": stage }),
    )
}

/// The line and document of a withdrawal that `transaction` began. The stages have viem's names,
/// but for `failed`.
pub(crate) fn describe_withdrawal(
    rollup: &Rollup,
    transaction: B256,
    withdrawal: &Withdrawal,
    stage: Stage,
) -> (String, Value) {
    let (hash, l2, mut matures) = (withdrawal.hash(), rollup.l2.id, None);
    let (name, reason) = match stage {
        Stage::WaitingToProve(delay) => ("waiting-to-prove", Some(delay.to_string())),
        Stage::ReadyToProve(_) => ("ready-to-prove", None),
        Stage::WaitingToFinalize(delay, at) => {
            matures = Some(at);
            ("waiting-to-finalize", Some(delay.to_string()))
        }
        Stage::ReadyToFinalize(_) => ("ready-to-finalize", None),
        Stage::Finalized { confirmed: true } => ("finalized", None),
        Stage::Finalized { confirmed: false } => (
            "finalized",
            Some("the L1's node does not give the log that says whether its call succeeded; ask an archive node".into()),
        ),
        Stage::Failed(failure @ Failure::Replayable) => {
            let command = format!("{} withdraw resume {transaction} --replay", command_name());
            ("failed", Some(format!("{failure}, with `{command}`")))
        }
        Stage::Failed(failure) => ("failed", Some(failure.to_string())),
    };
    let until =
        matures.filter(|_| matches!(stage, Stage::WaitingToFinalize(Delay::ProofImmature, _)));
    let until = until.map(|at| format!(" until the L1's clock reads {at}")).unwrap_or_default();
    let why = reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
    (
        format!("withdrawal {hash} from {l2}: {name}{until}{why}"),
        json!({ "hash": hash, "chainId": l2, "stage": name, "maturesAt": matures, "reason": reason }),
    )
}

/// Shows the deposits and the withdrawals of a transaction, and gives their documents.
pub(crate) async fn status(
    l1: &L1Args,
    network: &Network,
    transaction: B256,
    output: Output,
) -> anyhow::Result<[Vec<Value>; 2]> {
    let (mut deposits, mut withdrawals) = (Vec::new(), Vec::new());
    let on_l1 = match l1.find(network).await? {
        Some(l1) => l1.rpc.receipt(transaction).await?,
        None => None,
    };
    for l2 in network.chains.values() {
        let on_l2 = l2.rpc.receipt(transaction).await?;
        let begun = on_l2.iter().flat_map(|receipt| {
            Rollup::withdrawals_of(receipt).into_iter().map(|one| (one, receipt.block_number))
        });
        let begun: Vec<_> = begun.collect();
        if on_l1.is_none() && begun.is_empty() {
            continue;
        }
        let rollup = l1.rollup(network, Some(l2.id)).await?;
        for deposit in on_l1.iter().flat_map(|receipt| rollup.deposits_of(receipt)) {
            deposits.push(describe_deposit(
                &rollup,
                &deposit,
                rollup.deposit_receipt(&deposit).await?.as_ref(),
            ));
        }
        for (withdrawal, block) in begun {
            withdrawals.push(describe_withdrawal(
                &rollup,
                transaction,
                &withdrawal,
                rollup.stage(&withdrawal, block, None).await?,
            ));
        }
    }
    ensure!(
        on_l1.is_none() || !deposits.is_empty(),
        "transaction {transaction} on the L1 made no deposit to the chains {:?}",
        network.order
    );
    deposits.iter().chain(&withdrawals).for_each(|(line, _)| output.say(line));
    Ok([deposits, withdrawals].map(|all| all.into_iter().map(|(_, document)| document).collect()))
}
