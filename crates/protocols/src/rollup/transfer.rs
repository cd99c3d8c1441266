//! Beginning a deposit or a withdrawal, with every check that can be made before anything is sent.

use alloy_primitives::Address;
use anyhow::{Context, bail, ensure};
use crosstie_chain::{Receipt, Sender};
use crosstie_protocol::{addresses::L2_STANDARD_BRIDGE, rollup::L1Contracts};

pub use super::calls::Amount;
use super::{
    Rollup,
    calls::{Payout, eth_call, l1ToL2TokenCall, remoteTokenCall, token_call},
};

/// What crosses.
#[derive(Clone, Copy, Debug)]
pub enum Asset {
    /// ETH, with the gas to promise for the other side if that is not to be found by simulation.
    Eth(Option<u64>),
    /// A token of the sender's chain.
    Token {
        /// The token.
        token: Address,
        /// Its twin on the other chain, if the user named it.
        twin: Option<Address>,
        /// A bridge to use instead of the standard one.
        bridge: Option<Address>,
    },
}

/// Makes a deposit from the L1's `sender`.
pub async fn deposit(
    rollup: &Rollup,
    sender: &Sender,
    asset: Asset,
    recipient: Address,
    amount: Amount<'_>,
) -> anyhow::Result<Receipt> {
    let (Rollup { l1, l2, .. }, standard) = (rollup, rollup.contracts.bridge);
    let call = match asset {
        Asset::Eth(gas) => {
            eth_call(
                standard,
                Payout { chain: l2, bridge: L2_STANDARD_BRIDGE, recipient },
                amount,
                gas,
            )
            .await?
        }
        Asset::Token { token, twin, bridge } => {
            // A deposit to a token that the L2's bridge cannot mint would be locked for good.
            let twin = match bridge {
                Some(bridge) => l1.rpc.read(bridge, l1ToL2TokenCall { l1Token: token }).await?,
                None => twin.unwrap_or_default(),
            };
            let paired = match bridge {
                Some(_) => !l2.rpc.code(twin).await?.is_empty(),
                None => {
                    l2.rpc
                        .read(twin, remoteTokenCall {})
                        .await
                        .context("--l2-token is no mintable token")?
                        == token
                }
            };
            ensure!(
                paired,
                "{twin} is not the twin of {token} on chain {}; check the addresses and --to. Nothing was sent",
                l2.id
            );
            token_call(sender, bridge.unwrap_or(standard), [token, twin], recipient, amount, true)
                .await?
        }
    };
    sender.send(call).await.context("the deposit was not made")
}

/// Begins a withdrawal from the L2's `sender`, unless something shows that it could not be finished.
/// `finishes` says whether the same key is to prove and finalize it.
pub async fn withdraw(
    rollup: &Rollup,
    sender: &Sender,
    asset: Asset,
    recipient: Address,
    amount: Amount<'_>,
    finishes: bool,
) -> anyhow::Result<Receipt> {
    let (account, Rollup { l1, l2, .. }) = (sender.address(), rollup);
    if let Some(obstacle) = rollup.obstacle().await? {
        bail!("nothing was sent, because the withdrawal could not be proven: {obstacle}");
    }
    let L1Contracts { portal, messenger, bridge, .. } = rollup.contracts;
    ensure!(
        ![portal, messenger, bridge].contains(&recipient),
        "{recipient} is a part of the bridge, which could never pass it on; change --recipient. Nothing was sent"
    );
    // A devnet can finish a withdrawal by itself.
    ensure!(
        !finishes || l1.is_dev || !l1.rpc.balance(account).await?.is_zero(),
        "{account} has no ETH on chain {} to prove and finalize with; fund it, or give --timeout 0 and resume with another key. Nothing was sent",
        l1.id
    );
    let call = match asset {
        Asset::Eth(gas) => {
            eth_call(L2_STANDARD_BRIDGE, Payout { chain: l1, bridge, recipient }, amount, gas)
                .await?
        }
        Asset::Token { token, twin, bridge } => {
            let twin = match twin {
                Some(twin) => twin,
                None => l2
                    .rpc
                    .read(token, remoteTokenCall {})
                    .await
                    .context("that is no token of the standard bridge")?,
            };
            ensure!(
                !l1.rpc.code(twin).await?.is_empty(),
                "the token's twin {twin} has no code on chain {}, so it could never be paid out. Nothing was sent",
                l1.id
            );
            let through = bridge.unwrap_or(L2_STANDARD_BRIDGE);
            token_call(sender, through, [token, twin], recipient, amount, bridge.is_some()).await?
        }
    };
    sender.send(call).await.context("the withdrawal was not made")
}
