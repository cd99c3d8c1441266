//! Runs `forge build`, and reads what it leaves and what it says.

use std::{
    collections::BTreeMap,
    fs,
    io::BufReader,
    path::{self, Path},
    process::{Command, Stdio},
};

use crosstie_artifacts::{printable, toolchain};
use serde::{Deserialize, de::DeserializeOwned};

use super::{
    build_info::{BuildInfo, unreadable},
    workspace::Workspace,
};
use crate::Error;

/// The most lines of forge's output that an error repeats.
const MAX_LINES: usize = 60;
/// The most warnings that are repeated.
const MAX_WARNINGS: usize = 10;
/// The compiler's output of the last build. It exists only while that build is whole.
const LOG: &str = "log";

/// forge's list of what it has built.
#[derive(Default, Deserialize)]
struct Cache {
    files: BTreeMap<String, CachedFile>,
}

#[derive(Deserialize)]
struct CachedFile {
    /// By contract, compiler version and profile.
    artifacts: BTreeMap<String, BTreeMap<String, BTreeMap<String, CachedArtifact>>>,
}

#[derive(Deserialize)]
struct CachedArtifact {
    build_id: String,
}

/// Every run of solc that the project needs, in forge's order of preference, and forge's warnings.
pub(super) fn build(project: &Path) -> Result<(Vec<BuildInfo>, Vec<String>), Error> {
    let workspace = Workspace::of(project)?;
    let log = workspace.join(LOG);
    let earlier = fs::read_to_string(&log).ok().filter(|_| fs::remove_file(&log).is_ok());
    let is_current = |builds: &Vec<BuildInfo>| builds.iter().all(|build| build.is_current(project));
    let mut kept = None;
    if let Some(said) = earlier
        && let Some(builds) = read(&workspace).ok().filter(is_current)
    {
        // With --build-info forge always compiles. Without, it judges whether anything has changed.
        let [stdout, stderr] = run(project, &workspace, "--ast")?;
        kept = stdout.contains("No files changed").then_some((builds, said, stderr));
    }
    let (builds, stdout, stderr) = match kept {
        Some(kept) => kept,
        None => {
            for folder in ["out", "cache", "info"].map(|name| workspace.join(name)) {
                if folder.exists() {
                    fs::remove_dir_all(&folder).map_err(Error::io(&folder))?;
                }
                fs::create_dir(&folder).map_err(Error::io(&folder))?;
            }
            let [stdout, stderr] = run(project, &workspace, "--build-info")?;
            (read(&workspace)?, stdout, stderr)
        }
    };
    fs::write(&log, &stdout).map_err(Error::io(&log))?;
    Ok((builds, warnings(&format!("{stderr}\n{stdout}"))))
}

/// forge's standard output and standard error.
fn run(project: &Path, workspace: &Workspace, flag: &str) -> Result<[String; 2], Error> {
    let forge = toolchain::forge()?;
    let [out, cache, info, nothing] =
        ["out", "cache", "info", "nothing"].map(|name| workspace.join(name));
    let mut command = Command::new(&forge);
    if forge.components().count() > 1 {
        // A relative path would otherwise be looked for in the project.
        command = Command::new(path::absolute(&forge).map_err(Error::io(&forge))?);
    }
    let output = (command.current_dir(project).stdin(Stdio::null()))
        .args(["build", "--root", ".", "--color", "never", flag])
        .args(["--extra-output", "storageLayout"])
        .args(["--skip", "test", "--skip", "script"])
        .args([Path::new("--out"), &out, Path::new("--cache-path"), &cache])
        .env("FOUNDRY_BUILD_INFO_PATH", &info)
        // `--skip` goes by the endings .t.sol and .s.sol, and would miss the helpers beside those.
        .envs([("FOUNDRY_TEST", &nothing), ("FOUNDRY_SCRIPT", &nothing)])
        // Forcing would clear the project's saved fuzz failures.
        .envs([("FOUNDRY_FORCE", "false"), ("FOUNDRY_LINT_LINT_ON_BUILD", "false")])
        .env("FOUNDRY_CACHE", "true")
        // The variable outranks the flag, and the project's own setting.
        .env("FOUNDRY_BUILD_INFO", (flag == "--build-info").to_string())
        .output()
        .map_err(Error::io(&forge))?;
    let [stdout, stderr] = [output.stdout, output.stderr]
        .map(|said| String::from_utf8_lossy(&said).replace('\t', " "));
    if !output.status.success() {
        let lines: Vec<_> = stderr.trim().lines().take(MAX_LINES).map(printable).collect();
        let (project, said) = (printable(&project.display().to_string()), lines.join("\n"));
        return Err(Error::Input(format!("`forge build` failed in {project}:\n{said}")));
    }
    Ok([stdout, stderr])
}

fn json<T: DeserializeOwned>(path: &Path) -> Result<T, Error> {
    let file = BufReader::new(fs::File::open(path).map_err(Error::io(path))?);
    serde_json::from_reader(file).map_err(unreadable)
}

fn read(workspace: &Workspace) -> Result<Vec<BuildInfo>, Error> {
    let list = workspace.join("cache/solidity-files-cache.json");
    // forge writes none for a project without sources.
    let cache: Cache = if list.exists() { json(&list)? } else { Cache::default() };
    let profiles = (cache.files.into_values())
        .flat_map(|file| file.artifacts.into_values().flat_map(BTreeMap::into_values).flatten())
        .map(|(profile, artifact)| (artifact.build_id, profile));
    let mut builds = Vec::new();
    for (id, profile) in BTreeMap::from_iter(profiles) {
        let mut build: BuildInfo = json(&workspace.join(&format!("info/{id}.json")))?;
        build.profile = profile;
        builds.push(build);
    }
    builds.sort_by_cached_key(BuildInfo::rank);
    Ok(builds)
}

/// Each warning once, on one line with its place in the source.
fn warnings(said: &str) -> Vec<String> {
    let (mut lines, mut all) = (said.lines().map(str::trim).peekable(), Vec::new());
    while let Some(line) = lines.next() {
        if line.to_lowercase().starts_with("warning") {
            let place = lines.peek().and_then(|next| next.strip_prefix("--> "));
            let place = place.map(|place| format!("{}: ", printable(place.trim_end_matches(':'))));
            let warning = format!("forge: {}{}", place.unwrap_or_default(), printable(line));
            all.extend((!all.contains(&warning)).then_some(warning));
        }
    }
    if let Some(more) = all.len().checked_sub(MAX_WARNINGS).filter(|more| *more > 0) {
        all.truncate(MAX_WARNINGS);
        all.push(format!("forge has {more} more warnings; `forge build --force` shows them"));
    }
    all
}
