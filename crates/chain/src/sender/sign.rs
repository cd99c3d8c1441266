//! Signs a call as the type of transaction that its fees ask for.

use alloy_consensus::{SignableTransaction, TxEip1559, TxEip2930, TxLegacy, TypedTransaction};
use alloy_eips::Encodable2718;
use alloy_primitives::{B256, Bytes, Signature, TxKind};
use secp256k1::{Message, SECP256K1, SecretKey};

use super::{Sender, fees::Fees};
use crate::{Call, Error, Signer};

/// The transaction's hash and its bytes.
pub(super) fn sign(
    sender: &Sender,
    call: &Call,
    gas_limit: u64,
    nonce: u64,
    fees: Fees,
) -> Result<(B256, Bytes), Error> {
    let Call { to, value, data: input, access_list } = call.clone();
    let (chain_id, to, gas_price) = (sender.chain.id, TxKind::Call(to), fees.max);
    let transaction: TypedTransaction = match fees.tip {
        Some(tip) => TxEip1559 {
            chain_id,
            nonce,
            gas_limit,
            max_fee_per_gas: fees.max,
            max_priority_fee_per_gas: tip,
            to,
            value,
            access_list,
            input,
        }
        .into(),
        None if access_list.is_empty() => {
            TxLegacy { chain_id: Some(chain_id), nonce, gas_price, gas_limit, to, value, input }
                .into()
        }
        None => TxEip2930 { chain_id, nonce, gas_price, gas_limit, to, value, access_list, input }
            .into(),
    };
    let Signer::Local(key) = &sender.signer;
    // libsecp256k1, which is several times as fast as the signer's own code.
    let key = SecretKey::from_byte_array(key.to_bytes().0);
    let key = key.map_err(|error| Error::Signing(error.to_string()))?;
    let digest = Message::from_digest(transaction.signature_hash().0);
    let (parity, bytes) = SECP256K1.sign_ecdsa_recoverable(digest, &key).serialize_compact();
    let signature = Signature::from_bytes_and_parity(&bytes, i32::from(parity) != 0);
    let envelope = transaction.into_envelope(signature);
    Ok((*envelope.tx_hash(), envelope.encoded_2718().into()))
}
