//! Installing pinned npm packages into a checkout or the user's cache.

use std::{
    collections::BTreeMap,
    env::consts,
    fs::{self, File, TryLockError},
    io,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use semver::Version;
use serde::Deserialize;
use serde_json::{Value, json};

use super::host::Host;
use crate::{Error, user_file};

/// The lockfile that this binary was built with: outside a checkout, it supplies the pins.
const PINS: &str = include_str!("../../../../package-lock.json");

const FOUNDRY_TOOLS: [&str; 3] = ["anvil", "cast", "forge"];

#[derive(Deserialize)]
struct Lockfile {
    /// By path, such as `node_modules/solc`. The empty path is the project itself.
    packages: BTreeMap<String, Package>,
}

#[derive(Deserialize)]
struct Package {
    version: Option<String>,
    integrity: Option<String>,
    #[serde(default)]
    optional: bool,
}

/// A folder in which `npm ci` is run.
pub(super) struct Project {
    dir: PathBuf,
    /// Held while installing. It lies outside `node_modules`, which `npm ci` empties.
    lock: PathBuf,
    /// In the cache, the one tool that the folder is for.
    only: Option<String>,
}

impl Project {
    pub(super) fn checkout(root: &Path, folder: &str) -> Self {
        let dir = if folder.is_empty() { root.to_owned() } else { root.join(folder) };
        Self { dir, lock: root.join("target/npm.lock"), only: None }
    }

    pub(super) fn cached(dir: &Path, tool: &str) -> Self {
        Self { dir: dir.to_owned(), lock: dir.join("npm.lock"), only: Some(tool.to_owned()) }
    }

    /// The native executable of a Foundry tool, installed if need be.
    pub(super) fn foundry_tool(&self, host: &Host, tool: &str) -> Result<PathBuf, Error> {
        self.ensure(host)?;
        let path = self.dir.join("node_modules").join(native_path(tool));
        if path.is_file() {
            return Ok(path);
        }
        Err(Error::tool(
            format!("npm installed no {tool} for {} on {}", consts::OS, consts::ARCH),
            format!("build {tool} yourself and set CROSSTIE_{}", tool.to_uppercase()),
        ))
    }

    /// Installs the packages, unless they are as the lockfile pins them.
    pub(super) fn ensure(&self, host: &Host) -> Result<(), Error> {
        if !self.is_current() {
            let _lock = self.lock()?;
            // Whoever held the lock may have done the work.
            if !self.is_current() {
                self.install(host)?;
            }
        }
        #[cfg(unix)]
        self.link_native_tools();
        Ok(())
    }

    /// Compares the lockfile with npm's record of what is installed, which npm writes last.
    fn is_current(&self) -> bool {
        let read = |name| {
            serde_json::from_str::<Lockfile>(&user_file::read(&self.dir.join(name)).ok()?).ok()
        };
        let (Some(wanted), Some(installed)) =
            (read("package-lock.json"), read("node_modules/.package-lock.json"))
        else {
            return false;
        };
        // Optional packages are for other platforms, except for the Foundry builds for this one.
        let native = FOUNDRY_TOOLS.map(|tool| format!("node_modules/{}", native_package(tool)));
        wanted.packages.iter().filter(|(path, _)| !path.is_empty()).all(|(path, want)| {
            match installed.packages.get(path) {
                Some(have) => {
                    (&have.version, &have.integrity) == (&want.version, &want.integrity)
                        && self.dir.join(path).is_dir()
                }
                None => want.optional && !native.contains(path),
            }
        })
    }

    fn lock(&self) -> Result<File, Error> {
        if let Some(folder) = self.lock.parent() {
            fs::create_dir_all(folder).map_err(Error::io(folder))?;
        }
        let file = File::create(&self.lock).map_err(Error::io(&self.lock))?;
        if let Err(TryLockError::WouldBlock | TryLockError::Error(_)) = file.try_lock() {
            eprintln!("Waiting for another installation in {}", self.dir.display());
            file.lock().map_err(Error::io(&self.lock))?;
        }
        Ok(file)
    }

    fn install(&self, host: &Host) -> Result<(), Error> {
        let npm = program(host)?;
        if let Some(tool) = &self.only {
            self.write_manifests(tool)?;
        }

        let what = self.only.as_deref().unwrap_or("Foundry, solc and libraries");
        eprintln!("Installing the pinned {what} into {}", self.dir.join("node_modules").display());
        let status = Command::new(&npm)
            // The `include` flags overrule NODE_ENV=production and `omit` in the user's .npmrc.
            .args(["ci", "--ignore-scripts", "--include=dev", "--include=optional"])
            .args(["--no-audit", "--no-fund", "--no-update-notifier"])
            .current_dir(&self.dir)
            .stdin(Stdio::null())
            .stdout(io::stderr())
            .status()
            .map_err(Error::io(&npm))?;
        if status.success() {
            return Ok(());
        }
        Err(Error::tool(
            format!("`npm ci` failed in {} ({status})", self.dir.display()),
            "fix what npm reports above and try again",
        ))
    }

    /// Writes a project that holds only `tool`, with the checksums of the embedded lockfile.
    fn write_manifests(&self, tool: &str) -> Result<(), Error> {
        let package = format!("@foundry-rs/{tool}");
        let manifest = json!({ "devDependencies": { &package: pinned_version(tool).to_string() } });
        let mut pins: Value = serde_json::from_str(PINS).expect("the embedded lockfile is JSON");
        let packages = pins["packages"].as_object_mut().expect("a lockfile lists packages");
        packages.retain(|path, _| path.starts_with(&format!("node_modules/{package}")));
        packages.insert(String::new(), manifest.clone());

        for (name, content) in [("package.json", manifest), ("package-lock.json", pins)] {
            let path = self.dir.join(name);
            fs::write(&path, content.to_string()).map_err(Error::io(&path))?;
        }
        Ok(())
    }

    /// Points `node_modules/.bin` at the native tools. Foundry's Node launchers exit with 0 whatever
    /// the tool did, so through them `npx forge test` would pass with failing tests.
    ///
    /// Crosstie itself never goes through these links, so a read-only folder is no failure.
    #[cfg(unix)]
    fn link_native_tools(&self) {
        let bin = self.dir.join("node_modules/.bin");
        for tool in FOUNDRY_TOOLS {
            let (link, target) = (bin.join(tool), Path::new("..").join(native_path(tool)));
            if fs::read_link(&link).is_ok_and(|now| now != target) && bin.join(&target).is_file() {
                let staged = bin.join(format!(".{tool}.{}", std::process::id()));
                let _ = std::os::unix::fs::symlink(&target, &staged)
                    .and_then(|()| fs::rename(&staged, &link));
            }
        }
    }
}

fn program(host: &Host) -> Result<PathBuf, Error> {
    host.require_node()?;
    let missing = || {
        Error::tool("npm is not on PATH", "install it (some systems package it apart from Node)")
    };
    host.on_path("npm").next().ok_or_else(missing)
}

/// Downloads a package's tarball, without its dependencies and with no output.
pub(super) fn pack(host: &Host, package: &str, folder: &Path) -> Result<PathBuf, Error> {
    let npm = program(host)?;
    let mut command = Command::new(&npm);
    command.args(["pack", package, "--ignore-scripts", "--prefer-offline", "--loglevel=error"]);
    let output =
        command.current_dir(folder).stdin(Stdio::null()).output().map_err(Error::io(&npm))?;
    let tarball = fs::read_dir(folder).map_err(Error::io(folder))?.flatten().next();
    tarball.filter(|_| output.status.success()).map(|entry| entry.path()).ok_or_else(|| {
        let said = crate::printable(String::from_utf8_lossy(&output.stderr).trim());
        Error::tool(
            format!("npm cannot download {package} ({said})"),
            "check the network and npm's settings",
        )
    })
}

/// The version of a Foundry tool that this binary was built and tested with.
pub(super) fn pinned_version(tool: &str) -> Version {
    let pins: Lockfile = serde_json::from_str(PINS).expect("the embedded lockfile is valid");
    (pins.packages.get(&format!("node_modules/@foundry-rs/{tool}")))
        .and_then(|package| package.version.as_ref()?.parse().ok())
        .expect("the embedded lockfile pins every Foundry tool")
}

/// The npm package that holds this platform's build of a Foundry tool.
pub(super) fn native_package(tool: &str) -> String {
    let os = match consts::OS {
        "macos" => "darwin",
        other => other,
    };
    let arch = match consts::ARCH {
        "x86_64" => "amd64",
        "aarch64" => "arm64",
        other => other,
    };
    format!("@foundry-rs/{tool}-{os}-{arch}")
}

/// The executable's path inside `node_modules`.
fn native_path(tool: &str) -> String {
    format!("{}/bin/{tool}", native_package(tool))
}
