//! The key of a BIP-39 phrase, at a BIP-32 path. No error quotes a word of the phrase.

use std::path::Path;

use alloy_signer_local::PrivateKeySigner;
use anyhow::{Context, anyhow, ensure};
use bip39::{Error, Language, Mnemonic};
use crosstie_artifacts::read_user_file;
use hmac::{Hmac, Mac};
use secp256k1::{PublicKey, Scalar, SecretKey};
use sha2::Sha512;

const MAX_FILE: u64 = 4096;
/// The first index of a hardened child.
const HARDENED: u32 = 1 << 31;

/// The key at `path`. `source` is a phrase, or a file that holds one.
pub(super) fn open(source: &str, passphrase: &str, path: &str) -> anyhow::Result<PrivateKeySigner> {
    let file = Path::new(source);
    let phrase = if file.exists() {
        read_user_file(file, MAX_FILE)?
    } else {
        ensure!(
            source.split_whitespace().count() > 1,
            "--mnemonic is neither a file that exists nor words with spaces between them"
        );
        source.to_owned()
    };
    derive(&seed(&phrase, passphrase)?, path)
}

/// The path at which wallets keep Ethereum account `index`.
pub(crate) fn account_path(index: u32) -> String {
    format!("m/44'/60'/0'/0/{index}")
}

pub(crate) fn seed(phrase: &str, passphrase: &str) -> anyhow::Result<[u8; 64]> {
    let mnemonic = Mnemonic::parse_in(Language::English, phrase.to_lowercase());
    let mnemonic = mnemonic.map_err(|error| match error {
        Error::BadWordCount(count) => {
            anyhow!("the mnemonic has {count} words; it must have 12, 15, 18, 21 or 24")
        }
        Error::UnknownWord(index) => {
            anyhow!(
                "word {} of the mnemonic is not in BIP-39's English list; correct it",
                index + 1
            )
        }
        _ => anyhow!("the mnemonic's checksum is wrong; check each word, and their order"),
    })?;
    Ok(mnemonic.to_seed(passphrase))
}

pub(crate) fn derive(seed: &[u8], path: &str) -> anyhow::Result<PrivateKeySigner> {
    let indices = indices(path).context(
        "the derivation path is not valid; write it like m/44'/60'/0'/0/0, with numbers below 2^31",
    )?;
    let (master, mut chain_code) = halves(b"Bitcoin seed", seed);
    let mut key = SecretKey::from_byte_array(master)?;
    for index in indices {
        let parent = if index >= HARDENED {
            [&[0], &key.secret_bytes()[..]].concat()
        } else {
            PublicKey::from_secret_key_global(&key).serialize().to_vec()
        };
        let (tweak, next) = halves(&chain_code, &[&parent[..], &index.to_be_bytes()].concat());
        (key, chain_code) = (key.add_tweak(&Scalar::from_be_bytes(tweak)?)?, next);
    }
    Ok(PrivateKeySigner::from_slice(&key.secret_bytes())?)
}

fn indices(path: &str) -> Option<Vec<u32>> {
    let index = |step: &str| {
        let (digits, offset) =
            step.strip_suffix(['\'', 'h']).map_or((step, 0), |digits| (digits, HARDENED));
        digits.parse().ok().filter(|index| *index < HARDENED).map(|index: u32| index + offset)
    };
    path.trim().strip_prefix("m/")?.split('/').map(index).collect()
}

/// The two halves of an HMAC-SHA512.
fn halves(key: &[u8], data: &[u8]) -> ([u8; 32], [u8; 32]) {
    let mac = Hmac::<Sha512>::new_from_slice(key).expect("HMAC takes a key of any length");
    let digest = mac.chain_update(data).finalize().into_bytes();
    let (halves, _) = digest.as_chunks();
    (halves[0], halves[1])
}
