//! All networks' books and the L1's info tree, as their logs give them. It does no I/O.

use std::collections::{BTreeMap, HashMap};

use alloy_primitives::{B256, Bytes, KECCAK256_EMPTY, keccak256};
use alloy_sol_types::{SolEvent, SolValue};
use crosstie_chain::{Header, Log};

use super::{
    Leaf, Proof, Token, Tree,
    abi::{
        BridgeEvent, CertificatePublished, Claim, NewWrappedToken, UpdateL1InfoTree, VerifyBatches,
        VerifyBatchesTrustedAggregator,
    },
    book::{Balances, Book, Closing, Spot, rewind},
    global_index,
    leaf::split_index,
};

/// How many of the latest info leaves are read one by one when a search finds nothing.
const RECENT: usize = 256;
/// The highest rollup id that is followed.
const MAX_ROLLUPS: u32 = 4096;

/// A leaf of the L1's info tree.
#[derive(Clone, Copy, Debug)]
pub(super) struct InfoLeaf {
    pub(super) previous_block_hash: B256,
    pub(super) mainnet: B256,
    pub(super) rollup: B256,
}

impl InfoLeaf {
    pub(super) fn global_exit_root(&self) -> B256 {
        keccak256((self.mainnet, self.rollup).abi_encode())
    }
}

/// A piece of a certificate, as the devnet publishes it on the L1: the certificate's id, the index of its
/// first exit, its number of exits, the place of this piece among them, and this piece's exits, packed.
pub(super) type Part = (B256, u32, u32, u32, Bytes);

#[derive(Default)]
pub(super) struct Ledger {
    pub(super) books: BTreeMap<u32, Book>,
    pub(super) info: Vec<(Spot, InfoLeaf)>,
    /// Each rollup's exit root after each settlement.
    settlements: Vec<(Spot, Vec<B256>)>,
    /// Positions in `settlements`, by rollup exit root.
    rollup_roots: HashMap<B256, usize>,
    parts: Vec<(Spot, (u32, Part))>,
    metadata: HashMap<B256, Bytes>,
}

fn read<E: SolEvent>(log: &Log) -> Option<E> {
    (log.topics.first() == Some(&E::SIGNATURE_HASH))
        .then(|| E::decode_log_data(&log.content()).ok())?
}

impl Ledger {
    pub(super) fn new(networks: impl Iterator<Item = u32>) -> Self {
        let books = networks.map(|id| (id, Book::default())).collect();
        Self { books, metadata: [(KECCAK256_EMPTY, Bytes::new())].into(), ..Self::default() }
    }

    fn book(&mut self, network: u32) -> &mut Book {
        self.books.entry(network).or_default()
    }

    /// Takes in a log of a network's bridge. An error means that earlier logs are missing.
    pub(super) fn apply_bridge(
        &mut self,
        network: u32,
        header: &Header,
        log: &Log,
    ) -> Result<(), String> {
        let spot = spot(header, log);
        if let Some(event) = read::<BridgeEvent>(log) {
            let (leaf, expected) = (Leaf::from(&event), self.book(network).deposit_count());
            if event.depositCount != expected {
                return Err(format!(
                    "the logs of network {network} have its leaf {} and not its leaf {expected}; use a node that has all of the bridge's logs, or lower --agglayer-from-block",
                    event.depositCount
                ));
            }
            self.metadata.insert(leaf.metadata_hash, event.metadata);
            self.book(network).deposit(spot, leaf);
        } else if let Some(event) = read(log) {
            self.book(network).claim(spot, event);
        } else if let Some(event) = read::<NewWrappedToken>(log) {
            self.book(network).mappings.push((spot, event));
        }
        Ok(())
    }

    /// Takes in a log of the L1's root manager.
    pub(super) fn apply_roots(&mut self, header: &Header, log: &Log) {
        if let Some(UpdateL1InfoTree { mainnetExitRoot: mainnet, rollupExitRoot: rollup }) =
            read(log)
        {
            self.info.push((
                spot(header, log),
                InfoLeaf { previous_block_hash: header.parent_hash, mainnet, rollup },
            ));
        }
    }

    /// Takes in a log of the rollup manager.
    pub(super) fn apply_manager(&mut self, header: &Header, log: &Log) {
        let trusted =
            read(log).map(|event: VerifyBatchesTrustedAggregator| (event.rollupID, event.exitRoot));
        let settled = trusted
            .or_else(|| read(log).map(|event: VerifyBatches| (event.rollupID, event.exitRoot)));
        if let Some((id @ 1..=MAX_ROLLUPS, root)) = settled {
            let mut roots =
                self.settlements.last().map(|(_, roots)| roots.clone()).unwrap_or_default();
            roots.resize(roots.len().max(id as usize), B256::ZERO);
            roots[id as usize - 1] = root;
            self.rollup_roots
                .entry(Tree::from_iter(roots.iter().copied()).root())
                .or_insert(self.settlements.len());
            self.settlements.push((spot(header, log), roots));
        } else if let Some(CertificatePublished { rollupID, data }) = read(log)
            && let Ok(part) = Part::abi_decode_params(&data)
        {
            self.parts.push((spot(header, log), (rollupID, part)));
            self.close();
        }
    }

    /// Forgets a network's blocks from this one on.
    pub(super) fn rewind(&mut self, network: u32, block: u64) {
        self.book(network).rewind(block);
        if network == 0 {
            rewind(&mut self.info, block);
            rewind(&mut self.settlements, block);
            rewind(&mut self.parts, block);
            self.rollup_roots.retain(|_, at| *at < self.settlements.len());
            self.close();
        }
    }

