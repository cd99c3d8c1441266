//! Turns a node's answers into proofs. Every answer is checked against the block's hash or roots.

mod answer;
mod encoding;

use alloc::vec::Vec;

use alloy_consensus::Header;
use alloy_primitives::{Address, B256, Bytes, U64, U256, keccak256};
use alloy_rlp::encode;
use alloy_trie::{EMPTY_ROOT_HASH, HashBuilder, Nibbles, proof::ProofRetainer};
use serde::Deserialize;
use serde_json::Value;

use self::{answer::read, encoding::RpcReceipt};
use crate::{Account, AccountProof, Error, IndexProof, SlotProof, verify::decode_header};

/// The RLP header of an `eth_getBlockBy…` answer, checked against its `hash`.
pub fn header_rlp(block: &Value) -> Result<Bytes, Error> {
    let rlp = encode(read::<Header>("block", block)?);
    let (expected, found) = (read("block hash", &block["hash"])?, keccak256(&rlp));
    if found == expected {
        Ok(rlp.into())
    } else {
        Err(Error::InvalidHeaderHash { expected, found })
    }
}

/// The number in an RLP header.
#[doc(hidden)]
pub fn header_number(header: &[u8]) -> Option<u64> {
    <Header as alloy_rlp::Decodable>::decode(&mut &*header).ok().map(|header| header.number)
}

/// Only the trie nodes of a [`receipt`], as the contracts take them.
#[doc(hidden)]
pub fn receipt_proof(
    block: &Value,
    receipts: &Value,
    transaction_index: u64,
) -> Result<Vec<Bytes>, Error> {
    Ok(receipt(block, receipts, transaction_index)?.mpt_proof)
}

/// One receipt of an `eth_getBlockReceipts` answer, checked against the block's `receiptsRoot`.
pub fn receipt(block: &Value, receipts: &Value, index: u64) -> Result<IndexProof, Error> {
    receipt_trie(block, receipts, index)?.into_proof()
}

/// How many of the receipts, from the first on, the block's `receiptsRoot` vouches for.
#[doc(hidden)]
pub fn receipt_count(block: &Value, receipts: &Value) -> Result<usize, Error> {
    Ok(receipt_trie(block, receipts, 0)?.values.len())
}

fn receipt_trie(block: &Value, receipts: &Value, index: u64) -> Result<Trie, Error> {
    let header: Header = read("block", block)?;
    let not_a_list = || Error::Malformed { what: "receipts", cause: "they are not a list".into() };
    without_state_sync(receipts.as_array().ok_or_else(not_a_list)?, |receipts| {
        let encoded = |receipt| Ok(read::<RpcReceipt>("receipts", receipt)?.encoded());
        let values = receipts.iter().map(encoded).collect::<Result<_, Error>>()?;
        Trie::new(header.number, header.receipts_root, values, index, Error::InvalidReceiptProof)
    })
}

/// One transaction of a block that was fetched with its full transactions.
///
/// Types 0 to 4, 0x7B, 0x7D and 0x7E are encoded from their fields. Each transaction of another type,
/// such as Polygon's 0x7F, needs its `eth_getRawTransactionByHash` answer in a field `raw`.
pub fn transaction(block: &Value, index: u64) -> Result<IndexProof, Error> {
    let header: Header = read("block", block)?;
    let listed = block["transactions"].as_array().map_or(&[][..], Vec::as_slice);
    let trie = without_state_sync(listed, |transactions| {
        let values = transactions.iter().map(encoding::transaction).collect::<Result<_, _>>()?;
        Trie::new(header.number, header.transactions_root, values, index, Error::InvalidTxProof)
    });
    trie?.into_proof()
}

/// Whether [`transaction`] needs this one's `raw` field.
#[doc(hidden)]
pub fn needs_raw(transaction: &Value) -> bool {
    encoding::kind(transaction).is_ok_and(|kind| !encoding::is_known(kind))
}

