//! The rules by which an update is accepted.

use alloc::collections::BTreeMap;

use alloy_primitives::B256;

use super::{
    Bootstrap, Committee, Error, LightHeader, Network, Update, bls, period, ssz::check_branch,
    types::COMMITTEE_SIZE,
};

const DAY: u64 = 86_400;
/// Two thirds of a committee.
const MIN_SIGNERS: usize = 342;

/// What a light client takes on trust.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trust {
    /// The network.
    pub network: Network,
    /// The root of one of its finalized blocks.
    pub checkpoint: B256,
    /// The present time, in seconds since 1970.
    pub now: u64,
    /// Whether the checkpoint may be older than [`MAX_AGE`](Self::MAX_AGE).
    pub allows_old_checkpoint: bool,
}

impl Trust {
    /// The age in seconds past which a checkpoint's committee may have nothing left at stake: 14 days.
    pub const MAX_AGE: u64 = 14 * DAY;

    /// One that refuses an old checkpoint.
    pub fn new(network: Network, checkpoint: B256, now: u64) -> Self {
        Self { network, checkpoint, now, allows_old_checkpoint: false }
    }
}

/// A light client.
#[derive(Clone, Debug)]
pub struct LightClient {
    network: Network,
    /// By period, from the latest finalized header's on, each with its root.
    committees: BTreeMap<u64, (B256, Committee)>,
    /// The root of each finalized header, by slot.
    roots: BTreeMap<u64, B256>,
    finalized: LightHeader,
    conflict: Option<Error>,
}

impl LightClient {
    /// Starts from the checkpoint.
    pub fn new(trust: &Trust, bootstrap: &Bootstrap) -> Result<Self, Error> {
        let (Bootstrap { header, committee, committee_branch }, network) =
            (bootstrap, &trust.network);
        let (root, slot) = (header.beacon.root(), header.beacon.slot);
        if root != trust.checkpoint {
            return Err(Error::NotTheCheckpoint(root));
        }
        let age = trust.now.saturating_sub(network.time_of(slot));
        if age > Trust::MAX_AGE && !trust.allows_old_checkpoint {
            return Err(Error::OldCheckpoint { days: age / DAY });
        }
        let (index, committee_root) =
            (network.fork_at(slot)?.current_committee_index, committee.root());
        check_branch(committee_root, index, committee_branch, header.beacon.state_root)?;
        check_block_hash(network, header)?;
        Ok(Self {
            network: network.clone(),
            committees: [(period(slot), (committee_root, committee.clone()))].into(),
            roots: [(slot, root)].into(),
            finalized: header.clone(),
            conflict: None,
        })
    }

    /// The latest finalized header.
    pub fn finalized(&self) -> &LightHeader {
        &self.finalized
    }

    /// A period's committee, if it is known and has not retired.
    pub fn committee(&self, period: u64) -> Option<&Committee> {
        self.committees.get(&period).map(|(_, committee)| committee)
    }

    /// Takes an update at the time `now`. It learns the next committee only if the finalized and the
    /// attested header are of one period. After a conflict it refuses every update.
    pub fn update(&mut self, update: &Update, now: u64) -> Result<(), Error> {
        self.conflict.clone().map_or(Ok(()), Err)?;
        self.check_signature(update, now)?;
        let Update { attested, finalized, .. } = update;
        let (fork, root) = (self.network.fork_at(attested.slot)?, finalized.beacon.root());
        check_branch(
            root,
            fork.finalized_root_index,
            &update.finality_branch,
            attested.state_root,
        )?;
        check_block_hash(&self.network, finalized)?;

        let slot = finalized.beacon.slot;
        if let Some(next) = &update.next {
            let offered = next.committee.root();
            check_branch(offered, fork.next_committee_index, &next.branch, attested.state_root)?;
            // Until a header of this period is finalized, another fork may have another next committee.
            if period(slot) == period(attested.slot) {
                let held = self
                    .committees
                    .entry(period(slot) + 1)
                    .or_insert_with(|| (offered, next.committee.clone()))
                    .0;
                self.require_same(held, offered)?;
            }
        }
        let held = *self.roots.entry(slot).or_insert(root);
        self.require_same(held, root)?;
        if slot > self.finalized.beacon.slot {
            self.finalized = finalized.clone();
            self.committees = self.committees.split_off(&period(slot));
        }
        Ok(())
    }

    fn check_signature(&self, update: &Update, now: u64) -> Result<(), Error> {
        let slots @ [finalized, attested, signed] =
            [update.finalized.beacon.slot, update.attested.slot, update.signature_slot];
        if finalized > attested || attested >= signed || self.network.time_of(signed) > now {
            return Err(Error::SlotsOutOfOrder(slots));
        }
        if period(signed) < period(self.finalized.beacon.slot) {
            return Err(Error::RetiredCommittee(period(signed)));
        }
        let committee =
            self.committee(period(signed)).ok_or(Error::UnknownCommittee(period(signed)))?;
        let signers = COMMITTEE_SIZE - update.absentees().count();
        if signers < MIN_SIGNERS {
            return Err(Error::TooFewSigners(signers));
        }
        bls::verify(committee, update, self.network.signing_root(update.attested.root(), signed)?)
    }

    fn require_same(&mut self, held: B256, offered: B256) -> Result<(), Error> {
        if held == offered {
            Ok(())
        } else {
            Err(self.conflict.insert(Error::Conflict(held, offered)).clone())
        }
    }
}

fn check_block_hash(network: &Network, header: &LightHeader) -> Result<(), Error> {
    let index = network.fork_at(header.beacon.slot)?.block_hash_index;
    check_branch(header.block_hash, index, &header.block_hash_branch, header.beacon.body_root)
}
