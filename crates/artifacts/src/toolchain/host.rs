//! What this machine offers: its environment, its programs and their versions.

use std::{
    collections::HashMap,
    env,
    ffi::{OsStr, OsString},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use semver::Version;

use crate::{Error, printable};

const MIN_NODE: u64 = 20;

/// The surroundings in which tools are looked up. Tests make their own.
pub(super) struct Host {
    pub(super) variables: HashMap<OsString, OsString>,
}

impl Host {
    pub(super) fn current() -> Self {
        Self { variables: env::vars_os().collect() }
    }

    /// Fails, with the fix, unless a recent enough Node is on `PATH`.
    pub(super) fn require_node(&self) -> Result<(), Error> {
        let found = match self.on_path("node").next() {
            Some(node) => at_least(&node, &Version::new(MIN_NODE, 0, 0)).map(drop),
            None => Err("Node.js is not on PATH".to_owned()),
        };
        found.map_err(|problem| {
            let fix = format!("install Node.js {MIN_NODE} or later from https://nodejs.org");
            Error::tool(problem, fix)
        })
    }

    /// Every file called `program` on `PATH`, in order.
    pub(super) fn on_path(&self, program: &str) -> impl Iterator<Item = PathBuf> {
        (self.variable("PATH").into_iter().flat_map(env::split_paths))
            .map(move |dir| dir.join(program))
            .filter(|path| path.is_file())
    }

    pub(super) fn variable(&self, name: &str) -> Option<&OsStr> {
        self.variables.get(OsStr::new(name)).map(OsString::as_os_str).filter(|v| !v.is_empty())
    }

    pub(super) fn cache_dir(&self) -> Result<PathBuf, Error> {
        let absolute = |name| self.variable(name).map(PathBuf::from).filter(|p| p.is_absolute());
        let in_home = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
        absolute("XDG_CACHE_HOME")
            .or_else(|| Some(absolute("HOME")?.join(in_home)))
            .map(|cache| cache.join("crosstie"))
            .ok_or_else(|| Error::tool("there is no cache folder", "set HOME or XDG_CACHE_HOME"))
    }
}

/// Returns `program` if it reports version `minimum` or later, and otherwise what is wrong with it.
pub(super) fn at_least(program: &Path, minimum: &Version) -> Result<PathBuf, String> {
    let name = program.display();
    let output = (Command::new(program).arg("--version").stdin(Stdio::null()).output())
        .map_err(|error| format!("{name} cannot be run: {error}"))?;
    match first_version(&String::from_utf8_lossy(&output.stdout)) {
        Some(found) if found >= *minimum => Ok(program.to_owned()),
        Some(found) => Err(format!("{name} is version {found}, older than {minimum}")),
        None => {
            let said = [output.stdout, output.stderr].concat();
            let said = printable(String::from_utf8_lossy(&said).trim());
            Err(format!("{name} does not report a version (it said \"{said}\")"))
        }
    }
}

/// The first `x.y.z` in `text`. Suffixes are ignored: Foundry's `-stable` marks no pre-release.
fn first_version(text: &str) -> Option<Version> {
    text.split(|c: char| !c.is_ascii_digit() && c != '.').find_map(|word| word.parse().ok())
}
