//! Raises the alarm about a false attestation, and freezes its source on every other chain.

use std::{collections::BTreeMap, convert::Infallible, sync::Mutex};

use alloy_primitives::U256;
use crosstie_artifacts::abi::lane::{freezeCall, ownerCall};
use crosstie_chain::{Call, Chain};
use crosstie_messaging::store::hold;
use crosstie_proof::onchain::recordBlockCall;
use tokio::time::sleep;
use tracing::{error, info};

use super::{Watcher, final_block};
use crate::sources::Unproven;

/// Something that attesters said of a chain, and that our node denies.
#[derive(Clone)]
pub(super) struct Falsehood {
    /// The chain that it is about.
    pub(super) source: u64,
    /// Who said or believed it. One alert is sent for each source and subject.
    pub(super) subject: String,
    pub(super) what: String,
    /// The false attestation, if it could be read.
    pub(super) evidence: Option<recordBlockCall>,
    /// Whether a chain has believed it, which shows that enough attesters signed.
    pub(super) was_accepted: bool,
}

/// The latest falsehood of each source and subject, and whether it has frozen the source everywhere.
#[derive(Default)]
pub(super) struct Conflicts(Mutex<BTreeMap<(u64, String), (Falsehood, bool)>>);

impl Watcher {
    fn alert(&self, text: String) {
        // Nobody listens if no channel was given.
        self.config.alerts.send(text).ok();
    }

    /// Alerts, and stays unhealthy until it is restarted.
    pub(super) fn raise(&self, falsehood: Falsehood) {
        let Falsehood { source, subject, what, .. } = &falsehood;
        let (key, text) = ((*source, subject.clone()), format!("{subject} {what}"));
        let mut all = hold(&self.conflicts.0);
        if !all.contains_key(&key) {
            error!("false attestation: {text}");
            self.config
                .metrics
                .problem(&format!("{subject}, of chain {source}"), Some(text.clone()));
            self.alert(format!("False attestation: {text}"));
        }
        // Evidence that was read is not given up for a falsehood without any.
        if falsehood.evidence.is_some()
            || all.get(&key).is_none_or(|(known, _)| known.evidence.is_none())
        {
            all.insert(key, (falsehood, false));
        }
    }

    /// Tries each conflict on each chain, until its source is frozen there.
    pub(super) async fn submit_evidence(&self) -> Infallible {
        let mut told = BTreeMap::new();
        loop {
            let open =
                hold(&self.conflicts.0).clone().into_iter().filter(|(_, (_, is_done))| !is_done);
            for (key, (falsehood, _)) in open {
                let (source, mut is_done) = (falsehood.source, true);
                for chain in self.config.chains.values().filter(|chain| chain.id != source) {
                    let outcome = self.freeze(&falsehood, chain).await;
                    is_done &= outcome.is_ok();
                    if told.insert((key.clone(), chain.id), outcome.is_ok())
                        != Some(outcome.is_ok())
                    {
                        let text = match outcome {
                            Ok(()) => format!("Chain {} has frozen chain {source}", chain.id),
                            Err(why) => format!(
                                "Chain {} has not frozen chain {source}: {why}. The lane's owner should rotate the attesters, and may call freeze({source})",
                                chain.id
                            ),
                        };
                        info!("{text}");
                        self.alert(text);
                    }
                }
                hold(&self.conflicts.0).entry(key).and_modify(|entry| entry.1 = is_done);
            }
            sleep(self.config.interval).await;
        }
    }

    async fn freeze(&self, falsehood: &Falsehood, chain: &Chain) -> Result<(), Unproven> {
        let (lane, source) = (&self.config.lane, &self.config.chains[&falsehood.source]);
        if lane.is_frozen(source.id, chain).await? {
            return Ok(());
        }
        let sender = self.senders.on(chain);
        let calls = match self.conflicting_records(falsehood, [source, chain]).await {
            Ok(calls) => calls,
            Err(_) if self.may_freeze_as_owner(falsehood, chain).await? => {
                vec![Call::new(lane.oracle, &freezeCall { chainId: U256::from(source.id) })]
            }
            Err(why) => return Err(why),
        };
        for call in calls {
            // A false record that is there already makes the first call enough.
            if !lane.is_frozen(source.id, chain).await? {
                sender.send(call).await?;
            }
        }
        let is_frozen = lane.is_frozen(source.id, chain).await?;
        is_frozen
            .then_some(())
            .ok_or_else(|| Unproven::Because("the evidence did not freeze it".into()))
    }

    async fn may_freeze_as_owner(
        &self,
        falsehood: &Falsehood,
        chain: &Chain,
    ) -> Result<bool, Unproven> {
        let lane = &self.config.lane;
        let source = &self.config.chains[&falsehood.source];
        if let Some(lie) = &falsehood.evidence {
            let own = source.rpc.header(lie.number.saturating_to::<u64>()).await?;
            if own.is_some_and(|own| own.hash == lie.blockHash) {
                return Ok(false);
            }
        }
        Ok(falsehood.was_accepted
            && lane.expiry_period.is_some()
            && chain.rpc.read(lane.oracle, ownerCall {}).await? == self.config.signer.address())
    }

    /// The true block's record and then the false one's, so that the false one is never held alone.
    async fn conflicting_records(
        &self,
        falsehood: &Falsehood,
        [source, chain]: [&Chain; 2],
    ) -> Result<Vec<Call>, Unproven> {
        let (lane, because) = (&self.config.lane, |why: &str| Unproven::Because(why.into()));
        let lie = falsehood.evidence.as_ref();
        let lie =
            lie.ok_or_else(|| because("the false attestation is not in its transaction's input"))?;
        let (number, false_record) = (lie.number.saturating_to(), Call::new(lane.oracle, lie));
        chain.rpc.simulate(self.config.signer.address(), &false_record).await.map_err(|error| {
            Unproven::Because(format!("it would not believe the false attestation ({error})"))
        })?;
        if final_block(source).await?.number < number {
            return Err(because("the true block at that height is not final yet"));
        }
        let hash = source.rpc.header_at(number).await?.hash;
        if hash == lie.blockHash {
            return Err(because("our node has come to agree with the attestation"));
        }
        let signatures =
            lane.sources.attesters.signatures(lane.oracle, source.id, number, hash, chain).await?;
        let truth =
            recordBlockCall { blockHash: hash, signatures, mmr: Default::default(), ..*lie };
        Ok(vec![Call::new(lane.oracle, &truth), false_record])
    }
}
