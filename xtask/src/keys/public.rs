//! Accounts whose keys everybody has.

use std::{iter::successors, sync::LazyLock};

use alloy_primitives::Address;
use anyhow::bail;
use crosstie_chain::Chain;
use crosstie_devnet::service_accounts;
use secp256k1::{PublicKey, SecretKey, constants::ONE};

/// The keys from 1 to this count as public.
const TINY_KEYS: usize = 256;

/// The accounts of dev tools' default keys, of the devnet's services and of tiny keys.
pub(crate) fn public_accounts() -> &'static [Address] {
    static ACCOUNTS: LazyLock<Vec<Address>> = LazyLock::new(|| {
        // Deriving these on every run would be slow.
        let listed =
            include_str!("public-accounts.txt").lines().filter(|line| !line.starts_with('#'));
        let listed = listed.map(|line| line.parse().expect("a test reads the file"));
        let one = PublicKey::from_secret_key_global(
            &SecretKey::from_byte_array(ONE).expect("1 is a key"),
        );
        let tiny = successors(Some(one), |key| key.combine(&one).ok()).take(TINY_KEYS);
        let tiny = tiny.map(|key| Address::from_raw_public_key(&key.serialize_uncompressed()[1..]));
        listed.chain(service_accounts()).chain(tiny).collect()
    });
    &ACCOUNTS
}

/// Refuses to sign as `account` if its key is public and any of `chains` is live.
pub(crate) fn refuse_public<'a>(
    account: Address,
    chains: impl IntoIterator<Item = &'a Chain>,
) -> anyhow::Result<()> {
    match chains.into_iter().find(|chain| !chain.is_dev) {
        Some(live) if public_accounts().contains(&account) => bail!(
            "the key of {account} is public, and chain {} is not a dev node; use a key of your own",
            live.id
        ),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use alloy_primitives::{B256, U256, keccak256};
    use alloy_signer_local::PrivateKeySigner;

    use super::*;
    use crate::keys::mnemonic::{account_path, derive, seed};

    #[test]
    fn the_first_twenty_accounts_of_each_listed_phrase_are_public() {
        let lines = include_str!("public-accounts.txt").lines();
        let phrases: Vec<_> =
            lines.filter_map(|line| Some(line.split_once("phrase: ")?.1)).collect();
        assert!(phrases.len() == 4 && phrases.contains(&crosstie_devnet::MNEMONIC));
        for phrase in phrases {
            let seed = seed(phrase, "").unwrap();
            for index in 0..20 {
                let account = derive(&seed, &account_path(index)).unwrap().address();
                assert!(public_accounts().contains(&account), "{index} of {phrase}");
            }
        }
    }

    #[test]
    fn tiny_keys_and_the_devnets_own_are_public() {
        let is_public = |key: B256| {
            public_accounts().contains(&PrivateKeySigner::from_bytes(&key).unwrap().address())
        };
        assert!([1, 2, TINY_KEYS].iter().all(|key| is_public(U256::from(*key).into())));
        assert!(is_public(keccak256("crosstie devnet prover")));
        assert!(is_public(keccak256("crosstie devnet proposer")));
        assert!(!is_public(keccak256("somebody's own")));
    }
}
