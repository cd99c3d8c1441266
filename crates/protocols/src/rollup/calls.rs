//! The calls that begin a deposit or a withdrawal.

use alloy_primitives::{Address, U256};
use alloy_sol_types::sol;
use anyhow::ensure;
use crosstie_artifacts::{
    abi::{balanceOfCall, decimalsCall},
    format_amount,
};
use crosstie_chain::{Call, Chain, Sender};

/// The gas that a transfer is promised on the other side.
const MIN_GAS: u32 = 200_000;
/// What the bridge on the other side uses before it pays, through its proxy.
const BRIDGE_GAS: u64 = 50_000;
/// The most that is promised. With the messenger's and the portal's own gas it must fit in one transaction.
const MOST_GAS: u64 = 12_000_000;

sol! {
    function bridgeETHTo(address to, uint32 minGasLimit, bytes extraData);
    function bridgeERC20To(address localToken, address remoteToken, address to, uint256 amount, uint32 minGasLimit, bytes extraData);
    function remoteToken() returns (address);
    function l1ToL2Token(address l1Token) returns (address);
    function allowance(address owner, address spender) returns (uint256);
    function approve(address spender, uint256 amount);
}

/// Gives an amount in the smallest unit of a token with so many decimals.
pub type Amount<'a> = &'a (dyn Fn(u8) -> anyhow::Result<U256> + Sync);

/// Where bridged ETH arrives: `bridge` pays it to `recipient` on `chain`.
pub(super) struct Payout<'a> {
    pub(super) chain: &'a Chain,
    pub(super) bridge: Address,
    pub(super) recipient: Address,
}

impl Payout<'_> {
    /// The gas to promise, so that a recipient with code does all its work whoever delivers.
    async fn min_gas(&self, value: U256) -> anyhow::Result<u64> {
        let rpc = &self.chain.rpc;
        if rpc.code(self.recipient).await?.is_empty() {
            return Ok(MIN_GAS.into());
        }
        let call = Call { value, ..Call::raw(self.recipient, []) };
        let needed = rpc.gas_for_payment(self.bridge, &call, MIN_GAS.into()).await?;
        Ok(needed.map_or(MIN_GAS.into(), |gas| (Sender::headroom(gas) + BRIDGE_GAS).min(MOST_GAS)))
    }
}

/// The call that bridges ETH through a standard bridge, with `gas` for the other side if it is given.
pub(super) async fn eth_call(
    bridge: Address,
    payout: Payout<'_>,
    amount: Amount<'_>,
    gas: Option<u64>,
) -> anyhow::Result<Call> {
    let value = amount(18)?;
    let gas = match gas {
        Some(gas) => gas,
        None => payout.min_gas(value).await?,
    };
    let (to, extra) = (payout.recipient, Default::default());
    let call = bridgeETHToCall { to, minGasLimit: gas.try_into()?, extraData: extra };
    Ok(Call { value, ..Call::new(bridge, &call) })
}

/// The call that bridges a token, once the sender is known to have it and has approved the bridge.
pub(super) async fn token_call(
    sender: &Sender,
    bridge: Address,
    [local, remote]: [Address; 2],
    to: Address,
    amount: Amount<'_>,
    needs_approval: bool,
) -> anyhow::Result<Call> {
    let (rpc, owner) = (&sender.chain().rpc, sender.address());
    let decimals = rpc.read(local, decimalsCall {}).await?;
    let (amount, balance) = (amount(decimals)?, rpc.read(local, balanceOfCall { owner }).await?);
    ensure!(
        amount <= balance,
        "{owner} has only {} of {local}; nothing was sent",
        format_amount(balance, decimals)
    );
    let allowed = rpc.read(local, allowanceCall { owner, spender: bridge }).await?;
    if needs_approval && allowed < amount {
        // Some tokens refuse to change an allowance that is not zero.
        if !allowed.is_zero() {
            sender
                .send(Call::new(local, &approveCall { spender: bridge, amount: U256::ZERO }))
                .await?;
        }
        sender.send(Call::new(local, &approveCall { spender: bridge, amount })).await?;
    }
    Ok(Call::new(
        bridge,
        &bridgeERC20ToCall {
            localToken: local,
            remoteToken: remote,
            to,
            amount,
            minGasLimit: MIN_GAS,
            extraData: Default::default(),
        },
    ))
}
