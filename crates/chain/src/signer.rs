//! Who signs a sender's transactions.

use alloy_primitives::Address;
use alloy_signer_local::PrivateKeySigner;

/// What signs an account's transactions.
#[derive(Clone, Debug)]
pub enum Signer {
    /// A key in this process.
    Local(PrivateKeySigner),
}

impl Signer {
    /// The account it signs for.
    pub fn address(&self) -> Address {
        match self {
            Self::Local(key) => key.address(),
        }
    }
}

impl From<PrivateKeySigner> for Signer {
    fn from(key: PrivateKeySigner) -> Self {
        Self::Local(key)
    }
}
