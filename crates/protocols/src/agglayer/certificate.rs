//! A certificate: what a network tells the Agglayer of its new exits and of those that it claimed.
//!
//! It is written as aggkit writes it, and also read as the Agglayer's node writes it.

#![allow(missing_docs, reason = "named as in the JSON")]

use alloy_primitives::{Address, B256, Keccak256, Signature, U256, keccak256};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Value, json};

use super::{Leaf, Proof, Token, root_of};

/// A certificate.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Certificate {
    pub network_id: u32,
    pub height: u64,
    pub prev_local_exit_root: B256,
    pub new_local_exit_root: B256,
    #[serde(deserialize_with = "list_or_null")]
    pub bridge_exits: Vec<BridgeExit>,
    #[serde(default)]
    pub imported_bridge_exits: Option<Vec<ImportedExit>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub metadata: Option<B256>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub custom_chain_data: Option<Value>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub aggchain_data: Option<Value>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub l1_info_tree_leaf_count: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signature: Option<LegacySignature>,
}

/// An exit, in the form of a certificate.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(from = "ExitJson", into = "ExitJson")]
pub struct BridgeExit(pub Leaf);

#[derive(Serialize, Deserialize)]
struct ExitJson {
    leaf_type: LeafType,
    token_info: TokenInfo,
    dest_network: u32,
    dest_address: Address,
    #[serde(with = "decimal")]
    amount: U256,
    /// The hash that the leaf holds, or nothing for that of no bytes.
    #[serde(serialize_with = "bare_hex")]
    metadata: Option<B256>,
}

#[derive(PartialEq, Serialize, Deserialize)]
enum LeafType {
    Transfer,
    Message,
}

#[derive(Serialize, Deserialize)]
struct TokenInfo {
    origin_network: u32,
    origin_token_address: Address,
}

/// Another network's exit that this one claimed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ImportedExit {
    pub bridge_exit: BridgeExit,
    pub claim_data: ClaimData,
    pub global_index: GlobalIndex,
}

