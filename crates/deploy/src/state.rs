//! `state.json`: everything needed to reach the same addresses again, years later.
//!
//! Whether a contract is on a chain is always asked of the chain. The state only pins what goes
//! there, so a run that is killed before a write loses nothing.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs::{self, File, TryLockError},
    io::{self, Write},
    path::{Path, PathBuf},
};

use alloy_json_abi::Param;
use alloy_primitives::{Address, B256, Bytes, b256, keccak256};
use alloy_sol_types::SolValue;
use crosstie_artifacts::{printable, read_user_file};
use crosstie_protocol::addresses::CREATE2_FACTORY;
use serde::{Deserialize, Serialize};

use crate::{Error, layout::Layout};

/// A state is written as version 1 unless it needs what version 2 adds.
const VERSION: u64 = 2;
const MAX_FILE: u64 = 64 << 20;

/// The content of `state.json`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct State {
    /// Each entry's contract, by the entry's name.
    pub contracts: BTreeMap<String, Pinned>,
    /// For each chain, the entries last seen on it, with the deploying transaction where it is known.
    pub chains: BTreeMap<u64, BTreeMap<String, Option<B256>>>,
    /// The dev chains on which `deploy` placed the predeploys.
    pub placed: BTreeSet<u64>,
    /// The earlier records of entries whose addresses changed.
    pub retired: Vec<(String, Pinned)>,
    /// The sources of each creation code, by [`Sources::key`].
    pub sources: BTreeMap<B256, Sources>,
    /// For each chain, what `deploy` last read from the contracts that it deployed or called.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub observed: BTreeMap<u64, BTreeMap<Address, Observed>>,
    /// The chains that were found fit for the proven lane, by id.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub admitted: BTreeMap<u64, Admitted>,
}

/// What `deploy` found when it last checked a chain for the proven lane.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Admitted {
    /// The first block to believe.
    pub first_block: u64,
    /// A hash of the lane's owner and attesters then. Until another chain has admitted this one,
    /// the check holds only while those stay.
    pub keys: B256,
}

/// What `check` expects of one contract.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Observed {
    /// The hash of its code.
    pub code_hash: B256,
    /// What its `owner()` returned, if it has that getter.
    pub owner: Option<Address>,
}

/// What decides a create3 address, beside the salt.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Create3 {
    /// Crosstie's `Create3Factory`.
    pub factory: Address,
    /// The only account that can deploy there.
    pub deployer: Address,
    /// The entry's first name, which is mixed into the salt; `None` for a raw salt.
    pub name: Option<String>,
}

impl Create3 {
    /// The salt that the factory is given.
    pub(crate) fn salt(&self, salt: B256) -> B256 {
        self.name.as_ref().map_or(salt, |name| keccak256([&salt[..], name.as_bytes()].concat()))
    }

    /// The one-use contract that runs the init code.
    pub(crate) fn creator(&self, salt: B256) -> Address {
        const CREATOR_INIT_CODE_HASH: B256 =
            b256!("0x21c35dbe1b344a2488cf3321d6ce542f8e9f305544ff09e4993a62319a497c1f");
        self.factory.create2(
            keccak256((self.deployer, self.salt(salt)).abi_encode()),
            CREATOR_INIT_CODE_HASH,
        )
    }

    pub(crate) fn address(&self, salt: B256) -> Address {
        self.creator(salt).create(1)
    }
}

/// The inputs that determine one contract and its address.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Pinned {
    /// The address, on every chain.
    pub address: Address,
    /// The contract's name in Solidity.
    pub contract: String,
    /// Its file in the standard-JSON input.
    pub source: String,
    /// The key of its [`Sources`].
    pub sources: B256,
    /// The CREATE2 salt.
    pub salt: B256,
    /// The constructor's parameters.
    pub parameters: Vec<Param>,
    /// The constructor's arguments, ABI-encoded.
    pub arguments: Bytes,
    /// The creation code. The init code is this followed by the arguments.
    pub creation_code: Bytes,
    /// The CREATE2 factory, if it is not the usual one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub factory: Option<Address>,
    /// Present if the address comes from create3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub create3: Option<Create3>,
    /// With create3, the arguments on the chains where they are not `arguments`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub arguments_on: BTreeMap<u64, Bytes>,
    /// The pinned libraries that the code is linked to, each after those that it needs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub libraries: Vec<Address>,
    /// The storage layout of a proxy's implementation.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub layout: Option<Layout>,
}

