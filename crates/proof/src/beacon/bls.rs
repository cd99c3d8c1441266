//! A committee's signatures, by blst.

use alloy_primitives::B256;
use blst::{
    BLST_ERROR::BLST_SUCCESS,
    min_pk::{AggregatePublicKey, PublicKey, Signature},
};

use super::{Committee, Error, Update};

pub(super) const DST: &[u8] = b"BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_";
/// The bit of a compressed point's first byte that tells it from its negation.
const SIGN: u8 = 0x20;

pub(super) fn key(compressed: &[u8; 48]) -> Result<PublicKey, Error> {
    PublicKey::uncompress(compressed).map_err(|_| Error::InvalidSignature)
}

pub(super) fn signature(update: &Update) -> Result<Signature, Error> {
    Signature::uncompress(&update.signature.0).map_err(|_| Error::InvalidSignature)
}

/// The sum of the signers' keys. Subtracting the few absentees saves decompressing all the others.
pub(super) fn signers_key(committee: &Committee, update: &Update) -> Result<PublicKey, Error> {
    let mut sum = AggregatePublicKey::from_public_key(&key(&committee.aggregate_pubkey)?);
    for position in update.absentees() {
        let mut negated = committee.pubkeys[position].0;
        negated[0] ^= SIGN;
        sum.add_public_key(&key(&negated)?, false).map_err(|_| Error::InvalidSignature)?;
    }
    Ok(sum.to_public_key())
}

/// Also refuses a point outside its subgroup, and the key at infinity, under which anything verifies.
pub(super) fn verify(committee: &Committee, update: &Update, message: B256) -> Result<(), Error> {
    match signature(update)?.verify(
        true,
        &message.0,
        DST,
        &[],
        &signers_key(committee, update)?,
        true,
    ) {
        BLST_SUCCESS => Ok(()),
        _ => Err(Error::InvalidSignature),
    }
}
