//! The output folder. A file in it is whole or absent, whenever the process is killed.

use std::{
    fs::{self, File, TryLockError},
    io::{self, BufReader, BufWriter, ErrorKind, Write},
    path::{Path, PathBuf},
};

use alloy_primitives::{hex, keccak256};
use anyhow::{Context, bail};
use serde::{Serialize, de::DeserializeOwned};

use super::{Step, journal::Journal};

const JOURNALS: &str = "journals";

pub(super) struct Folder {
    path: PathBuf,
    _lock: File,
}

impl Folder {
    pub(super) fn open(path: &Path) -> anyhow::Result<Self> {
        let lock = fs::create_dir_all(path.join(JOURNALS))
            .and_then(|()| File::create(path.join(".lock")))
            .with_context(|| {
                format!("cannot write to {}; check options.outputDir", path.display())
            })?;
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            bail!("another run is using {}; wait for it, or stop it", path.display());
        }
        Ok(Self { path: path.into(), _lock: lock })
    }

    pub(super) fn file(&self, name: &str) -> PathBuf {
        self.path.join(format!("{name}.json"))
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.file(name).exists()
    }

    pub(super) fn remove(&self, name: &str) -> anyhow::Result<()> {
        match fs::remove_file(self.file(name)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            removed => {
                removed.with_context(|| format!("cannot remove {}", self.file(name).display()))
            }
        }
    }

    pub(super) fn read<T: DeserializeOwned>(&self, name: &str) -> anyhow::Result<T> {
        let read = File::open(self.file(name))
            .and_then(|file| Ok(serde_json::from_reader(BufReader::new(file))?));
        read.with_context(|| {
            let step = Step::ALL.into_iter().find(|step| step.files().contains(&name));
            let fix = step.map(|step| format!(" (step {step} writes it; run that first)"));
            format!("cannot read {}{}", self.file(name).display(), fix.unwrap_or_default())
        })
    }

    pub(super) fn write(&self, name: &str, value: &impl Serialize) -> anyhow::Result<()> {
        let (path, draft) = (self.file(name), self.path.join(".draft"));
        let write = || -> io::Result<()> {
            let mut file = BufWriter::new(File::create(&draft)?);
            serde_json::to_writer_pretty(&mut file, value)?;
            writeln!(file)?;
            file.into_inner()?.sync_all()?;
            fs::rename(&draft, &path)
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }

    /// The journal of some work. `inputs` is all that its answers depend on; other inputs get another journal.
    pub(super) fn journal<C, T>(
        &self,
        name: &str,
        inputs: impl Serialize,
    ) -> anyhow::Result<Journal<C, T>>
    where
        C: Serialize + DeserializeOwned,
        T: Serialize + DeserializeOwned,
    {
        let key = hex::encode(&keccak256(serde_json::to_vec(&inputs)?)[..8]);
        Journal::open(self.path.join(JOURNALS).join(format!("{name}-{key}.jsonl")))
    }

    /// Removes the journals, so that the nodes are asked everything again.
    pub(super) fn forget(&self) -> anyhow::Result<()> {
        let folder = self.path.join(JOURNALS);
        let forget = || -> io::Result<()> {
            for entry in fs::read_dir(&folder)? {
                let path = entry?.path();
                if path.extension().is_some_and(|ending| ending == "jsonl") {
                    fs::remove_file(path)?;
                }
            }
            Ok(())
        };
        forget().with_context(|| format!("cannot empty {}", folder.display()))
    }

    /// An error for answers that contradict each other. They are forgotten, since any may be the wrong one.
    pub(super) fn distrust(&self, contradiction: String) -> anyhow::Error {
        match self.forget() {
            Ok(()) => anyhow::Error::msg(contradiction),
            Err(error) => error.context(contradiction),
        }
    }
}