/// The proofs of an imported exit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum ClaimData {
    Mainnet {
        proof_leaf_mer: RootedProof,
        proof_ger_l1root: RootedProof,
        l1_leaf: InfoLeaf,
    },
    Rollup {
        proof_leaf_ler: RootedProof,
        proof_ler_rer: RootedProof,
        proof_ger_l1root: RootedProof,
        l1_leaf: InfoLeaf,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RootedProof {
    pub root: B256,
    pub proof: Siblings,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Siblings {
    pub siblings: Box<Proof>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct InfoLeaf {
    pub l1_info_tree_index: u32,
    pub rer: B256,
    pub mer: B256,
    pub inner: InfoLeafInner,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct InfoLeafInner {
    pub global_exit_root: B256,
    pub block_hash: B256,
    pub timestamp: u64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct GlobalIndex {
    pub mainnet_flag: bool,
    pub rollup_index: u32,
    pub leaf_index: u32,
}

/// The signature of certificates from before the multisig.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct LegacySignature {
    pub r: U256,
    pub s: U256,
    pub odd_y_parity: bool,
}

impl Certificate {
    /// Its exits, in the order in which they join the tree.
    pub fn leaves(&self) -> Vec<Leaf> {
        self.bridge_exits.iter().map(|exit| exit.0).collect()
    }

    /// The exits that it imports.
    pub fn imported(&self) -> &[ImportedExit] {
        self.imported_bridge_exits.as_deref().unwrap_or_default()
    }

    /// How many exits it imports.
    pub fn imported_count(&self) -> usize {
        self.imported().len()
    }

    /// The hash by which the Agglayer knows it.
    pub fn id(&self) -> B256 {
        hash_all([
            &self.network_id.to_be_bytes()[..],
            &self.height.to_be_bytes(),
            &self.prev_local_exit_root.0,
            &self.new_local_exit_root.0,
            &hash_all(self.bridge_exits.iter().map(|exit| exit.0.hash())).0,
            &hash_all(self.imported().iter().map(ImportedExit::hash)).0,
            &self.metadata.unwrap_or_default().0,
        ])
    }

    /// What the multisig signs.
    pub fn digest(&self) -> B256 {
        let imports = self.imported().iter();
        let imports = imports.flat_map(|one| [one.global_index.word(), one.bridge_exit.0.hash()]);
        hash_all([
            &self.new_local_exit_root[..],
            &hash_all(imports).0,
            &self.height.to_le_bytes(),
            &B256::ZERO.0,
            &self.id().0,
        ])
    }

    /// Makes `signature`, of the [digest](Self::digest), the multisig's only one.
    pub fn set_signature(&mut self, signature: Signature) {
        let signature = alloy_primitives::hex::encode(signature.as_bytes());
        let multisig = json!({ "signatures": [{ "index": 0, "signature": signature }] });
        self.aggchain_data = Some(json!({ "aggchain_data_multisig": { "multisig": multisig } }));
    }

    /// Who made the multisig's first signature.
    pub fn signer(&self) -> Option<Address> {
        let multisig = &self.aggchain_data.as_ref()?["aggchain_data_multisig"]["multisig"];
        let signature: Signature = multisig["signatures"][0]["signature"].as_str()?.parse().ok()?;
        signature.recover_address_from_prehash(&self.digest()).ok()
    }

    /// What was signed before the multisig.
    pub fn legacy_digest(&self) -> B256 {
        let indices = self.imported().iter().map(|one| keccak256(one.global_index.word()));
        hash_all([self.new_local_exit_root, hash_all(indices)])
    }

    /// Who signed the [legacy digest](Self::legacy_digest).
    pub fn legacy_signer(&self) -> Option<Address> {
        let LegacySignature { r, s, odd_y_parity } = self.signature?;
        Signature::new(r, s, odd_y_parity).recover_address_from_prehash(&self.legacy_digest()).ok()
    }
}

impl ImportedExit {
    /// Its proofs from the exit up to the L1 info tree, and its leaf in that tree.
    fn path(&self) -> (Vec<&RootedProof>, &InfoLeaf) {
        match &self.claim_data {
            ClaimData::Mainnet { proof_leaf_mer, proof_ger_l1root, l1_leaf } => {
                (vec![proof_leaf_mer, proof_ger_l1root], l1_leaf)
            }
            ClaimData::Rollup { proof_leaf_ler, proof_ler_rer, proof_ger_l1root, l1_leaf } => {
                (vec![proof_leaf_ler, proof_ler_rer, proof_ger_l1root], l1_leaf)
            }
        }
    }

    fn hash(&self) -> B256 {
        let (proofs, info) = self.path();
        let proofs =
            proofs.iter().map(|one| hash_all([&one.root].into_iter().chain(&*one.proof.siblings)));
        let claim = hash_all(proofs.chain([info.hash()]));
        hash_all([self.bridge_exit.0.hash(), claim, keccak256(self.global_index.word())])
    }

    /// Whether its proofs lead from the exit to the L1 info root that it names.
    pub fn is_proven(&self) -> bool {
        let ((proofs, info), index) = (self.path(), self.global_index);
        let leads =
            |one: &RootedProof, leaf, index| root_of(leaf, index, &one.proof.siblings) == one.root;
        let (under_its_root, top) = match (index.mainnet_flag, &proofs[1..]) {
            (true, [top]) => (proofs[0].root == info.mer, top),
            (false, [rollups, top]) => {
                let is_listed = leads(rollups, proofs[0].root, index.rollup_index);
                (is_listed && rollups.root == info.rer, top)
            }
            _ => return false,
        };
        under_its_root
            && leads(proofs[0], self.bridge_exit.0.hash(), index.leaf_index)
            && hash_all([info.mer, info.rer]) == info.inner.global_exit_root
            && leads(top, info.hash(), info.l1_info_tree_index)
    }
}

impl InfoLeaf {
    fn hash(&self) -> B256 {
        let InfoLeafInner { global_exit_root, block_hash, timestamp } = self.inner;
        hash_all([&global_exit_root[..], &block_hash.0, &timestamp.to_be_bytes()])
    }
}

impl GlobalIndex {
    /// The index in little-endian order.
    fn word(self) -> B256 {
        let above = if self.mainnet_flag { 1 << 32 } else { u128::from(self.rollup_index) };
        U256::from(above << 32 | u128::from(self.leaf_index)).to_le_bytes().into()
    }
}

impl From<ExitJson> for BridgeExit {
    fn from(exit: ExitJson) -> Self {
        let TokenInfo { origin_network: network, origin_token_address: address } = exit.token_info;
        Self(Leaf {
            is_message: exit.leaf_type == LeafType::Message,
            origin: Token { network, address },
            destination_network: exit.dest_network,
            destination: exit.dest_address,
            amount: exit.amount,
            metadata_hash: exit.metadata.unwrap_or(alloy_primitives::KECCAK256_EMPTY),
        })
    }
}

impl From<BridgeExit> for ExitJson {
    fn from(BridgeExit(leaf): BridgeExit) -> Self {
        let Token { network: origin_network, address: origin_token_address } = leaf.origin;
        Self {
            leaf_type: if leaf.is_message { LeafType::Message } else { LeafType::Transfer },
            token_info: TokenInfo { origin_network, origin_token_address },
            dest_network: leaf.destination_network,
            dest_address: leaf.destination,
            amount: leaf.amount,
            metadata: Some(leaf.metadata_hash)
                .filter(|hash| *hash != alloy_primitives::KECCAK256_EMPTY),
        }
    }
}

fn hash_all(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> B256 {
    let mut hasher = Keccak256::new();
    parts.into_iter().for_each(|part| hasher.update(part));
    hasher.finalize()
}

fn list_or_null<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<BridgeExit>, D::Error> {
    Option::deserialize(input).map(Option::unwrap_or_default)
}

fn bare_hex<S: serde::Serializer>(hash: &Option<B256>, out: S) -> Result<S::Ok, S::Error> {
    hash.map(alloy_primitives::hex::encode).serialize(out)
}

/// An amount in quotes: written in decimal, and also read in hex.
pub(super) mod decimal {
    use alloy_primitives::U256;
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub(crate) fn serialize<S: Serializer>(amount: &U256, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(amount)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<U256, D::Error> {
        match String::deserialize(input)?.as_str() {
            "" | "0x" => Err(D::Error::custom("an amount has no digits")),
            digits => digits.parse().map_err(D::Error::custom),
        }
    }
}
