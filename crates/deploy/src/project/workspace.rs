//! The folder into which forge builds a project. It is kept, so that an unchanged project is not
//! compiled again.

use std::{
    env,
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use alloy_primitives::keccak256;
use crosstie_artifacts::toolchain;
use tempfile::TempDir;

use crate::Error;

/// Holds the project's path, and the lock.
const MARKER: &str = "project";

pub(super) enum Workspace {
    Kept {
        folder: PathBuf,
        _lock: File,
    },
    /// For when there is no cache folder, or another run is using it.
    Temporary(TempDir),
}

impl Workspace {
    pub(super) fn of(project: &Path) -> Result<Self, Error> {
        match toolchain::cache_dir()
            .ok()
            .and_then(|cache| kept(&cache.join("builds"), project).ok())
        {
            Some(kept) => Ok(kept),
            None => tempfile::tempdir().map(Self::Temporary).map_err(Error::io(&env::temp_dir())),
        }
    }

    pub(super) fn join(&self, name: &str) -> PathBuf {
        match self {
            Self::Kept { folder, .. } => folder.join(name),
            Self::Temporary(folder) => folder.path().join(name),
        }
    }
}

fn kept(builds: &Path, project: &Path) -> io::Result<Workspace> {
    let project = project.canonicalize()?;
    let project = project.to_str().ok_or(io::ErrorKind::InvalidFilename)?;
    let folder = builds.join(format!("{:x}", keccak256(project)));
    fs::create_dir_all(&folder)?;
    fs::write(folder.join(MARKER), project)?;
    let lock = File::open(folder.join(MARKER))?;
    lock.try_lock()?;
    for other in fs::read_dir(builds)?.flatten().map(|entry| entry.path()) {
        let is_gone = |project: String| !project.is_empty() && !Path::new(&project).exists();
        if fs::read_to_string(other.join(MARKER)).is_ok_and(is_gone) {
            // Another run may be removing it too.
            fs::remove_dir_all(other).ok();
        }
    }
    Ok(Workspace::Kept { folder, _lock: lock })
}
