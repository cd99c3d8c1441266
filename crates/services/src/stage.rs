//! Works out from the chains alone how far a message has come.

use alloy_primitives::{Address, B256};
use alloy_sol_types::SolEvent;
use crosstie_chain::{Call, Chain, Chains, Error as ChainError, MAX_GAS, Receipt};
use crosstie_protocol::{
    Execution, Invalid, Rules, Sent,
    abi::{RelayedMessage, successfulMessagesCall},
    addresses::ETH_LIQUIDITY,
};

use crate::{Error, lane::Lane};

/// What a user can do about a message that Lagoon has let expire.
pub const REFUND_ADVICE: &str = "it can never be delivered now; ETH and tokens are refunded once the expiry is proven through the L1, as docs/lagoon.md describes";

/// How far a message has come.
#[derive(Clone, Debug)]
pub enum Stage {
    /// Delivered, by this transaction if the node would say.
    Relayed(Option<B256>),
    /// This relay would succeed now.
    Ready(Call),
    /// The attesters or the sequencer are not ready for it, for this reason.
    Waiting(String),
    /// A relay would fail now, for this reason.
    Failing(String),
    /// The destination would refuse it now.
    Invalid(Invalid),
}

/// The messages that a transaction sent through one messenger.
pub async fn messages_of(
    source: &Chain,
    messenger: Address,
    receipt: &Receipt,
) -> Result<Vec<Sent>, Error> {
    let header = source.rpc.header_at(receipt.block_number).await?;
    if header.hash != receipt.block_hash {
        return Err(ChainError::Inconsistent(receipt.block_number).into());
    }
    Ok(receipt
        .logs
        .iter()
        .filter_map(|log| log.sent(messenger, source.id, header.timestamp))
        .collect())
}

/// Chains, and how messages pass between them.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "plain fields")]
pub struct Routes {
    pub chains: Chains,
    pub rules: Rules,
    pub lane: Lane,
}

impl Routes {
    /// The stage of a message, simulating its relay from `relayer`.
    pub async fn stage(&self, sent: &Sent, relayer: Address) -> Result<Stage, Error> {
        let id = sent.message.destination;
        let Some(destination) = u64::try_from(id).ok().and_then(|id| self.chains.get(&id)) else {
            return Ok(Stage::Invalid(Invalid::UnknownChain(id)));
        };
        self.lane.require(destination).await?;
        Ok(match self.stage_on(destination, sent, relayer).await? {
            Stage::Relayed(_) => Stage::Relayed(delivery(destination, sent).await),
            stage => stage,
        })
    }

    /// The same for a destination that has the lane, with no search for the delivering transaction.
    pub(crate) async fn stage_on(
        &self,
        destination: &Chain,
        sent: &Sent,
        relayer: Address,
    ) -> Result<Stage, Error> {
        // Simulated first, so that a delivery between the two reads is not taken for a failure.
        let outlook = self.outlook(sent, destination, relayer).await;
        let delivered = successfulMessagesCall { messageHash: sent.message.hash() };
        if destination.rpc.read(sent.id.origin, delivered).await? {
            return Ok(Stage::Relayed(None));
        }
        outlook
    }

    /// The stage of a message that is not delivered.
    async fn outlook(
        &self,
        sent: &Sent,
        destination: &Chain,
        relayer: Address,
    ) -> Result<Stage, Error> {
        let call = match &self.lane {
            Lane::Native => {
                let at = Execution {
                    chain_id: destination.id,
                    timestamp: destination.rpc.clock().await?,
                };
                if let Err(invalid) = self.rules.admit(&sent.declaration(), at, sent.evidence()) {
                    return Ok(Stage::Invalid(invalid));
                }
                Call::relay(sent)
            }
            Lane::Proven(lane) => {
                let source = &self.chains[&sent.id.chain_id.to()];
                match lane.attest(source, destination, sent.id.block_number).await {
                    Err(Error::Unproven(reason)) => return Ok(Stage::Waiting(reason)),
                    block => block?.relay(&[sent])?,
                }
            }
        };
        match estimate(destination, relayer, std::slice::from_ref(&call)).await.remove(0) {
            Ok(_) => Ok(Stage::Ready(call)),
            Err(error) if error.is_transient() => Err(error.into()),
            Err(error) => Ok(Stage::Failing(error.to_string())),
        }
    }
}

/// The gas that each delivery needs, or why it would fail.
///
/// A native delivery is estimated with a fee, so a node gives it only the gas that `relayer` can
/// pay for. Where that may be the cause of a failure, the liquidity's account is tried too, which
/// is rich on every interop chain.
pub(crate) async fn estimate(
    destination: &Chain,
    relayer: Address,
    calls: &[Call],
) -> Vec<Result<u64, ChainError>> {
    let rpc = &destination.rpc;
    let mut estimates = rpc.estimate(relayer, calls).await;
    let failed = |(call, estimate): &(&Call, &mut Result<u64, ChainError>)| {
        !call.access_list.is_empty() && estimate.as_ref().is_err_and(|error| !error.is_transient())
    };
    let (again, failures): (Vec<_>, Vec<_>) = calls
        .iter()
        .zip(&mut estimates)
        .filter(failed)
        .map(|(call, gas)| (call.clone(), gas))
        .unzip();
    if again.is_empty() {
        return estimates;
    }
    let affordable = match tokio::try_join!(rpc.balance(relayer), rpc.simulation_price()) {
        Ok((balance, price)) => {
            balance.checked_div(price).map_or(MAX_GAS, |gas| gas.saturating_to())
        }
        Err(error) => return vec![Err(error); calls.len()],
    };
    if affordable < MAX_GAS {
        for (failure, rich) in failures.into_iter().zip(rpc.estimate(ETH_LIQUIDITY, &again).await) {
            // A delivery that the relayer could have paid for failed because of who sent it.
            if !rich.as_ref().is_ok_and(|gas| *gas <= affordable) {
                *failure = rich;
            }
        }
    }
    estimates
}

/// The delivering transaction, if the node lets it be found.
async fn delivery(destination: &Chain, sent: &Sent) -> Option<B256> {
    let topics = [Some(RelayedMessage::SIGNATURE_HASH), None, None, Some(sent.message.hash())];
    let found = destination.rpc.find_log(sent.id.origin, &topics, sent.id.timestamp).await;
    Some(found.ok()??.transaction_hash)
}
