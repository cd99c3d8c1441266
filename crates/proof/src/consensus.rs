//! Verifies a bundle against a checkpoint.

use alloc::{
    collections::{BTreeMap, BTreeSet},
    format,
    vec::Vec,
};

use alloy_primitives::{B256, Bytes, keccak256};

use crate::{
    BeaconFact, BeaconHeaderFact, BeaconHeaderProof, Bundle, Consensus, Error, Facts,
    beacon::{Bootstrap, LightClient, LightHeader, Network, Trust, Update},
    mmr::{Hasher, Mmr},
    verify::parent_hash,
};

impl Bundle {
    /// Checks every proof, from the checkpoint that the caller trusts.
    pub fn verify_from(&self, trust: &Trust) -> Result<Facts, Error> {
        self.check_size()?;
        let consensus = self.consensus.as_ref().ok_or(Error::NoConsensus)?;
        let mut client = LightClient::new(trust, &consensus.bootstrap)?;
        for update in &consensus.updates {
            client.update(update, trust.now)?;
        }
        let mut finalized = BTreeSet::from_iter(consensus.finalized().map(|one| one.block_hash));
        let is_final = |finalized: &BTreeSet<B256>, header: &Bytes| {
            let hash = keccak256(header);
            if finalized.contains(&hash) { Ok(hash) } else { Err(Error::NotFinalized(hash)) }
        };
        for ancestor in &consensus.ancestors {
            is_final(&finalized, ancestor)?;
            finalized.insert(parent_hash(ancestor)?);
        }
        // Both ranges are built anew, so that they hold nothing but proven headers.
        let hasher = consensus.beacon_headers[0].mmr_proof.hashing_function;
        let mut range = Mmr::new(hasher);
        for proof in &self.headers {
            range.push(is_final(&finalized, &proof.header)?);
        }
        let (mmr_root, latest) = (consensus.range(hasher)[0].mmr_proof.root, client.finalized());
        let beacon = BeaconFact {
            network: trust.network.name.clone(),
            chain_id: trust.network.chain_id,
            slot: latest.beacon.slot,
            root: latest.beacon.root(),
            block_hash: latest.block_hash,
            mmr_root,
        };
        Ok(Facts {
            beacon_headers: consensus.headers_under(mmr_root)?,
            beacon: Some(beacon),
            ..self.facts_under(range.root())?
        })
    }
}

impl Consensus {
    /// One with no ancestors yet, whose beacon headers are in a range of this hash function.
    pub fn new(
        network: &Network,
        bootstrap: Bootstrap,
        updates: Vec<Update>,
        hasher: Hasher,
    ) -> Self {
        let mut consensus = Self {
            genesis_validators_root: network.genesis_validators_root,
            bootstrap,
            updates,
            ancestors: Vec::new(),
            beacon_headers: Vec::new(),
        };
        consensus.beacon_headers = consensus.range(hasher);
        consensus
    }

    /// The headers that the bootstrap and the updates claim to be finalized, by ascending slot.
    pub fn finalized(&self) -> impl DoubleEndedIterator<Item = &LightHeader> {
        let all =
            self.updates.iter().map(|update| &update.finalized).chain([&self.bootstrap.header]);
        BTreeMap::from_iter(all.map(|header| (header.beacon.slot, header))).into_values()
    }

    fn range(&self, hasher: Hasher) -> Vec<BeaconHeaderProof> {
        let mut range = Mmr::new(hasher);
        self.finalized().for_each(|header| range.push(header.beacon.root()));
        let proofs = self.finalized().zip((0..).map_while(|leaf| range.proof(leaf)));
        proofs
            .map(|(header, mmr_proof)| BeaconHeaderProof { header: header.beacon, mmr_proof })
            .collect()
    }

    pub(crate) fn check_size(&self) -> Result<(), Error> {
        let (updates, ancestors) = (Bundle::MAX_UPDATES, Bundle::MAX_ANCESTORS);
        // Only a signature ties a bundle to its network, and so the checkpoint to its age.
        let fits = (1..=updates).contains(&self.updates.len())
            && (1..=updates + 1).contains(&self.beacon_headers.len())
            && self.ancestors.len() <= ancestors;
        let cause = || {
            format!(
                "it must hold from 1 to {updates} updates with their headers, and at most {ancestors} ancestors"
            )
        };
        if fits { Ok(()) } else { Err(Error::Malformed { what: "bundle", cause: cause() }) }
    }

    pub(crate) fn has_root(&self, root: B256) -> bool {
        self.beacon_headers.first().is_some_and(|first| first.mmr_proof.root == root)
    }

    pub(crate) fn headers_under(&self, trusted_root: B256) -> Result<Vec<BeaconHeaderFact>, Error> {
        let verify = |BeaconHeaderProof { header, mmr_proof }: &BeaconHeaderProof| {
            mmr_proof.verify(trusted_root)?;
            match (mmr_proof.header_hash, header.root()) {
                (expected, root) if expected == root => {
                    Ok(BeaconHeaderFact { root, header: *header })
                }
                (expected, found) => Err(Error::InvalidHeaderHash { expected, found }),
            }
        };
        self.beacon_headers.iter().map(verify).collect()
    }
}
