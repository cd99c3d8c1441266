//! Verifies a bundle against a trusted root.

use alloc::{format, vec::Vec};

use alloy_primitives::{B256, Bytes, keccak256};
use alloy_rlp::{Decodable, Header, PayloadView, decode_exact, encode};
use alloy_trie::{EMPTY_ROOT_HASH, Nibbles, nodes::TrieNode, proof::verify_proof};

use crate::{
    AccountFact, AccountProof, Bundle, Consensus, Error, Facts, HeaderFact, HeaderProof,
    IndexProof, ReceiptFact, TransactionFact, bundle::VERSION,
};

/// The nibbles of the longest key of any trie.
const MAX_DEPTH: usize = 64;

impl Bundle {
    /// Checks every proof against the root of a mountain range that the caller trusts. The root of
    /// the beacon headers' range proves only those.
    pub fn verify(&self, trusted_root: B256) -> Result<Facts, Error> {
        self.check_size()?;
        if let Some(consensus) = self.consensus.as_ref().filter(|own| own.has_root(trusted_root)) {
            return Ok(Facts {
                beacon_headers: consensus.headers_under(trusted_root)?,
                ..Facts::default()
            });
        }
        // A bundle without headers would pass under any root.
        if self.headers.is_empty() {
            return Err(header_count());
        }
        self.facts_under(trusted_root)
    }

    pub(crate) fn check_size(&self) -> Result<(), Error> {
        if !(1..=VERSION).contains(&self.version) {
            return Err(Error::UnsupportedVersion(self.version));
        }
        if self.headers.len() > Self::MAX_HEADERS {
            return Err(header_count());
        }
        self.consensus.iter().try_for_each(Consensus::check_size)
    }

    pub(crate) fn facts_under(&self, trusted_root: B256) -> Result<Facts, Error> {
        let headers = all(&self.headers, |proof| proof.verify(trusted_root))?;
        let at = |number| {
            let header = headers.iter().find(|header| header.number == number);
            header.ok_or(Error::InvalidExecutionHeaderProof(number))
        };
        Ok(Facts {
            accounts: all(&self.accounts, |proof| proof.verify(at(proof.block_number)?))?,
            transactions: all(&self.transactions, |proof| {
                proof.transaction(at(proof.block_number)?)
            })?,
            receipts: all(&self.receipts, |proof| proof.receipt(at(proof.block_number)?))?,
            headers,
            ..Facts::default()
        })
    }
}

fn header_count() -> Error {
    let cause = format!("it must hold from 1 to {} headers", Bundle::MAX_HEADERS);
    Error::Malformed { what: "bundle", cause }
}

pub(crate) fn parent_hash(header: &[u8]) -> Result<B256, Error> {
    Fields::of("header", header)?.get(0)
}

fn all<P, F>(proofs: &[P], verify: impl Fn(&P) -> Result<F, Error>) -> Result<Vec<F>, Error> {
    proofs.iter().map(verify).collect()
}

impl HeaderProof {
    fn verify(&self, trusted_root: B256) -> Result<HeaderFact, Error> {
        self.mmr_proof.verify(trusted_root)?;
        let (expected, found) = (self.mmr_proof.header_hash, keccak256(&self.header));
        if found != expected {
            return Err(Error::InvalidHeaderHash { expected, found });
        }
        decode_header(&self.header)
    }
}

/// Reads the fields that every fork has, so that a fork which appends more changes nothing.
pub(crate) fn decode_header(rlp: &[u8]) -> Result<HeaderFact, Error> {
    let fields = Fields::of("header", rlp)?;
    Ok(HeaderFact {
        hash: keccak256(rlp),
        state_root: fields.get(3)?,
        transactions_root: fields.get(4)?,
        receipts_root: fields.get(5)?,
        number: fields.get(8)?,
        timestamp: fields.get(11)?,
    })
}

