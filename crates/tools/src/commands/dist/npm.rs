//! The two npm packages: `crosstie`, and the one with this platform's binary.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use anyhow::Context;
use crosstie_artifacts::toolchain;
use flate2::{Compression, write::GzEncoder};
use serde_json::{Value, json};

use super::{append, builder};

/// The platforms that are released, as Node names them.
const PLATFORMS: [&str; 4] = ["darwin-arm64", "darwin-x64", "linux-arm64", "linux-x64"];

pub(super) struct Packages<'a> {
    pub(super) root: &'a Path,
    pub(super) binary: &'a Path,
    pub(super) version: &'a str,
    pub(super) target: &'a str,
    pub(super) level: Compression,
}

impl Packages<'_> {
    /// Writes the tarballs into `folder`, and gives their names.
    pub(super) fn write(&self, folder: &Path) -> anyhow::Result<[String; 2]> {
        let Self { root, binary, version, target, .. } = *self;
        let mut main: Value = serde_json::from_slice(&fs::read(root.join("package.json"))?)
            .context("package.json")?;
        let listed: Vec<String> =
            serde_json::from_value(main["files"].clone()).context("`files` in package.json")?;
        let files = listed
            .iter()
            .map(String::as_str)
            .chain(["LICENSE", "README.md"])
            .map(|name| (name, root.join(name)));
        let name = |platform: &str| format!("@crosstie/cli-{platform}");
        main["version"] = version.into();
        main["optionalDependencies"] =
            Value::from_iter(PLATFORMS.map(|platform| (name(platform), version)));
        main.as_object_mut().context("package.json is no object")?.remove("devDependencies");

        let os = if target.contains("apple") { "darwin" } else { "linux" };
        let cpu = if target.starts_with("aarch64") { "arm64" } else { "x64" };
        // anvil's packages call that processor amd64.
        let anvil = format!("@foundry-rs/anvil-{os}-{}", cpu.replace("x64", "amd64"));
        let native = json!({
            "name": name(&format!("{os}-{cpu}")), "version": version, "license": main["license"], "os": [os], "cpu": [cpu],
            "description": "The crosstie binary for one platform", "dependencies": { anvil: toolchain::anvil_version() },
        });
        Ok([
            self.pack(folder, &main, files)?,
            self.pack(
                folder,
                &native,
                [("crosstie", binary.to_owned()), ("LICENSE", root.join("LICENSE"))].into_iter(),
            )?,
        ])
    }

    fn pack<'a>(
        &self,
        folder: &Path,
        manifest: &Value,
        files: impl Iterator<Item = (&'a str, PathBuf)>,
    ) -> anyhow::Result<String> {
        let stem = manifest["name"].as_str().unwrap_or_default().replace('@', "").replace('/', "-");
        let (name, written) = (format!("{stem}-{}.tgz", self.version), folder.join("package.json"));
        fs::write(&written, format!("{manifest:#}\n"))?;
        let mut tar = builder(GzEncoder::new(File::create(folder.join(&name))?, self.level));
        for (path, source) in [("package.json", written)].into_iter().chain(files) {
            append(&mut tar, &source, &Path::new("package").join(path))
                .with_context(|| format!("cannot pack {}", source.display()))?;
        }
        tar.into_inner()?.finish()?.sync_all()?;
        Ok(name)
    }
}
