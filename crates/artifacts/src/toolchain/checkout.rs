//! A copy of Crosstie's sources, and the tools that it builds.

use std::{
    env,
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use super::{host::Host, npm};
use crate::{Bundle, Changes, Error};

/// A copy of Crosstie's sources.
#[derive(Clone, Debug)]
pub struct Checkout {
    root: PathBuf,
}

impl Checkout {
    /// The checkout around the working directory, or else the one that cargo is running from.
    pub fn find() -> Result<Self, Error> {
        let starts = [env::current_dir().ok(), env::var_os("CARGO_MANIFEST_DIR").map(Into::into)];
        starts.iter().flatten().find_map(|start| Self::around(start)).ok_or(Error::NoCheckout)
    }

    /// The checkout that holds `start`.
    pub fn around(start: &Path) -> Option<Self> {
        let marks = ["foundry.toml", "package-lock.json", "crates/artifacts/bundle/contracts.json"];
        let root = start.ancestors().find(|dir| marks.iter().all(|m| dir.join(m).is_file()))?;
        Some(Self { root: root.to_owned() })
    }

    /// The folder that holds `foundry.toml`.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The folder of the committed bundle.
    pub fn bundle_dir(&self) -> PathBuf {
        self.root.join("crates/artifacts/bundle")
    }

    /// Makes sure that Node runs, and that Foundry, solc and the libraries are installed as pinned.
    pub fn install(&self) -> Result<(), Error> {
        let host = Host::current();
        host.require_node()?;
        self.packages().ensure(&host)
    }

    /// Installs the packages that only the client tests use.
    pub fn install_clients(&self) -> Result<(), Error> {
        npm::Project::checkout(&self.root, "test/clients").ensure(&Host::current())
    }

    pub(super) fn packages(&self) -> npm::Project {
        npm::Project::checkout(&self.root, "")
    }

    /// A command that builds and runs `crosstie-tools`: this checkout's, or else that of the
    /// checkout in which the running binary was built.
    pub fn tools(&self) -> Result<Command, Error> {
        let cargo_package = env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
        let starts = [Some(self.root.clone()), cargo_package, env::current_exe().ok()];
        let workspace = (starts.iter().flatten().filter_map(|start| Self::around(start)))
            .find(|checkout| checkout.root.join("crates/tools/Cargo.toml").is_file());
        let workspace = workspace.ok_or_else(|| {
            let problem = format!("{} has no crates/tools", self.root.display());
            Error::tool(problem, "update the checkout, or run the command there as `cargo xtask`")
        })?;
        Ok(crosstie_launcher::cargo_run(&workspace.root, "crosstie-tools"))
    }

    /// The bundle of the sources as they are now. What differs from the embedded bundle is
    /// compiled, and kept under `target` until the next edit.
    pub fn compile(&self) -> Result<Bundle, Error> {
        let is_current =
            |bundle: &Bundle| Changes::between(bundle, &self.root).map(|c| c.is_empty());
        if is_current(Bundle::embedded())? {
            return Ok(Bundle::embedded().clone());
        }
        let cache = self.root.join("target/crosstie");
        let (dir, lock) = (cache.join("bundle"), cache.join("bundle.lock"));
        fs::create_dir_all(&cache).map_err(Error::io(&cache))?;
        let held = File::create(&lock).map_err(Error::io(&lock))?;
        held.lock().map_err(Error::io(&lock))?;
        if let Ok(cached) = Bundle::load(&dir)
            && is_current(&cached).unwrap_or(false)
        {
            return Ok(cached);
        }

        // An interrupted run must not leave new code beside old sources.
        if dir.exists() {
            fs::remove_dir_all(&dir).map_err(Error::io(&dir))?;
        }
        self.install()?;
        let mut tools = self.tools()?;
        tools.arg("compile-changes").args([&self.root, &dir]);
        let status = tools.stdin(Stdio::null()).stdout(io::stderr()).status();
        if !status.map_err(Error::no_cargo)?.success() {
            return Err(Error::Compile("fix what is reported above".into()));
        }
        Bundle::load(&dir)
    }
}
