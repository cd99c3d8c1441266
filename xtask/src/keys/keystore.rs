//! Opening an encrypted keystore.

use std::{
    env, fs,
    io::Write,
    path::{Path, PathBuf},
};

use alloy_signer_local::PrivateKeySigner;
use anyhow::{Context, bail, ensure};
use crosstie_artifacts::{printable, read_user_file};
use serde_json::Value;
use tempfile::NamedTempFile;

const MAX_FILE: u64 = 64 << 10;
/// The most for scrypt's n * r * p: four times geth's, and 1 GiB of memory.
const MAX_SCRYPT: u64 = 1 << 23;
const MAX_PBKDF2_ROUNDS: u64 = 10_000_000;

/// The keystore that `cast wallet import` saved under `name`.
pub(super) fn of_account(name: &str) -> anyhow::Result<PathBuf> {
    let home = env::home_dir().context("there is no home folder; give --keystore instead")?;
    let folder = home.join(".foundry").join("keystores");
    if folder.join(name).is_file() {
        return Ok(folder.join(name));
    }
    let entries = fs::read_dir(&folder).into_iter().flatten().flatten();
    let mut names: Vec<_> =
        entries.map(|entry| printable(&entry.file_name().to_string_lossy())).collect();
    names.sort();
    // The name is left out, in case it is a key given to the wrong flag.
    bail!(
        "{} has no account of that name, only [{}]; add it with `cast wallet import`",
        folder.display(),
        names.join(", ")
    )
}

/// The key in the keystore at `path`. `password` is asked for only if the file is a keystore.
pub(crate) fn open(
    path: &Path,
    password: impl FnOnce() -> anyhow::Result<String>,
) -> anyhow::Result<PrivateKeySigner> {
    let text = read_user_file(path, MAX_FILE)?;
    let keystore = checked(&text).with_context(|| format!("cannot use {}", path.display()))?;
    // The library reads only from a path. The copy is as encrypted as the original.
    let mut copy = NamedTempFile::new().context("cannot make a temporary file")?;
    copy.write_all(keystore.to_string().as_bytes()).context("cannot write a temporary file")?;
    PrivateKeySigner::decrypt_keystore(copy.path(), password()?)
        .with_context(|| format!("cannot open {}; check the path and the password", path.display()))
}

/// Refuses what would make the library panic, or take all memory or hours.
fn checked(text: &str) -> anyhow::Result<Value> {
    let not_one = "it is not a version 3 keystore; make one with `cast wallet import`";
    let mut fields: serde_json::Map<_, _> = serde_json::from_str(text).ok().context(not_one)?;
    // ethers writes the name with a capital.
    let crypto = fields.remove("crypto").or_else(|| fields.remove("Crypto")).context(not_one)?;
    let number = |name| crypto["kdfparams"][name].as_u64().unwrap_or(0);
    let iv_digits = crypto["cipherparams"]["iv"].as_str().map_or(0, str::len);
    ensure!((32..=64).contains(&number("dklen")) && iv_digits == 32, not_one);
    // Even with a tiny n, scrypt takes memory for r and p.
    let scrypt = number("n").max(4).saturating_mul(number("r")).saturating_mul(number("p"));
    ensure!(
        scrypt <= MAX_SCRYPT && number("c") <= MAX_PBKDF2_ROUNDS,
        "its key derivation is over the limit ({MAX_SCRYPT} for scrypt's n * r * p, {MAX_PBKDF2_ROUNDS} rounds of PBKDF2); import the key again with `cast wallet import`"
    );
    fields.insert("crypto".into(), crypto);
    Ok(fields.into())
}