/// Before type 0x7F, Polygon's nodes list a last transaction and receipt from the zero address that
/// neither trie holds. Only the root can tell whether to leave one out.
fn without_state_sync(
    listed: &[Value],
    build: impl Fn(&[Value]) -> Result<Trie, Error>,
) -> Result<Trie, Error> {
    let is_state_sync = |last: &Value| {
        encoding::kind(last) == Ok(0) && read("sender", &last["from"]) == Ok(Address::ZERO)
    };
    match listed.split_last() {
        Some((last, rest)) if is_state_sync(last) => build(rest).or_else(|_| build(listed)),
        _ => build(listed),
    }
}

/// An account and its `slots`, from the `eth_getProof` answer for them at the block of this RLP
/// header.
pub fn account(
    header: &[u8],
    address: Address,
    slots: &[B256],
    answer: &Value,
) -> Result<AccountProof, Error> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Answer {
        nonce: U64,
        balance: U256,
        storage_hash: B256,
        code_hash: B256,
        account_proof: Vec<Bytes>,
        storage_proof: Vec<Slot>,
    }
    #[derive(Deserialize)]
    struct Slot {
        value: U256,
        proof: Vec<Bytes>,
    }
    let (header, answer) = (decode_header(header)?, read::<Answer>("account proof", answer)?);
    if let Some(unanswered) = slots.get(answer.storage_proof.len()) {
        return Err(Error::InvalidStorageProof(address, *unanswered));
    }
    let start = answer.account_proof.first().map_or(EMPTY_ROOT_HASH, keccak256);
    if start != header.state_root && !header.state_root.is_zero() {
        return Err(Error::InvalidStateRoot(header.number));
    }
    let slots = slots.iter().zip(answer.storage_proof).map(|(key, slot)| SlotProof {
        slot_key: *key,
        slot_value: slot.value,
        mpt_proof: hashed(slot.proof),
    });
    let mut proof = AccountProof {
        block_number: header.number,
        state_root: header.state_root,
        address,
        account: Some(Account {
            nonce: answer.nonce.to(),
            balance: answer.balance,
            storage_root: answer.storage_hash,
            code_hash: answer.code_hash,
        }),
        mpt_proof: hashed(answer.account_proof),
        slots: slots.collect(),
    };
    // Nodes differ in the fields that they give an absent account, so only the trie can tell.
    if proof.verify(&header) == Err(Error::InvalidAccountProof(address)) {
        proof.account = None;
    }
    proof.verify(&header)?;
    Ok(proof)
}

/// Drops the inline nodes: those under 32 bytes, which their parents embed.
fn hashed(nodes: impl IntoIterator<Item = Bytes>) -> Vec<Bytes> {
    let kept =
        nodes.into_iter().enumerate().filter(|(depth, node)| *depth == 0 || node.len() >= 32);
    kept.map(|(_, node)| node).collect()
}

/// The transactions or receipts of a block, with the nodes on the way to one index.
struct Trie {
    block_number: u64,
    values: Vec<Bytes>,
    index: u64,
    nodes: Vec<Bytes>,
}

impl Trie {
    /// Fails with `mismatch` unless the trie of `values` has this `root`.
    fn new(
        block_number: u64,
        root: B256,
        values: Vec<Bytes>,
        index: u64,
        mismatch: fn(u64) -> Error,
    ) -> Result<Self, Error> {
        let key = |index: u64| Nibbles::unpack(encode(index));
        let mut leaves: Vec<_> = (0..).map(key).zip(&values).collect();
        leaves.sort_unstable_by_key(|(key, _)| *key);
        let retainer = ProofRetainer::new([key(index)].into());
        let mut trie = HashBuilder::default().with_proof_retainer(retainer);
        for (key, value) in leaves {
            trie.add_leaf(key, value);
        }
        if trie.root() != root {
            return Err(mismatch(block_number));
        }
        let nodes = trie.take_proof_nodes().into_nodes_sorted().into_iter().map(|(_, node)| node);
        Ok(Self { block_number, values, index, nodes: hashed(nodes) })
    }

    fn into_proof(self) -> Result<IndexProof, Error> {
        let Self { block_number, values, index, nodes } = self;
        let encoded = usize::try_from(index).ok().and_then(|index| values.into_iter().nth(index));
        let encoded = encoded.ok_or(Error::NoSuchTransaction(index))?;
        Ok(IndexProof { block_number, tx_index: index, encoded, mpt_proof: nodes })
    }
}