    /// Gives each book the first certificate of which every piece is there.
    fn close(&mut self) {
        for (network, book) in &mut self.books {
            let (mut exits, mut closing) = (Vec::new(), None);
            for (spot, (_, (id, first, total, offset, packed))) in
                self.parts.iter().filter(|(_, (own, _))| own == network)
            {
                // A publication that was cut short starts again from its first piece.
                exits.truncate(*offset as usize);
                exits.extend(packed.as_chunks().0.iter().map(|bytes| (*spot, Leaf::unpack(bytes))));
                if exits.len() == *total as usize {
                    closing = Some(Closing { id: *id, first: *first, exits });
                    break;
                }
            }
            book.close(closing);
        }
    }

    /// The bytes behind a leaf's metadata hash, if any deposit has had them.
    pub(super) fn metadata(&self, hash: B256) -> Option<&Bytes> {
        self.metadata.get(&hash)
    }

    pub(super) fn leaf(&self, source: u32, index: u32) -> Option<&(Spot, Leaf)> {
        self.books.get(&source)?.leaf(index)
    }

    /// The exit root with which a rollup last settled; zero if it has not.
    pub(super) fn settled_root(&self, network: u32) -> B256 {
        self.settlements
            .last()
            .and_then(|(_, roots)| roots.get(network as usize - 1))
            .copied()
            .unwrap_or_default()
    }

    fn rollups_of(&self, info: usize) -> Option<&[B256]> {
        Some(&self.settlements[*self.rollup_roots.get(&self.info.get(info)?.1.rollup)?].1)
    }

    /// How many leaves of `source` an info leaf covers; `None` if its root is not of that tree.
    pub(super) fn covered(&self, info: usize, source: u32) -> Option<u32> {
        let (_, leaf) = self.info.get(info)?;
        let root = match source.checked_sub(1) {
            None => leaf.mainnet,
            Some(_) if leaf.rollup.is_zero() => B256::ZERO,
            Some(rollup) => {
                self.rollups_of(info)?.get(rollup as usize).copied().unwrap_or_default()
            }
        };
        self.books.get(&source)?.count_under(root)
    }

    pub(super) fn covers(&self, info: usize, source: u32, index: u32) -> bool {
        self.covered(info, source).is_some_and(|count| count > index)
    }

    /// The first info leaf that covers a leaf.
    pub(super) fn first_covering(&self, source: u32, index: u32) -> Option<usize> {
        let (mut low, mut high, mut found) = (0, self.info.len(), None);
        while low < high {
            let middle = low.midpoint(high);
            match (middle..high).find_map(|at| Some((at, self.covered(at, source)?))) {
                Some((at, count)) if count <= index => low = at + 1,
                other => (found, high) = (other.map(|(at, _)| at).or(found), middle),
            }
        }
        // A dev chain that was rewound after it settled can have counts that go down.
        let mut recent = self.info.len().saturating_sub(RECENT)..self.info.len();
        found.or_else(|| recent.find(|at| self.covers(*at, source, index)))
    }

    /// A leaf's proof in its own tree, and that tree's among the rollups, under an info leaf that covers it.
    pub(super) fn proofs(&self, info: usize, source: u32, index: u32) -> Option<[Proof; 2]> {
        let count = self.covered(info, source).filter(|count| *count > index)?;
        let among_rollups = match source.checked_sub(1) {
            None => Proof::default(),
            Some(rollup) => {
                let tree = Tree::from_iter(self.rollups_of(info)?.iter().copied());
                tree.proof(rollup, tree.count())
            }
        };
        Some([self.books[&source].tree.proof(index, count), among_rollups])
    }

    /// The arguments that claim a leaf under an info leaf.
    pub(super) fn claim(&self, info: usize, source: u32, index: u32) -> Option<Claim> {
        let ((_, leaf), [local, rollup]) =
            (self.leaf(source, index)?, self.proofs(info, source, index)?);
        Some(Claim {
            localProof: local,
            rollupProof: rollup,
            globalIndex: global_index(source, index),
            mainnetExitRoot: self.info[info].1.mainnet,
            rollupExitRoot: self.info[info].1.rollup,
            originNetwork: leaf.origin.network,
            originAddress: leaf.origin.address,
            destinationNetwork: leaf.destination_network,
            destinationAddress: leaf.destination,
            amount: leaf.amount,
            metadata: self.metadata(leaf.metadata_hash)?.clone(),
        })
    }

    /// What a network has received over the bridge.
    pub(super) fn received(&self, network: u32) -> Balances {
        let mut balances = Balances { network, left: BTreeMap::new() };
        for (_, claim) in &self.books[&network].claims {
            let (source, index) = split_index(claim.globalIndex);
            // Only the leaf tells a message, whose value is ether, from an asset.
            let token = match self.leaf(source, index) {
                Some((_, leaf)) if leaf.origin.address == claim.originAddress => leaf.token(),
                _ => Token { network: claim.originNetwork, address: claim.originAddress },
            };
            let left = balances.left.entry(token).or_default();
            *left = left.saturating_add(claim.amount);
        }
        balances
    }

    /// What a network may take out after all its leaves; or the first leaf that it cannot pay, and why.
    pub(super) fn balances(&self, network: u32) -> Result<Balances, (u32, String)> {
        let mut balances = self.received(network);
        for (index, (_, leaf)) in self.books[&network].leaves() {
            balances.take(leaf).map_err(|why| (index, why))?;
        }
        Ok(balances)
    }
}

fn spot(header: &Header, log: &Log) -> Spot {
    Spot {
        block: header.number,
        position: log.log_index,
        timestamp: header.timestamp,
        transaction: log.transaction_hash,
    }
}
