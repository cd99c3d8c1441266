//! A withdrawal's state in the portal, and the L1 call that takes it on.

use std::collections::BTreeMap;

use alloy_primitives::{Address, B256, U256};
use alloy_sol_types::{SolError, sol};
use crosstie_chain::{Call, Error, Tag};
use crosstie_protocol::rollup::{Withdrawal, abi};

use super::{Failure, Proposal, Rollup};

/// How many of a withdrawal's first and last provers are looked at. Anyone can add more.
const PROVERS: u64 = 4;

sol! {
    error OptimismPortal_CallPaused();
    error OptimismPortal_InvalidProofTimestamp();
    error OptimismPortal_InvalidRootClaim();
    error OptimismPortal_ProofNotOldEnough();
}

/// What the portal and its games say of a withdrawal.
#[derive(Clone, Copy, Debug)]
pub enum PortalState {
    /// It has no proof that can mature, and none can be made now.
    WaitingToProve(Delay),
    /// It can be proven against this game.
    ReadyToProve(Proposal),
    /// It is proven, and can be finalized at this time of the L1 at the earliest.
    WaitingToFinalize(Delay, u64),
    /// This account's proof has matured.
    ReadyToFinalize(Address),
    /// It has run on the L1. `confirmed` is false if the node would not say whether its call succeeded.
    #[allow(missing_docs, reason = "said above")]
    Finalized { confirmed: bool },
    /// It has run on the L1, and its call failed.
    Failed(Failure),
}

/// What a withdrawal waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each text says it")]
pub enum Delay {
    #[error("it waits for an output root")]
    NoGame,
    #[error("the portal is paused")]
    Paused,
    #[error("its proof has yet to mature")]
    ProofImmature,
    #[error("the game that it is proven against is not final yet")]
    GameNotFinal,
}

/// Whether the portal refused a step only for now. A node may estimate in its latest block, while
/// the stage is read in the next.
pub(crate) fn is_premature(error: &Error) -> bool {
    let for_now = [
        OptimismPortal_CallPaused::SELECTOR,
        OptimismPortal_InvalidProofTimestamp::SELECTOR,
        OptimismPortal_InvalidRootClaim::SELECTOR,
        OptimismPortal_ProofNotOldEnough::SELECTOR,
    ];
    matches!(error, Error::Reverted(data) if for_now.iter().any(|selector| data.starts_with(selector)))
}

/// One account's latest proof of a withdrawal.
pub(super) struct Proof {
    submitter: Address,
    game: Address,
    pub(super) timestamp: u64,
    /// Whether that account has proven it more than once, each time restarting its delay.
    is_repeated: bool,
}

impl Rollup {
    /// The stage of a withdrawal that began in L2 block `block`, for the account `prover` if the
    /// caller has a key.
    pub async fn stage(
        &self,
        withdrawal: &Withdrawal,
        block: u64,
        prover: Option<Address>,
    ) -> Result<PortalState, Error> {
        let (rpc, portal, hash) = (&self.l1.rpc, self.contracts.portal, withdrawal.hash());
        let (proofs, was_paused) = tokio::try_join!(self.proofs(hash, prover), self.is_paused())?;
        let (mut waiting, mut ready) = (Vec::new(), None);
        for proof in &proofs {
            let check =
                abi::checkWithdrawalCall { withdrawalHash: hash, submitter: proof.submitter };
            // In the next block, since an idle dev node's head is behind its clock.
            match rpc.simulate_at(Address::ZERO, &Call::new(portal, &check), Tag::Pending).await {
                Ok(_) => ready = Some(proof.submitter),
                // A stranger who proves again and again could put the withdrawal off for ever.
                Err(Error::Reverted(_))
                    if proof.is_repeated && prover.is_some_and(|own| own != proof.submitter) => {}
                Err(Error::Reverted(_)) if self.may_win(proof.game).await? => {
                    waiting.push(self.maturity(proof).await?)
                }
                Err(Error::Reverted(_)) => {}
                Err(error) => return Err(error),
            }
        }
        // Last, so that a pause or a finalization between the reads is not taken for a lost game.
        let finalized = rpc.read(portal, abi::finalizedWithdrawalsCall { withdrawalHash: hash });
        let (finalized, is_paused) = tokio::try_join!(finalized, self.is_paused())?;
        if finalized {
            return self.outcome(withdrawal, &proofs).await;
        }
        let soonest = waiting.into_iter().min_by_key(|(_, at)| *at);
        Ok(match (proofs.iter().min_by_key(|proof| proof.timestamp), ready, soonest) {
            (None, ..) if was_paused || is_paused => PortalState::WaitingToProve(Delay::Paused),
            (Some(first), ..) if was_paused || is_paused => {
                PortalState::WaitingToFinalize(Delay::Paused, self.maturity(first).await?.1)
            }
            (_, Some(submitter), _) => PortalState::ReadyToFinalize(submitter),
            (_, None, Some((delay, at))) => PortalState::WaitingToFinalize(delay, at),
            (_, None, None) => (self.proposal_for(block).await?)
                .map_or(PortalState::WaitingToProve(Delay::NoGame), PortalState::ReadyToProve),
        })
    }

