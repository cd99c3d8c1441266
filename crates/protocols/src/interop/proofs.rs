//! The calls that carry a proven lane's proofs: of messages, and of one that was not delivered.

use std::sync::Arc;

use alloy_primitives::{B256, U256, keccak256};
use alloy_sol_types::SolValue;
use crosstie_artifacts::abi::lane::relayCompressedCall;
use crosstie_chain::{Call, Chain, Error as ChainError, Log, Receipt};
use crosstie_proof::{
    build,
    onchain::{InclusionProof, expireMessageCall, relayMessagesCall},
};
use crosstie_protocol::Sent;
use fastlz_rs::{CompressState, CompressionLevel};

use super::{blocks::Believed, lane::ProvenLane};
use crate::sources::{Unproven, unusable};

/// The most calldata that a node's pool takes: 128 KiB, less the rest of a transaction.
const MAX_CALLDATA: usize = 128 * 1024 - 256;
/// Above this size a proof is compressed, since some pools take less than most.
const COMPRESS_ABOVE: usize = 64 * 1024;

impl ProvenLane {
    /// What a believer needs in order to believe the block of a log. The route starts at the log's chain.
    pub(super) async fn block_of(
        &self,
        log: &Log,
        route: [&Chain; 2],
    ) -> Result<Arc<Believed>, Unproven> {
        let fetch = async {
            match self.source(route).await? {
                source if source.address == self.oracle => {
                    self.sources.attested(source, log.block_number).await
                }
                source => self.sources.block(source, log.block_number).await,
            }
        };
        self.blocks.get(log.block_hash, route, fetch).await
    }

    /// The call that proves one receipt, and delivers these messages of it.
    pub(super) fn relay(
        &self,
        Believed { block, receipts, parsed }: &Believed,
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
        let found = parsed.iter().enumerate().find_map(|(index, receipt)| {
            Some((
                index,
                messages.iter().map(|sent| position(receipt, sent)).collect::<Option<Vec<_>>>()?,
            ))
        });
        let (index, positions) = found.ok_or_else(gone)?;
        let nodes = build::receipt_proof(&block.fields, receipts, index as u64)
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
        let first = rpc.first_block_since(deadline + 1).await?;
        // The messenger's `deliverySlot`.
        let slot = keccak256((hash, U256::ZERO).abi_encode());
        let evidence = self.source([destination, source]).await?;
        let (block, mut proof) =
            self.sources.state(evidence, first, self.messenger, &[slot]).await?;
        let call = expireMessageCall {
            messageHash: hash,
            header: block.header,
            accountNodes: proof.account,
            storageNodes: proof.slots.remove(0),
        };
        Ok(Call::new(self.messenger, &call))
    }
}
