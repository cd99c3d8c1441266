//! Checks an archive against the SHA-256 that its locator pins.

use alloy_primitives::{B256, hex};
use sha2::{Digest, Sha256};

use crate::Error;

pub(super) fn check(bytes: &[u8], expected: B256, name: &str) -> Result<(), Error> {
    let found = Sha256::digest(bytes);
    if found[..] == expected[..] {
        return Ok(());
    }
    Err(Error::Input(format!(
        "{name} has SHA-256 {}, but the locator pins {expected:x}; check both with its publisher",
        hex::encode(found)
    )))
}
