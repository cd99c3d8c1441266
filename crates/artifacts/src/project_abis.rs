//! The ABIs of the forge project around the working directory, by which its errors get names.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
    time::{Duration, Instant, SystemTime},
};

use alloy_json_abi::JsonAbi;
use serde::Deserialize;
use toml::de::{DeTable, DeValue};

use crate::{read_limited, read_user_file};

const MAX_FILES: usize = 5_000;
const MAX_FILE: u64 = 32 << 20;
/// How long the folder is taken to be unchanged.
const FRESH: Duration = Duration::from_secs(1);

struct Project {
    out: PathBuf,
    read_at: Option<Instant>,
    abis: BTreeMap<PathBuf, (SystemTime, JsonAbi)>,
}

static PROJECT: Mutex<Option<Project>> = Mutex::new(None);

/// From now on, what no embedded contract knows is looked up in what `forge build` has written for the
/// project that holds `folder`. The files are read when first needed, and again when they change.
pub fn use_project_abis(folder: &Path) {
    let Some(root) = folder.ancestors().find(|root| root.join("foundry.toml").is_file()) else {
        return;
    };
    let text = read_user_file(&root.join("foundry.toml"), 1 << 20).unwrap_or_default();
    let settings = DeTable::parse(&text).ok().map(|table| DeValue::Table(table.into_inner()));
    let out = ["profile", "default", "out"]
        .into_iter()
        .fold(settings.as_ref(), |value, key| Some(value?.get(key)?.get_ref()));
    let out = root.join(out.and_then(DeValue::as_str).unwrap_or("out"));
    *PROJECT.lock().unwrap_or_else(PoisonError::into_inner) =
        Some(Project { out, read_at: None, abis: BTreeMap::new() });
}

/// The first answer that `look` gives for one of the project's ABIs.
pub(crate) fn find<T>(look: impl FnMut(&JsonAbi) -> Option<T>) -> Option<T> {
    let mut project = PROJECT.lock().unwrap_or_else(PoisonError::into_inner);
    let project = project.as_mut()?;
    if project.read_at.is_none_or(|at| at.elapsed() > FRESH) {
        project.read();
    }
    project.abis.values().map(|(_, abi)| abi).find_map(look)
}

impl Project {
    /// A file that cannot be read is passed over: forge may be writing it.
    fn read(&mut self) {
        #[derive(Deserialize)]
        struct Artifact {
            abi: JsonAbi,
        }
        let entries = |folder: &Path| {
            fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
        };
        let is_source = |path: &PathBuf| {
            let name = path.to_string_lossy();
            name.ends_with(".sol") && !name.ends_with(".t.sol") && !name.ends_with(".s.sol")
        };
        let mut known = std::mem::take(&mut self.abis);
        for file in
            entries(&self.out).filter(is_source).flat_map(|folder| entries(&folder)).take(MAX_FILES)
        {
            let Ok(changed) = file.metadata().and_then(|about| about.modified()) else { continue };
            let parse =
                || serde_json::from_slice::<Artifact>(&read_limited(&file, MAX_FILE).ok()?).ok();
            let kept = known.remove(&file).filter(|(at, _)| *at == changed);
            let entry = kept.unwrap_or_else(|| {
                (changed, parse().map(|artifact| artifact.abi).unwrap_or_default())
            });
            self.abis.insert(file, entry);
        }
        self.read_at = Some(Instant::now());
    }
}
