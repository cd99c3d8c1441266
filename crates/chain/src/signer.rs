//! Who signs a sender's transactions.

mod remote;

use alloy_consensus::{SignableTransaction, TxEnvelope, TypedTransaction};
use alloy_primitives::{Address, Signature};
use alloy_signer_local::PrivateKeySigner;
use secp256k1::{Message, SECP256K1, SecretKey};

pub use self::remote::RemoteSigner;
use crate::Error;

/// What signs an account's transactions.
#[derive(Clone, Debug)]
pub enum Signer {
    /// A key in this process.
    Local(PrivateKeySigner),
    /// A wallet or a key service.
    Remote(RemoteSigner),
}

impl Signer {
    /// The account it signs for.
    pub fn address(&self) -> Address {
        match self {
            Self::Local(key) => key.address(),
            Self::Remote(remote) => remote.address(),
        }
    }

    pub(crate) async fn sign(&self, transaction: TypedTransaction) -> Result<TxEnvelope, Error> {
        let key = match self {
            Self::Local(key) => key,
            Self::Remote(remote) => return Box::pin(remote.sign(&transaction)).await,
        };
        // libsecp256k1, which is several times as fast as the key's own code.
        let key = SecretKey::from_byte_array(key.to_bytes().0);
        let key = key.map_err(|error| Error::Signing(error.to_string()))?;
        let digest = Message::from_digest(transaction.signature_hash().0);
        let (parity, bytes) = SECP256K1.sign_ecdsa_recoverable(digest, &key).serialize_compact();
        let signature = Signature::from_bytes_and_parity(&bytes, i32::from(parity) != 0);
        Ok(transaction.into_envelope(signature))
    }
}

impl From<PrivateKeySigner> for Signer {
    fn from(key: PrivateKeySigner) -> Self {
        Self::Local(key)
    }
}

impl From<RemoteSigner> for Signer {
    fn from(remote: RemoteSigner) -> Self {
        Self::Remote(remote)
    }
}
