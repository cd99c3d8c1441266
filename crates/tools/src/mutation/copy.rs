//! The copy of the project in which guards can be switched off.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs::{self, File},
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, anyhow, bail, ensure};
use foundry_compilers::{
    Graph, ProjectPathsConfig, artifacts::Remapping, resolver::parse::SolParser,
};
use serde::Deserialize;

use super::{
    guards::{Guard, instrument},
    switches::{self, ALL_ON},
};
use crate::forge::{Failure, Forge, Report};

/// Folders of the source folder that hold no production contract.
const NOT_MUTATED: [&str; 2] = ["testing", "examples"];

/// Folders of the checkout's root that the copy does without. It gets imported packages' sources.
const NOT_COPIED: [&str; 6] = [".git", "cache", "dist", "node_modules", "out", "target"];

/// The part of `forge config` that says where the sources are.
#[derive(Deserialize)]
struct Layout {
    src: PathBuf,
    test: PathBuf,
    script: PathBuf,
    remappings: Vec<Remapping>,
}

/// Every mutant of the project, in one copy under `cache/mutate`.
pub(crate) struct Mutants<'a> {
    pub(crate) guards: Vec<Guard>,
    forge: &'a Forge,
    folder: PathBuf,
    _lock: File,
}

impl<'a> Mutants<'a> {
    /// Writes the copy. What an earlier run compiled is kept, for forge to reuse.
    pub(crate) fn prepare(forge: &'a Forge) -> anyhow::Result<Self> {
        let root = forge.root().canonicalize()?;
        let folder = root.join("cache/mutate");
        fs::create_dir_all(&folder)?;
        let lock = File::create(folder.join("lock"))?;
        ensure!(lock.try_lock().is_ok(), "another `mutate` is using this checkout; wait for it");

        let layout: Layout = forge.config()?;
        let mut sources = layout.read_sources(&root)?;
        let guards = instrument(&mut sources, |path| layout.is_production(path))?;
        sources.insert(switches::FILE.into(), switches::SOURCE.into());

        let copy = folder.join("project");
        if copy.exists() {
            fs::remove_dir_all(&copy)?;
        }
        copy_folder(&root, &copy, &NOT_COPIED).context("cannot copy the checkout")?;
        for (path, text) in sources {
            let path = copy.join(path);
            fs::create_dir_all(path.parent().unwrap_or(&copy))?;
            fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(Self { guards, forge, folder, _lock: lock })
    }

    /// Compiles the copy and runs every test with every guard on. Returns the test files.
    pub(crate) fn baseline(&self) -> anyhow::Result<BTreeSet<String>> {
        let report = Report::of(&mut self.test(ALL_ON)).with_context(|| {
            format!("cannot test the copy with switches in {}", self.folder.display())
        })?;
        if let Some(failure) = report.failures.first() {
            bail!("a test fails with no guard removed: {failure}");
        }
        ensure!(report.passed > 0, "forge ran no test");
        Ok(report.files)
    }

    /// A test in `files` that fails without `guard`.
    pub(crate) fn killer(&self, guard: &Guard, files: &[&str]) -> anyhow::Result<Option<Failure>> {
        let files = format!("{{{}}}", files.join(","));
        let report = Report::of(self.test(guard.key).args(["--match-path", &files]))?;
        ensure!(report.passed + report.failures.len() > 0, "forge ran no test in {files}");
        Ok(report.failures.into_iter().next())
    }

    fn test(&self, key: u64) -> Command {
        let mut command = self.forge.test();
        command.current_dir(self.folder.join("project")).args(["--root", ".", "--fail-fast"]);
        command.env("FOUNDRY_BLOCK_GAS_LIMIT", key.to_string());
        command.env("FOUNDRY_OUT", self.folder.join("out"));
        command.env("FOUNDRY_CACHE_PATH", self.folder.join("cache"));
        command.env("FOUNDRY_INVARIANT_SHRINK_RUN_LIMIT", "0");
        // The count must not depend on files that only some machines have.
        command.env_remove("CROSSTIE_VECTORS");
        command
    }
}

impl Layout {
    fn is_production(&self, path: &Path) -> bool {
        path.strip_prefix(&self.src)
            .is_ok_and(|inner| !NOT_MUTATED.iter().any(|folder| inner.starts_with(folder)))
    }

    /// The project's Solidity and all that it imports, by path from `root`.
    fn read_sources(&self, root: &Path) -> anyhow::Result<BTreeMap<PathBuf, String>> {
        let remappings = self.remappings.iter().cloned().map(|mut remapping| {
            remapping.path = root.join(&remapping.path).display().to_string();
            remapping
        });
        let paths = ProjectPathsConfig::builder()
            .sources(root.join(&self.src))
            .tests(root.join(&self.test))
            .scripts(root.join(&self.script))
            .no_libs()
            .remappings(remappings)
            .build_with_root(root);
        let (sources, _) = Graph::<SolParser>::resolve(&paths)?.into_sources();
        (sources.into_iter())
            .map(|(path, source)| match path.strip_prefix(root) {
                Ok(inner) => Ok((inner.to_owned(), source.content.to_string())),
                Err(_) => Err(anyhow!("{} is outside the checkout; move it in", path.display())),
            })
            .collect()
    }
}

/// Copies files, never links: writing to the copy must not reach the original.
fn copy_folder(from: &Path, to: &Path, except: &[&str]) -> std::io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let (name, path) = (entry.file_name(), entry.path());
        if except.iter().any(|skipped| name == *skipped) {
            continue;
        }
        if entry.file_type()?.is_dir() {
            copy_folder(&path, &to.join(name), &[])?;
        } else if path.is_file() {
            fs::copy(&path, to.join(name))?;
        }
    }
    Ok(())
}