    /// The proofs of the first and last provers, and of `own` wherever it stands among them.
    pub(super) async fn proofs(
        &self,
        hash: B256,
        own: Option<Address>,
    ) -> Result<Vec<Proof>, Error> {
        let (rpc, portal) = (&self.l1.rpc, self.contracts.portal);
        let count = rpc.read(portal, abi::numProofSubmittersCall { withdrawalHash: hash }).await?;
        let count: u64 = count.saturating_to();
        let mut submitters: BTreeMap<_, _> =
            own.filter(|_| count > 0).map(|own| (own, 0)).into_iter().collect();
        for index in
            (0..count.min(PROVERS)).chain(count.saturating_sub(PROVERS).max(PROVERS)..count)
        {
            let getter =
                abi::proofSubmittersCall { withdrawalHash: hash, index: U256::from(index) };
            *submitters.entry(rpc.read(portal, getter).await?).or_default() += 1;
        }
        let mut proofs = Vec::new();
        for (submitter, times) in submitters {
            let getter = abi::provenWithdrawalsCall { withdrawalHash: hash, submitter };
            let abi::provenWithdrawalsReturn { game, timestamp } = rpc.read(portal, getter).await?;
            if !game.is_zero() {
                proofs.push(Proof { submitter, game, timestamp, is_repeated: times > 1 });
            }
        }
        Ok(proofs)
    }

    /// What a proof waits for, and the earliest time at which it can be used.
    async fn maturity(&self, proof: &Proof) -> Result<(Delay, u64), Error> {
        let (rpc, portal) = (&self.l1.rpc, self.contracts.portal);
        let (clock, proof_delay, finality_delay, resolved) = tokio::try_join!(
            rpc.clock(),
            rpc.read(portal, abi::proofMaturityDelaySecondsCall {}),
            rpc.read(portal, abi::disputeGameFinalityDelaySecondsCall {}),
            rpc.read(proof.game, abi::resolvedAtCall {})
        )?;
        let after =
            |time: u64, delay: U256| time.saturating_add(delay.saturating_to()).saturating_add(1);
        let mature = after(proof.timestamp, proof_delay);
        let delay = if clock < mature { Delay::ProofImmature } else { Delay::GameNotFinal };
        // A game that is still running has no time of resolution.
        Ok((delay, mature.max(after(resolved, finality_delay))))
    }

    /// The L1 call that takes a withdrawal on from its stage, if there is one now.
    pub async fn next_call(
        &self,
        withdrawal: &Withdrawal,
        stage: PortalState,
    ) -> Result<Option<Call>, Error> {
        let portal = self.contracts.portal;
        Ok(match stage {
            PortalState::ReadyToProve(Proposal { index, block, root }) => {
                let (output, proof) = self.output(block, Some(withdrawal.slot())).await?;
                // Another root means that the L2 was rewound, and a new proposal must come first.
                (output.root() == root).then(|| withdrawal.prove(portal, index, output, proof))
            }
            PortalState::ReadyToFinalize(submitter) => Some(withdrawal.finalize(portal, submitter)),
            _ => None,
        })
    }
}
