//! Whether a finalized withdrawal's call succeeded. The portal's storage says only that it ran.

use alloy_primitives::keccak256;
use alloy_sol_types::{SolEvent, sol};
use crosstie_chain::{Call, Error};
use crosstie_protocol::{
    addresses::L2_MESSENGER,
    rollup::{Withdrawal, abi::WithdrawalFinalized},
};

use super::{PortalState, Rollup, withdrawal::Proof};

sol! {
    function successfulMessages(bytes32 hash) returns (bool);
    function failedMessages(bytes32 hash) returns (bool);
}

/// What is left of a withdrawal whose call failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each text says it")]
pub enum Failure {
    #[error(
        "its call failed on the L1; the L1's messenger holds it, and anyone can replay it once the cause is gone"
    )]
    Replayable,
    #[error(
        "its call failed on the L1, and it cannot be replayed: the portal makes a call only once, and keeps its ETH"
    )]
    Final,
}

impl Rollup {
    /// The last stage of a withdrawal that the portal has finalized.
    pub(super) async fn outcome(
        &self,
        withdrawal: &Withdrawal,
        proofs: &[Proof],
    ) -> Result<PortalState, Error> {
        let (rpc, messenger) = (&self.l1.rpc, self.contracts.messenger);
        if (withdrawal.0.sender, withdrawal.0.target) == (L2_MESSENGER, messenger) {
            // A messenger knows a message by the hash of its call to `relayMessage`.
            let hash = keccak256(&withdrawal.0.data);
            let (failed, succeeded) = tokio::try_join!(
                rpc.read(messenger, failedMessagesCall { hash }),
                rpc.read(messenger, successfulMessagesCall { hash })
            )?;
            return Ok(match (succeeded, failed) {
                (true, _) => PortalState::Finalized { confirmed: true },
                (false, true) => PortalState::Failed(Failure::Replayable),
                (false, false) => PortalState::Failed(Failure::Final),
            });
        }
        let since = proofs.iter().map(|proof| proof.timestamp).min().unwrap_or(0);
        let topics = [WithdrawalFinalized::SIGNATURE_HASH, withdrawal.hash()].map(Some);
        let log = match rpc.find_log(self.contracts.portal, &topics, since).await {
            Err(Error::Refused { transient: false, .. }) => None,
            found => found?,
        };
        Ok(match log.and_then(|log| WithdrawalFinalized::decode_log_data(&log.content()).ok()) {
            Some(event) if !event.success => PortalState::Failed(Failure::Final),
            event => PortalState::Finalized { confirmed: event.is_some() },
        })
    }

    /// The L1 call that replays a withdrawal whose failure is [`Failure::Replayable`].
    pub fn replay(&self, withdrawal: &Withdrawal) -> Call {
        Call::raw(self.contracts.messenger, withdrawal.0.data.clone())
    }
}