impl AccountProof {
    pub(crate) fn verify(&self, header: &HeaderFact) -> Result<AccountFact, Error> {
        let Self { address, account, .. } = *self;
        if header.state_root.is_zero() {
            return Err(Error::ZeroStateRoot(header.number));
        }
        if self.state_root != header.state_root {
            return Err(Error::InvalidStateRoot(header.number));
        }
        if !holds(header.state_root, keccak256(address), account.map(encode), &self.mpt_proof) {
            return Err(Error::InvalidAccountProof(address));
        }
        let storage_root = account.map_or(EMPTY_ROOT_HASH, |account| account.storage_root);
        for slot in &self.slots {
            let value = (!slot.slot_value.is_zero()).then(|| encode(slot.slot_value));
            if !holds(storage_root, keccak256(slot.slot_key), value, &slot.mpt_proof) {
                return Err(Error::InvalidStorageProof(address, slot.slot_key));
            }
        }
        let storage = self.slots.iter().map(|slot| (slot.slot_key, slot.slot_value)).collect();
        Ok(AccountFact { block_number: header.number, address, account, storage })
    }
}

impl IndexProof {
    fn transaction(&self, header: &HeaderFact) -> Result<TransactionFact, Error> {
        if !self.is_in(header.transactions_root) {
            return Err(Error::InvalidTxProof(header.number));
        }
        Ok(TransactionFact {
            block_number: header.number,
            tx_index: self.tx_index,
            tx_hash: keccak256(&self.encoded),
            tx_type: self.typed("transaction")?.0,
            encoded: self.encoded.clone(),
        })
    }

    fn receipt(&self, header: &HeaderFact) -> Result<ReceiptFact, Error> {
        if !self.is_in(header.receipts_root) {
            return Err(Error::InvalidReceiptProof(header.number));
        }
        let (tx_type, fields) = self.typed("receipt")?;
        Ok(ReceiptFact {
            block_number: header.number,
            tx_index: self.tx_index,
            tx_type,
            success: fields.get(0).ok(),
            cumulative_gas_used: fields.get(1)?,
            logs: fields.get(3)?,
        })
    }

    fn is_in(&self, root: B256) -> bool {
        holds(root, encode(self.tx_index), Some(self.encoded.to_vec()), &self.mpt_proof)
    }

    fn typed(&self, what: &'static str) -> Result<(u8, Fields<'_>), Error> {
        match &self.encoded[..] {
            [kind @ ..0x80, list @ ..] => Ok((*kind, Fields::of(what, list)?)),
            list => Ok((0, Fields::of(what, list)?)),
        }
    }
}

/// Whether the trie has `value` at `key`, or nothing there for `None`.
fn holds(root: B256, key: impl AsRef<[u8]>, value: Option<Vec<u8>>, nodes: &[Bytes]) -> bool {
    let key = Nibbles::unpack(key);
    // `verify_proof` panics on a longer path, and a crafted root can commit to one.
    nodes.iter().fold(0, |depth, node| depth_after(node, &key, depth)) <= MAX_DEPTH
        && verify_proof(root, key, value, nodes).is_ok()
}

/// The nibbles walked towards `key` after a node at `depth` and the nodes that stand inside it.
fn depth_after(mut node: &[u8], key: &Nibbles, depth: usize) -> usize {
    match TrieNode::decode(&mut node) {
        Ok(TrieNode::Leaf(leaf)) => depth + leaf.key.len(),
        Ok(TrieNode::Extension(next)) => depth_after(&next.child, key, depth + next.key.len()),
        Ok(TrieNode::Branch(branch)) => (branch.as_ref().children())
            .find_map(|(nibble, child)| child.filter(|_| key.get(depth) == Some(nibble)))
            .map_or(depth, |child| depth_after(child, key, depth + 1)),
        // A hash, whose node comes next, or something that `verify_proof` refuses.
        Ok(TrieNode::EmptyRoot) | Err(_) => depth,
    }
}

/// The items of an RLP list, and the name of what it should be.
struct Fields<'a>(&'static str, Vec<&'a [u8]>);

impl<'a> Fields<'a> {
    fn of(what: &'static str, mut rlp: &'a [u8]) -> Result<Self, Error> {
        match Header::decode_raw(&mut rlp) {
            Ok(PayloadView::List(items)) if rlp.is_empty() => Ok(Self(what, items)),
            _ => Err(Error::InvalidRlpDecode(what)),
        }
    }

    fn get<T: Decodable>(&self, index: usize) -> Result<T, Error> {
        let field = self.1.get(index).and_then(|item| decode_exact(item).ok());
        field.ok_or(Error::InvalidRlpDecode(self.0))
    }
}