/// What a compiler needs in order to produce some creation code again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sources {
    /// solc's full version, such as `0.8.30+commit.73712a01`.
    pub compiler: String,
    /// The standard-JSON input, as text.
    pub input: String,
}

impl Sources {
    /// Its key in the state.
    pub fn key(&self) -> B256 {
        keccak256([self.compiler.as_bytes(), self.input.as_bytes()].concat())
    }
}

impl Pinned {
    /// The creation code followed by the arguments.
    pub fn init_code(&self) -> Vec<u8> {
        [&self.creation_code[..], &self.arguments].concat()
    }

    /// The constructor's arguments on one chain.
    pub fn arguments_for(&self, chain: u64) -> &Bytes {
        self.arguments_on.get(&chain).unwrap_or(&self.arguments)
    }

    /// The CREATE2 factory that deploys it, or its create3 factory.
    pub(crate) fn create2_factory(&self) -> Address {
        self.factory.unwrap_or(CREATE2_FACTORY)
    }

    /// Whether its creation code holds `code`, with zeros in the place of the immutables.
    pub(crate) fn may_have_created(&self, code: &[u8]) -> bool {
        let fits = |template: &[u8]| {
            template.iter().zip(code).all(|(written, actual)| written == actual || *written == 0)
        };
        // A few bytes would fit anywhere, but solc puts an INVALID before the code.
        let mut places = self.creation_code.windows(code.len() + 1);
        code.len() > 8 && places.any(|place| place[0] == 0xfe && fits(&place[1..]))
    }

    pub(crate) fn computed_address(&self) -> Address {
        match &self.create3 {
            Some(create3) => create3.address(self.salt),
            None => self.create2_factory().create2_from_code(self.salt, self.init_code()),
        }
    }
}

#[derive(Serialize)]
struct Versioned<'a> {
    version: u64,
    #[serde(flatten)]
    state: &'a State,
}

impl State {
    /// The record of an address, current or retired, with its entry's name.
    pub(crate) fn record_of(&self, address: Address) -> Option<(&String, &Pinned)> {
        let retired = self.retired.iter().map(|(name, pinned)| (name, pinned));
        self.contracts.iter().chain(retired).find(|(_, pinned)| pinned.address == address)
    }

    /// Makes `pinned` the record of `name`, and retires one with another address.
    pub(crate) fn replace(&mut self, name: &str, pinned: Pinned) {
        let address = pinned.address;
        if let Some(old) =
            self.contracts.insert(name.into(), pinned).filter(|old| old.address != address)
        {
            self.chains.values_mut().for_each(|seen| seen.retain(|seen, _| seen != name));
            self.retired.retain(|(_, earlier)| earlier.address != old.address);
            self.retired.push((name.into(), old));
        }
    }

    /// The oldest version that can read it. An older Crosstie would deploy a proxy or linked code
    /// without what it needs.
    fn version(&self) -> u64 {
        let is_new = |pinned: &Pinned| {
            pinned.factory.is_some()
                || pinned.create3.is_some()
                || pinned.layout.is_some()
                || !pinned.libraries.is_empty()
        };
        if self.contracts.values().any(is_new) || !self.admitted.is_empty() { VERSION } else { 1 }
    }

