//! Deposits, and the checks that come before one is sent.

use alloy_primitives::{Address, Bytes, U256};
use alloy_sol_types::SolCall;
use anyhow::{Context, bail, ensure};
use crosstie_artifacts::abi::balanceOfCall;
use crosstie_chain::{Call, Error, Sender};

use super::{Agglayer, Leaf, Network, Token, abi};

/// What a deposit carries. The token `Address::ZERO` is the source's own coin.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "named as in the contracts")]
pub enum Transfer {
    Asset {
        token: Address,
        amount: U256,
        to: Address,
    },
    Message {
        target: Address,
        data: Bytes,
        value: U256,
    },
    /// An asset, and a call that spends it, through the extension at `extension`.
    AssetAndCall {
        extension: Address,
        token: Address,
        amount: U256,
        target: Address,
        data: Bytes,
        fallback: Address,
    },
}

impl Agglayer {
    /// The calls that make a deposit, an approval first if it needs one. Refuses one that could not be claimed.
    pub async fn prepare(
        &self,
        sender: &Sender,
        destination: u32,
        transfer: Transfer,
    ) -> anyhow::Result<Vec<Call>> {
        let (source, to) = (
            self.on_chain(sender.chain().id).context("the sender's chain has no bridge")?,
            self.network(destination)?,
        );
        ensure!(
            source.id != to.id,
            "the source and the destination are both network {destination}; change one"
        );
        let (token, amount, call) = match transfer.clone() {
            Transfer::Asset { token, amount, to } => {
                ensure!(
                    !to.is_zero(),
                    "the recipient is the zero address, where it would be lost; check --to-address"
                );
                let call = abi::bridgeAssetCall {
                    destinationNetwork: destination,
                    destinationAddress: to,
                    amount,
                    token,
                    forceUpdateGlobalExitRoot: true,
                    permitData: Bytes::new(),
                };
                (token, amount, Call::new(source.bridge, &call))
            }
            Transfer::Message { target, data, value } => {
                ensure!(
                    !target.is_zero(),
                    "the target is the zero address, where it would be lost; check --target"
                );
                to.require_receiver((source.id, sender.address()), target, &data, value).await?;
                let call = abi::bridgeMessageCall {
                    destinationNetwork: destination,
                    destinationAddress: target,
                    forceUpdateGlobalExitRoot: true,
                    metadata: data,
                };
                (Address::ZERO, value, Call::new(source.bridge, &call))
            }
            Transfer::AssetAndCall { extension, token, amount, target, data, fallback } => {
                for network in [source, to] {
                    let code = network.chain.rpc.code(extension).await?;
                    ensure!(
                        !code.is_empty(),
                        "network {} has no BridgeExtension at {extension}; check --extension",
                        network.id
                    );
                }
                let call = abi::bridgeAndCallCall {
                    token,
                    amount,
                    destinationNetwork: destination,
                    target,
                    fallbackAddress: fallback,
                    data,
                    forceUpdateGlobalExitRoot: true,
                };
                (token, amount, Call::new(extension, &call))
            }
        };
        if !matches!(transfer, Transfer::Asset { amount: U256::ZERO, .. }) {
            let leaves = if matches!(transfer, Transfer::AssetAndCall { .. }) { 2 } else { 1 };
            to.require_unused(source, leaves).await?;
        }
        let origin = source.origin_of(token).await?;
        if let Transfer::Asset { to: recipient, .. } = transfer
            && origin == to.origin_of(Address::ZERO).await?
        {
            to.require_payable(recipient).await?;
        }
        let exit = Leaf {
            is_message: false,
            origin,
            destination_network: destination,
            destination: Address::ZERO,
            amount,
            metadata_hash: Default::default(),
        };
        self.require_settlement(source.id, &exit).await?;

        let value = if token.is_zero() { amount } else { U256::ZERO };
        // The bridge burns its own wrappers with no approval.
        let spender = (origin.network == source.id || call.to != source.bridge).then_some(call.to);
        let approval = source.approval(sender.address(), token, amount, spender).await?;
        Ok(approval.into_iter().chain([Call { value, ..call }]).collect())
    }

    /// Refuses an exit that the Agglayer would not settle.
    async fn require_settlement(&self, source: u32, exit: &Leaf) -> anyhow::Result<()> {
        self.refresh_all().await?;
        let ledger = self.ledger();
        for network in [source, exit.destination_network] {
            ensure!(
                ledger.books[&network].closing().is_none(),
                "network {network} was closed by an exit certificate; choose another"
            );
        }
        if source == 0 {
            return Ok(());
        }
        match ledger.balances(source).map(|mut balances| balances.take(exit)) {
            Ok(Ok(())) => Ok(()),
            Ok(Err(why)) => bail!(
                "it could never be claimed: {why}. Bridge that much to network {source} and claim it there first"
            ),
            Err((first, why)) => bail!(
                "it would wait behind deposit {first}, which cannot settle: {why}. Bridge that much to network {source} and claim it there first"
            ),
        }
    }
}

