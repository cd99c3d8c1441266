//! Attestations for `HeaderOracle`: of one block, or of a range as a Merkle mountain range.

use alloy_primitives::{B256, hex};
use crosstie_proof::{
    mmr::{Hasher, Mmr},
    onchain::{block_attestation, history_attestation},
};
use serde_json::{Value, json};

use super::{Prover, Refusal, refusal::SIGNATURES, source};

/// The most blocks in one history.
pub(super) const MAX_HISTORY: u64 = 4096;

impl Prover {
    pub(super) async fn sign_block(&self, chain: u64, number: u64) -> Result<Value, Refusal> {
        let source = self.source(chain)?;
        let hash = source.agreed(chain, number, source.heights().await?).await?;
        self.commit_to(chain, number, &[hash])?;
        self.attest(chain, "block", block_attestation(chain, number, hash), json!({ "hash": hash }))
    }

    pub(super) async fn sign_history(
        &self,
        chain: u64,
        first: u64,
        last: u64,
    ) -> Result<Value, Refusal> {
        let source = self.source(chain)?;
        let hash = source.agreed(chain, last, source.heights().await?).await?;
        let read = |rpc| source::ancestry(rpc, first, last, hash);
        let hashes = source.ask_any(self.store.metrics(), read).await?;
        self.commit_to(chain, first, &hashes)?;
        let mut history = Mmr::new(Hasher::Keccak);
        hashes.into_iter().for_each(|hash| history.push(hash));
        let (count, root) = (history.elements_count(), history.root());
        let fields = json!({ "firstBlock": first, "elementsCount": count, "root": root });
        self.attest(chain, "history", history_attestation(chain, first, count, root), fields)
    }

    fn attest(
        &self,
        chain: u64,
        kind: &str,
        digest: B256,
        mut fields: Value,
    ) -> Result<Value, Refusal> {
        fields["attester"] = self.config.signer.address().to_string().into();
        fields["signature"] = hex::encode_prefixed(self.sign(digest)?).into();
        self.store.metrics().add(SIGNATURES, &[("chain", &chain), ("kind", &kind)], 1);
        Ok(fields)
    }
}
