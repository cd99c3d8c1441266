//! `dist`: an archive that runs without the checkout, its checksum, and the npm packages.

mod npm;

use std::{
    env,
    fs::{self, File},
    io::{self, Write},
    path::Path,
};

use anyhow::Context;
use crosstie_cli::{output::Output, tools::DistArgs};
use flate2::{Compression, write::GzEncoder};
use serde_json::json;
use sha2::{Digest, Sha256};
use tar::HeaderMode;
use tempfile::TempDir;

use crate::checks::{Checks, stdout_of};

/// Each shell, and the file name under which it looks for completions.
const COMPLETIONS: [(&str, &str); 5] = [
    ("bash", "crosstie.bash"),
    ("elvish", "crosstie.elv"),
    ("fish", "crosstie.fish"),
    ("powershell", "_crosstie.ps1"),
    ("zsh", "_crosstie"),
];

pub(crate) fn run(args: DistArgs, output: Output) -> anyhow::Result<()> {
    let checks = Checks::start(output)?;
    let root = checks.checkout.root();
    let out = args.out_dir.unwrap_or_else(|| root.join("dist"));
    // Files are finished here and then renamed, so an interrupted run leaves no partial archive.
    let staging = (fs::create_dir_all(&out).and_then(|()| TempDir::new_in(&out)))
        .with_context(|| format!("cannot write in {}; choose another --out-dir", out.display()))?;

    let binary = checks.build_binary(!args.debug)?;
    // The new binary describes itself, because the running one may be of another version.
    let ask = |args: &[&str]| stdout_of(checks.command(&binary).args(args));
    let version = ask(&["--version"])?.trim().trim_start_matches("crosstie ").to_owned();
    let target = target(&checks)?;
    let completions = staging.path().join("completions");
    fs::create_dir(&completions)?;
    for (shell, file) in COMPLETIONS {
        fs::write(completions.join(file), ask(&["completions", shell])?)?;
    }

    let top = format!("crosstie-{version}-{target}");
    let (archive, checksum) = (format!("{top}.tar.gz"), format!("{top}.tar.gz.sha256"));
    let staged = staging.path().join(&archive);
    let level = if args.debug { Compression::none() } else { Compression::default() };
    let packages =
        npm::Packages { root, binary: &binary, version: &version, target: &target, level };
    let packages = packages.write(staging.path())?;
    let mut tar = builder(GzEncoder::new(File::create(&staged)?, level));
    for (name, source) in [
        ("crosstie", binary),
        ("LICENSE", root.join("LICENSE")),
        ("README.md", root.join("README.md")),
        ("bundle", checks.checkout.bundle_dir()),
        ("completions", completions),
        ("docs", root.join("docs")),
    ] {
        append(&mut tar, &source, &Path::new(&top).join(name))
            .with_context(|| format!("cannot pack {}", source.display()))?;
    }
    tar.into_inner()?.finish()?.sync_all()?;

    let sha256 = format!("{:x}", Sha256::digest(fs::read(&staged)?));
    fs::write(staging.path().join(&checksum), format!("{sha256}  {archive}\n"))?;
    for name in [&archive, &checksum].into_iter().chain(&packages) {
        let path = out.join(name);
        fs::rename(staging.path().join(name), &path)
            .with_context(|| format!("cannot write {}", path.display()))?;
        output.say(format_args!("Wrote {}", path.display()));
    }
    output.document(&json!({
        "version": version,
        "target": target,
        "archive": out.join(archive).display().to_string(),
        "checksumFile": out.join(checksum).display().to_string(),
        "sha256": sha256,
        "npmPackages": packages.map(|name| out.join(name).display().to_string()),
    }));
    Ok(())
}

/// The triple of the platform that cargo builds for.
fn target(checks: &Checks) -> anyhow::Result<String> {
    if let Ok(target) = env::var("CARGO_BUILD_TARGET") {
        return Ok(target);
    }
    let about = stdout_of(checks.cargo().args(["--version", "--verbose"]))?;
    let host = about.lines().find_map(|line| line.strip_prefix("host: "));
    host.map(str::to_owned).context("cargo does not name its platform; set CARGO_BUILD_TARGET")
}

fn builder<W: Write>(output: W) -> tar::Builder<W> {
    let mut tar = tar::Builder::new(output);
    tar.mode(HeaderMode::Deterministic);
    // A linker may leave holes in the binary, and `deploy` refuses an archive with a sparse file.
    tar.sparse(false);
    tar
}

/// Adds a file or a whole folder in name order, so that the same files give the same archive.
fn append(tar: &mut tar::Builder<impl Write>, source: &Path, name: &Path) -> io::Result<()> {
    tar.append_path_with_name(source, name)?;
    if source.is_dir() {
        let mut entries = fs::read_dir(source)?.collect::<io::Result<Vec<_>>>()?;
        entries.sort_by_key(fs::DirEntry::file_name);
        for entry in entries {
            append(tar, &entry.path(), &name.join(entry.file_name()))?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_with_a_hole_is_packed_as_a_plain_one() {
        let (file, mut tar) = (tempfile::NamedTempFile::new().unwrap(), builder(Vec::new()));
        file.as_file().set_len(1 << 20).unwrap();
        append(&mut tar, file.path(), Path::new("holey")).unwrap();
        let bytes = tar.into_inner().unwrap();
        assert_eq!(
            tar::Header::from_byte_slice(&bytes[..512]).entry_type(),
            tar::EntryType::Regular
        );
    }
}
