//! A throwaway Foundry project that holds stored sources, for `forge verify-contract` to read.

use std::{
    collections::BTreeMap,
    fs,
    path::{Component, Path, PathBuf},
};

use serde::Deserialize;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::Sources;

/// The most folders that a source may lie above the project.
const MAX_HEIGHT: usize = 8;

/// Where each of solc's settings goes in `foundry.toml`, and solc's default where forge's may differ.
fn settings() -> [(&'static str, &'static str, Value); 10] {
    [
        ("/remappings", "remappings", json!([])),
        ("/optimizer/enabled", "optimizer", json!(false)),
        ("/optimizer/runs", "optimizer_runs", json!(200)),
        ("/optimizer/details", "optimizer_details", Value::Null),
        ("/evmVersion", "evm_version", Value::Null),
        ("/viaIR", "via_ir", json!(false)),
        ("/metadata/bytecodeHash", "bytecode_hash", json!("ipfs")),
        ("/metadata/appendCBOR", "cbor_metadata", json!(true)),
        ("/metadata/useLiteralContent", "use_literal_content", json!(false)),
        ("/debug/revertStrings", "revert_strings", Value::Null),
    ]
}

#[derive(Deserialize)]
struct Input {
    sources: BTreeMap<String, Source>,
    settings: serde_json::Map<String, Value>,
}

#[derive(Deserialize, PartialEq)]
struct Source {
    content: String,
}

pub(super) struct Project {
    folder: TempDir,
    stored: Input,
    /// How many folders its sources lie above its root, as in an npm workspace.
    depth: usize,
}

impl Project {
    pub(super) fn new(sources: &Sources) -> Result<Self, String> {
        let compiler = &sources.compiler;
        let release = release(compiler).ok_or_else(|| {
            format!("the stored compiler `{compiler}` is not like 0.8.30+commit.73712a01")
        })?;
        let stored: Input = serde_json::from_str(&sources.input)
            .map_err(|error| format!("the stored compiler input is damaged: {error}"))?;
        let mut depth = 0;
        for path in stored.sources.keys() {
            depth = depth.max(height(path).ok_or_else(|| {
                format!("the source path `{path}` is not a .sol file inside the project, or at most {MAX_HEIGHT} folders above it")
            })?);
        }
        let folder = TempDir::new().map_err(|e| format!("cannot make a temporary folder: {e}"))?;
        let project = Self { folder, stored, depth };
        write(&project.root().join("foundry.toml"), &project.config()?)?;
        for (path, source) in &project.stored.sources {
            write(&project.root().join(path), &source.content)?;
        }
        // forge downloads a solc that is not in ~/.svm, though it only asks it for its version.
        let solc = project.home().join(format!(".svm/{release}/solc-{release}"));
        write(&solc, &format!("#!/bin/sh\necho 'Version: {compiler}'\n"))?;
        #[cfg(unix)]
        fs::set_permissions(&solc, std::os::unix::fs::PermissionsExt::from_mode(0o700))
            .map_err(|error| format!("cannot use {}: {error}", solc.display()))?;
        Ok(project)
    }

    pub(super) fn root(&self) -> PathBuf {
        self.folder.path().join("project/".repeat(self.depth + 1))
    }

    /// The home folder to give forge, which keeps the user's own Foundry settings out.
    pub(super) fn home(&self) -> PathBuf {
        self.folder.path().join("home")
    }

    /// The libraries that the compiler itself linked, in forge's form.
    pub(super) fn libraries(&self) -> Vec<String> {
        let files = self.stored.settings.get("libraries").and_then(Value::as_object);
        let each = files.into_iter().flatten().flat_map(|(file, libraries)| {
            let libraries = libraries.as_object().into_iter().flatten();
            libraries.filter_map(move |(name, at)| Some(format!("{file}:{name}:{}", at.as_str()?)))
        });
        each.collect()
    }

    fn config(&self) -> Result<String, String> {
        let stored = Value::from(self.stored.settings.clone());
        let mut profile =
            json!({ "src": ".", "libs": [], "offline": true, "auto_detect_remappings": false });
        for (pointer, key, default) in settings() {
            let value = stored.pointer(pointer).unwrap_or(&default);
            if !value.is_null() {
                profile[key] = value.clone();
            }
        }
        // By way of text, because serde_json's exact numbers would be written as tables.
        serde_json::from_str(&json!({ "profile": { "default": profile } }).to_string())
            .map(|config: toml::Table| config.to_string())
            .map_err(|error| format!("the stored compiler settings are damaged: {error}"))
    }

    /// Refuses an input, as forge would submit it, with other files or settings than were stored.
    pub(super) fn check(&self, submitted: &str) -> Result<(), String> {
        let submitted: Input = serde_json::from_str(submitted)
            .map_err(|error| format!("cannot read forge's compiler input: {error}"))?;
        for (path, source) in &submitted.sources {
            if self.stored.sources.get(path) != Some(source) {
                return Err(format!("forge would submit `{path}`, which is not as stored"));
            }
        }
        for (key, value) in &self.stored.settings {
            let found = submitted.settings.get(key).unwrap_or(&Value::Null);
            if key != "outputSelection" && !includes(found, value) {
                return Err(format!("forge cannot reproduce the compiler setting `{key}`"));
            }
        }
        Ok(())
    }
}

fn includes(whole: &Value, part: &Value) -> bool {
    match (whole, part) {
        (_, Value::Object(part)) => part.iter().all(|(key, value)| includes(&whole[key], value)),
        (_, Value::Array(part)) => {
            part.iter().all(|item| whole.as_array().is_some_and(|all| all.contains(item)))
        }
        _ => whole == part,
    }
}

/// The `0.8.30` of a full version. Nothing else passes, as the version goes into a path and a script.
fn release(compiler: &str) -> Option<&str> {
    let (release, commit) = compiler.split_once("+commit.")?;
    let numbers = release.split('.').map(|number| number.parse::<u16>().is_ok());
    (numbers.eq([true; 3]) && commit.bytes().all(|c| c.is_ascii_hexdigit())).then_some(release)
}

/// How many folders a source's path goes up before it only goes down; `None` for any other path.
fn height(path: &str) -> Option<usize> {
    let parts = Path::new(path).components();
    let height = parts.clone().take_while(|part| *part == Component::ParentDir).count();
    let descends = parts.skip(height).all(|part| matches!(part, Component::Normal(_)));
    (descends && path.ends_with(".sol") && height <= MAX_HEIGHT).then_some(height)
}

fn write(path: &Path, content: &str) -> Result<(), String> {
    let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
    folder
        .and_then(|()| fs::write(path, content))
        .map_err(|error| format!("cannot write {}: {error}", path.display()))
}
