//! Signs a call as the type of transaction that its fees ask for.

use alloy_consensus::{TxEip1559, TxEip2930, TxLegacy, TypedTransaction};
use alloy_eips::Encodable2718;
use alloy_primitives::{B256, Bytes, TxKind};

use super::{Sender, fees::Fees};
use crate::{Call, Error};

/// The transaction's hash and its bytes.
pub(super) async fn sign(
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
    let envelope = sender.signer.sign(transaction).await?;
    Ok((*envelope.tx_hash(), envelope.encoded_2718().into()))
}
