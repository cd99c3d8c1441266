//! The calls that carry a proven lane's proofs: of messages, and of one that was not delivered.

use alloy_primitives::{B256, Bytes, U256, keccak256};
use alloy_sol_types::SolValue;
use crosstie_artifacts::abi::lane::relayCompressedCall;
use crosstie_chain::{Call, Chain, Error as ChainError, Log, Receipt};
use crosstie_proof::{
    build,
    onchain::{InclusionProof, expireMessageCall, relayMessagesCall},
};
use crosstie_protocol::Sent;
use fastlz_rs::{CompressState, CompressionLevel};
use serde::Deserialize;
use serde_json::json;

use super::{
    attesters::{Attested, Unproven, unusable},
    lane::ProvenLane,
};

/// The most calldata that a node's pool takes: 128 KiB, less the rest of a transaction.
const MAX_CALLDATA: usize = 128 * 1024 - 256;
/// Above this size a proof is compressed, since some pools take less than most.
const COMPRESS_ABOVE: usize = 64 * 1024;

impl ProvenLane {
    /// The call that proves one receipt, and delivers these messages of it.
    pub(super) fn relay(
        &self,
        block: &Attested,
        messages: &[&Sent],
        destination: &Chain,
    ) -> Result<Call, Unproven> {
        let gone =
            || ChainError::Inconsistent(messages.first().map_or(0, |sent| sent.id.block_number));
        let position = |receipt: &Receipt, sent: &Sent| {
            let is_it = |log: &Log| {
                log.sent(sent.id.origin, sent.id.chain_id.to(), sent.id.timestamp).as_ref()
                    == Some(sent)
            };
            receipt
                .logs
                .iter()
                .position(|log| log.log_index == sent.id.log_index && is_it(log))
                .map(U256::from)
        };
        let mut receipts = block.parsed.iter().enumerate();
        let found = receipts.find_map(|(index, receipt)| {
            Some((
                index,
                messages.iter().map(|sent| position(receipt, sent)).collect::<Option<Vec<_>>>()?,
            ))
        });
        let (index, positions) = found.ok_or_else(gone)?;
        let nodes = build::receipt_proof(&block.block, &block.receipts, index as u64)
            .map_err(|error| unusable(block.header.chainId, &error))?;
        let proof = InclusionProof {
            header: block.header.clone(),
            transactionIndex: U256::from(index),
            nodes,
        };
        let mut call = Call::new(self.inbox, &relayMessagesCall { proof, positions });
        if call.data.len() > COMPRESS_ABOVE && self.expiry_period.is_some() {
            let compressed = CompressState::new()
                .compress_to_vec(&call.data[4..], CompressionLevel::Level1)
                .expect("a vector has room for any output");
            call = Call::new(self.inbox, &relayCompressedCall { arguments: compressed.into() });
        }
        match call.data.len() {
            size if size > MAX_CALLDATA && !destination.is_dev => Err(Unproven::TooLarge(size)),
            _ => Ok(call),
        }
    }

    /// The call that expires a message on its source, by a block of its destination after `deadline`.
    pub(super) async fn expiry(
        &self,
        hash: B256,
        deadline: u64,
        [source, destination]: [&Chain; 2],
    ) -> Result<Call, Unproven> {
        let (rpc, head) = (&destination.rpc, destination.rpc.head().await?);
        if head.timestamp <= deadline {
            let id = destination.id;
            return Err(Unproven::Because(format!(
                "chain {id} has no block after the deadline yet"
            )));
        }
        // Attesters sign only blocks that are old enough, and a node keeps only recent states.
        let first = rpc.first_block_since(deadline + 1).await?;
        let finalized = rpc.finalized().await.map_or(0, |header| header.number);
        let mut numbers = vec![head.number, finalized.max(first), first];
        numbers.dedup();
        let mut outcome = Err(ChainError::MissingBlock(first).into());
        for number in numbers {
            outcome = self.expiry_at(hash, number, [source, destination]).await;
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    async fn expiry_at(
        &self,
        hash: B256,
        number: u64,
        [source, destination]: [&Chain; 2],
    ) -> Result<Call, Unproven> {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Account {
            account_proof: Vec<Bytes>,
            storage_proof: Vec<Slot>,
        }
        #[derive(Deserialize)]
        struct Slot {
            proof: Vec<Bytes>,
        }
        let (header, block) = self.attesters.header(number, [destination, source]).await?;
        // The messenger's `deliverySlot`.
        let slot = keccak256((hash, U256::ZERO).abi_encode());
        let params = json!([self.messenger, [slot], { "blockHash": block["hash"] }]);
        let mut account: Account = match destination.rpc.call("eth_getProof", params).await {
            Err(error) if !error.is_transient() => {
                return Err(Unproven::Because(format!(
                    "the node of chain {} gives no proof of its block {number} ({error}); use an archive node",
                    destination.id
                )));
            }
            answer => answer?,
        };
        let call = expireMessageCall {
            messageHash: hash,
            header,
            accountNodes: account.account_proof,
            storageNodes: account.storage_proof.pop().map(|slot| slot.proof).unwrap_or_default(),
        };
        Ok(Call::new(self.messenger, &call))
    }
}
