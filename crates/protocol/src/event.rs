use alloy_primitives::LogData;
use alloy_sol_types::{SolEvent, abi::AbiDecoderConfig};

/// Decodes an event only in its canonical encoding. Any other would give the same fields a
/// payload, and so a hash, that the chain does not have.
pub(crate) fn decode<E: SolEvent>(log: &LogData) -> Option<E> {
    E::decode_log_data_with_config(log, AbiDecoderConfig::new().strict(true)).ok()
}
