//! `--preinstalls`: the third-party contracts that OP chains start with. They keep their own licences, so
//! they are fetched from npm on first use, and kept in the user's cache.

use std::{
    fs::{self, File},
    io::{self, IsTerminal, Read},
};

use alloy_primitives::{Address, B256, Bytes, U256, b256, keccak256};
use alloy_sol_types::SolValue;
use crosstie_artifacts::toolchain;
use crosstie_chain::Call;
use crosstie_sim::{dry_run::DryRun, genesis::Alloc};
use flate2::read::GzDecoder;
use sha2::{Digest, Sha256};

use crate::Error;

/// One file of an npm package.
struct Source {
    package: &'static str,
    path: &'static str,
    sha256: B256,
}

const BEDROCK: Source = Source {
    package: "@eth-optimism/contracts-bedrock@0.17.3",
    path: "package/src/libraries/Preinstalls.sol",
    sha256: b256!("0x46d562d4e90cdb25e82f1649d75e3e4963127849ef56f51a4930c65897c54172"),
};
/// The constants of that file that are installed. `EntryPoint` is version 0.6.
const NAMES: [&str; 9] = [
    "Create2Deployer",
    "Safe_v130",
    "SafeL2_v130",
    "MultiSendCallOnly_v130",
    "MultiSend_v130",
    "SafeSingletonFactory",
    "SenderCreator",
    "EntryPoint",
    "Permit2",
];
/// Where Permit2's template takes its chain id, and its domain separator.
const PERMIT2_GAPS: [usize; 2] = [6945, 6983];

const ENTRY_POINT_07: Source = Source {
    package: "@account-abstraction/contracts@0.7.0",
    path: "package/artifacts/EntryPoint.json",
    sha256: b256!("0x952e7ce1e69354b9e80d0e68e0cbcc64f9304dd25c17170c3732114ea5421b04"),
};
/// The salt that gives it its well-known address.
const ENTRY_POINT_SALT: B256 =
    b256!("0x90d8084deab30c2a37c45e8d47f49f2f7965183cb6990a98943ef94940681de3");
const MAX_FILE: u64 = 4 << 20;

impl Source {
    fn is_in(&self, text: &str) -> bool {
        Sha256::digest(text)[..] == self.sha256[..]
    }

    /// Blocks while it downloads.
    fn read(&self) -> Result<String, Error> {
        let folder = toolchain::cache_dir()?.join("preinstalls");
        let cached = folder.join(self.sha256.to_string());
        if let Some(text) = fs::read_to_string(&cached).ok().filter(|text| self.is_in(text)) {
            return Ok(text);
        }
        // Launchers written for supersim take any output on stderr for a failure.
        if io::stderr().is_terminal() {
            eprintln!("Downloading {} for --preinstalls", self.package);
        }
        let failed = || Error::io(format!("keep {} in {}", self.package, folder.display()));
        let staging = fs::create_dir_all(&folder)
            .and_then(|()| tempfile::tempdir_in(&folder))
            .map_err(failed())?;
        let refuse = |why| Error::Config(format!("{why}, or start with --preinstalls=false"));
        let tarball = toolchain::download(self.package, staging.path())
            .map_err(|error| refuse(error.to_string()))?;
        let text = File::open(tarball).and_then(|file| self.extract(file)).map_err(failed())?;
        if !self.is_in(&text) {
            return Err(refuse(format!(
                "{} from npm is not the pinned one; check npm's registry",
                self.package
            )));
        }
        let staged = staging.path().join("file");
        fs::write(&staged, &text).and_then(|()| fs::rename(&staged, cached)).map_err(failed())?;
        Ok(text)
    }

    /// Its text in a tarball; empty if that lacks it.
    fn extract(&self, tarball: File) -> io::Result<String> {
        let (mut archive, mut text) = (tar::Archive::new(GzDecoder::new(tarball)), String::new());
        for entry in archive.entries()? {
            let entry = entry?;
            if *entry.path_bytes() == *self.path.as_bytes() {
                entry.take(MAX_FILE).read_to_string(&mut text)?;
                break;
            }
        }
        Ok(text)
    }
}

/// The two files.
pub(crate) struct Preinstalls([String; 2]);

impl Preinstalls {
    pub(crate) fn fetch() -> Result<Self, Error> {
        Ok(Self([BEDROCK.read()?, ENTRY_POINT_07.read()?]))
    }

    /// Their accounts on a chain. The files' hashes are pinned, so they have what is looked for.
    pub(crate) fn accounts(&self, chain_id: u64) -> Alloc {
        let [bedrock, entry_point] = &self.0;
        let artifact: serde_json::Value =
            serde_json::from_str(entry_point).expect("the artifact is JSON");
        let creation: Bytes = serde_json::from_value(artifact["bytecode"].clone())
            .expect("the artifact has bytecode");
        let mut chain = DryRun::empty(chain_id, 0);
        chain
            .transact(Address::ZERO, &Call::create2(ENTRY_POINT_SALT, &creation))
            .expect("the entry point deploys");
        let mut alloc = chain.contracts();

        let constant = |name: &str| {
            let (_, rest) = bedrock.split_once(&format!(" constant {name} ="))?;
            Some(rest.split_once(';')?.0.trim().trim_start_matches("hex").trim_matches('"'))
        };
        for name in NAMES {
            let address: Address = constant(name)
                .and_then(|text| text.parse().ok())
                .expect("the file has each address");
            let code =
                constant(&format!("{name}Code")).or(constant(&format!("{name}TemplateCode")));
            let mut code = code
                .and_then(|text| alloy_primitives::hex::decode(text).ok())
                .expect("the file has each code");
            if name == "Permit2" {
                let (id, kind) = (
                    U256::from(chain_id),
                    keccak256(
                        "EIP712Domain(string name,uint256 chainId,address verifyingContract)",
                    ),
                );
                let domain = keccak256((kind, keccak256(name), id, address).abi_encode());
                for (at, word) in PERMIT2_GAPS.into_iter().zip([id.into(), domain]) {
                    code[at..at + 32].copy_from_slice(&word[..]);
                }
            }
            let account = alloc.entry(address).or_default();
            (account.code, account.nonce) = (Some(code.into()), Some(1));
        }
        alloc
    }
}
