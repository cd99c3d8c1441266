//! `build`: regenerates the committed bundle, or checks that it is current.

use std::{collections::BTreeMap, io, path::PathBuf};

use anyhow::bail;
use crosstie_artifacts::{Bundle, toolchain::Checkout};
use crosstie_cli::{
    output::{Output, note},
    tools::BuildArgs,
};
use serde_json::json;

use crate::{checks::execute, compile};

pub(crate) fn run(args: BuildArgs, output: Output) -> anyhow::Result<()> {
    let checkout = Checkout::find()?;
    checkout.install()?;
    note("Compiling the contracts");
    let build = Build::compile(&checkout)?;
    if !args.check {
        build.bundle.write(checkout.bundle_dir())?;
        kit_code(&checkout, false)?;
    }

    let hashes: BTreeMap<_, _> =
        build.bundle.iter().map(|a| (&a.name, a.init_code_hash())).collect();
    output.document(&json!({
        "compiler": build.bundle.compiler_version(),
        "initCodeHashes": hashes,
        "changedContracts": build.changed,
        "changedFiles": build.stale,
    }));
    if build.stale.is_empty() {
        output.say(format_args!("The bundle is up to date: {} contracts", hashes.len()));
    } else if !args.check {
        for file in &build.stale {
            output.say(format_args!("Wrote {}", file.display()));
        }
        if !build.changed.is_empty() {
            let names = build.changed.join(", ");
            output.say(format_args!("New init code, and so a new address: {names}"));
        }
    }
    if args.check { build.require_current(&checkout) } else { Ok(()) }
}

/// Writes or checks the compiled code that the forge kit places, if the checkout has the kit.
fn kit_code(checkout: &Checkout, check: bool) -> anyhow::Result<()> {
    const SCRIPT: &str = "script/kit-code.mjs";
    if !checkout.root().join("contracts/testing/internal/code").is_dir() {
        return Ok(());
    }
    let mut node = crosstie_launcher::command("node");
    execute(
        node.current_dir(checkout.root())
            .arg(SCRIPT)
            .args(check.then_some("--check"))
            .stdout(io::stderr()),
    )
}

/// A fresh compilation, and how it differs from the committed bundle.
pub(super) struct Build {
    bundle: Bundle,
    /// Files that are out of date, by their paths from the root.
    stale: Vec<PathBuf>,
    /// Contracts that are new, or whose init code is not the committed one.
    changed: Vec<String>,
}

impl Build {
    pub(super) fn compile(checkout: &Checkout) -> anyhow::Result<Self> {
        let bundle = compile::all(checkout.root())?;
        let stale = (bundle.stale_files(checkout.bundle_dir())?.iter())
            .map(|path| path.strip_prefix(checkout.root()).unwrap_or(path).to_owned())
            .collect();
        // An unreadable bundle, as after a merge conflict, is simply replaced.
        let committed = Bundle::load(checkout.bundle_dir()).ok();
        let changed = (bundle.iter())
            .filter(|new| {
                let old = committed.as_ref().and_then(|bundle| bundle.get(&new.name).ok());
                old.is_none_or(|old| old.bytecode != new.bytecode)
            })
            .map(|artifact| artifact.name.clone())
            .collect();
        Ok(Self { bundle, stale, changed })
    }

    pub(super) fn require_current(&self, checkout: &Checkout) -> anyhow::Result<()> {
        if self.stale.is_empty() {
            return kit_code(checkout, true);
        }
        let files: Vec<_> = self.stale.iter().map(|path| path.display().to_string()).collect();
        let moved = match self.changed.as_slice() {
            [] => String::new(),
            names => format!(" (new init code, and so a new address: {})", names.join(", ")),
        };
        bail!(
            "out of date: {}{moved}; run `cargo xtask build` and commit the result",
            files.join(", ")
        )
    }
}