impl Network {
    /// Refuses the next `leaves` of `source` if a claim here has used the index of one.
    async fn require_unused(&self, source: &Self, leaves: u32) -> anyhow::Result<()> {
        let count = source.chain.rpc.read(source.bridge, abi::depositCountCall {}).await?;
        let next: u32 = count.saturating_to();
        for index in next..next.saturating_add(leaves) {
            ensure!(
                !self.is_claimed(source.id, index).await?,
                "it could never be claimed: network {} has claimed another deposit {index}, which a reorg of network {} then dropped. Use that index up with `bridge asset --amount 0`",
                self.id,
                source.id
            );
        }
        Ok(())
    }

    /// Where one of its tokens, or its own coin, comes from.
    async fn origin_of(&self, token: Address) -> Result<Token, Error> {
        let (rpc, bridge) = (&self.chain.rpc, self.bridge);
        if token.is_zero() {
            let (network, address) = tokio::try_join!(
                rpc.read(bridge, abi::gasTokenNetworkCall {}),
                rpc.read(bridge, abi::gasTokenAddressCall {})
            )?;
            return Ok(Token { network, address });
        }
        let (wrapped, weth) = tokio::try_join!(
            rpc.read(bridge, abi::wrappedTokenToTokenInfoCall { wrapped: token }),
            rpc.read(bridge, abi::WETHTokenCall {})
        )?;
        Ok(match wrapped.originTokenAddress {
            _ if token == weth => Token::default(),
            Address::ZERO => Token { network: self.id, address: token },
            address => Token { network: wrapped.originNetwork, address },
        })
    }

    /// Refuses an amount that `owner` lacks, and gives the approval that `spender` lacks.
    async fn approval(
        &self,
        owner: Address,
        token: Address,
        amount: U256,
        spender: Option<Address>,
    ) -> anyhow::Result<Option<Call>> {
        if token.is_zero() {
            return Ok(None);
        }
        let (rpc, id) = (&self.chain.rpc, self.id);
        let balance = rpc.try_read(token, balanceOfCall { owner }).await?;
        let balance = balance.with_context(|| format!("{token} is no token on network {id}; give its address there, or the zero address for ether"))?;
        ensure!(
            balance >= amount,
            "{owner} has {balance} of {token} on network {id}, and not {amount}; lower --amount"
        );
        let Some(spender) = spender else { return Ok(None) };
        let allowed = rpc.read(token, abi::allowanceCall { owner, spender }).await?;
        Ok((allowed < amount).then(|| Call::new(token, &abi::approveCall { spender, amount })))
    }

    /// Refuses a contract that takes no payment.
    async fn require_payable(&self, recipient: Address) -> anyhow::Result<()> {
        // A bridge that holds nothing yet can still show whether the recipient has a way to be called.
        let value = self.chain.rpc.balance(self.bridge).await?.min(U256::ONE);
        match self
            .chain
            .rpc
            .simulate(self.bridge, &Call { value, ..Call::raw(recipient, []) })
            .await
        {
            Err(error @ Error::Reverted(_)) => bail!(
                "it could never be claimed: {recipient} takes no payment on network {} ({error}); choose another recipient",
                self.id
            ),
            Err(error) if error.is_transient() => Err(error.into()),
            _ => Ok(()),
        }
    }

    /// Refuses a contract that has no `onMessageReceived`, or none that takes ether. One that fails for a
    /// reason of its own can be tried again.
    async fn require_receiver(
        &self,
        (network, sender): (u32, Address),
        target: Address,
        data: &Bytes,
        value: U256,
    ) -> anyhow::Result<()> {
        let (rpc, id) = (&self.chain.rpc, self.id);
        let call = abi::onMessageReceivedCall {
            originAddress: sender,
            originNetwork: network,
            data: data.clone(),
        };
        let reverts_mutely = async |value| match rpc
            .simulate(self.bridge, &Call { value, ..Call::new(target, &call) })
            .await
        {
            Err(error) if error.is_transient() => Err(error),
            outcome => Ok(matches!(outcome, Err(Error::Reverted(why)) if why.is_empty())),
        };
        if reverts_mutely(U256::ZERO).await? {
            let has_selector = rpc
                .code(target)
                .await?
                .windows(4)
                .any(|bytes| bytes == abi::onMessageReceivedCall::SELECTOR);
            ensure!(
                has_selector,
                "it could never be claimed: {target} has no onMessageReceived on network {id}; implement IBridgeMessageReceiver"
            );
        } else if !value.is_zero()
            && reverts_mutely(rpc.balance(self.bridge).await?.min(value)).await?
        {
            bail!(
                "it could never be claimed: the onMessageReceived of {target} on network {id} takes no ether; make it payable, or send none"
            );
        }
        Ok(())
    }
}