    /// Reads `state.json` in `workdir`; an empty state if there is none.
    pub fn read(workdir: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Header {
            version: u64,
        }
        let path = workdir.join("state.json");
        let text = match read_user_file(&path, MAX_FILE) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Self::default()),
            read => read.map_err(|error| Error::Input(error.to_string()))?,
        };
        let damaged = |cause: &dyn ToString| {
            let (path, cause) = (path.display(), printable(&cause.to_string()));
            Error::Input(format!("{path} is damaged ({cause}); restore it from version control"))
        };
        let Header { version } = serde_json::from_str(&text).map_err(|error| damaged(&error))?;
        if version > VERSION {
            let path = path.display();
            return Err(Error::Input(format!(
                "{path} has version {version}, and this Crosstie reads up to {VERSION}; upgrade Crosstie"
            )));
        }
        let state: Self = serde_json::from_str(&text).map_err(|error| damaged(&error))?;
        match state.contracts.iter().find(|(_, pinned)| pinned.computed_address() != pinned.address)
        {
            Some((name, _)) => {
                Err(damaged(&format!("the init code of {name} does not give its address")))
            }
            None => Ok(state),
        }
    }
}

/// An exclusive lock on a working directory's state file.
#[derive(Debug)]
pub struct StateFile {
    path: PathBuf,
    _lock: File,
}

impl StateFile {
    /// Takes the lock, creating the directory if need be.
    pub fn lock(workdir: &Path) -> Result<Self, Error> {
        let folder = fs::create_dir_all(workdir).and_then(|()| File::open(workdir));
        let folder = folder.map_err(Error::io(workdir))?;
        match folder.try_lock() {
            Ok(()) => Ok(Self { path: workdir.join("state.json"), _lock: folder }),
            Err(TryLockError::WouldBlock) => Err(Error::Input(format!(
                "another deployment is using {}; wait for it to end",
                workdir.display()
            ))),
            Err(TryLockError::Error(cause)) => Err(Error::io(workdir)(cause)),
        }
    }

    /// Replaces the file.
    pub fn write(&self, state: &State) -> Result<(), Error> {
        write_json(&self.path, &Versioned { version: state.version(), state })
    }
}

/// Writes a file so that a crash leaves either the old content or the new. One too large to be
/// read again is not written.
pub(crate) fn write_json(path: &Path, content: &impl Serialize) -> Result<(), Error> {
    let write = || {
        let mut text = io::Cursor::new(vec![0; MAX_FILE as usize].into_boxed_slice());
        let written = serde_json::to_writer_pretty(&mut text, content).map_err(io::Error::from);
        written.and_then(|()| text.write_all(b"\n")).map_err(|_| {
            let fix = "split the intent between two workdirs";
            io::Error::other(format!(
                "it would be larger than the limit of {MAX_FILE} bytes; {fix}"
            ))
        })?;
        let draft = path.with_extension("json.tmp");
        let mut file = File::create(&draft)?;
        file.write_all(&text.get_ref()[..text.position() as usize])?;
        file.sync_all()?;
        fs::rename(draft, path)
    };
    write().map_err(Error::io(path))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_state_too_large_to_read_does_not_replace_the_last() {
        let (folder, mut state) = (tempfile::tempdir().unwrap(), State::default());
        let file = StateFile::lock(folder.path()).unwrap();
        file.write(&state).unwrap();
        // JSON takes six bytes for each of these.
        let input = "\0".repeat(MAX_FILE as usize / 6);
        state.sources.insert(B256::ZERO, Sources { compiler: String::new(), input });
        assert!(file.write(&state).unwrap_err().to_string().contains("split the intent"));
        assert_eq!(State::read(folder.path()).unwrap(), State::default());
    }

    #[test]
    fn code_is_found_in_its_creation_code_whatever_its_immutables() {
        let creation_code = alloy_primitives::hex!("6080f3fe60806040527f000056fe").into();
        let pinned = Pinned { creation_code, ..Pinned::default() };
        assert!(pinned.may_have_created(&alloy_primitives::hex!("60806040527f123456fe")));
        assert!(!pinned.may_have_created(&alloy_primitives::hex!("60806040527f123457fe")));
        assert!(!pinned.may_have_created(&alloy_primitives::hex!("60")));
    }
}
