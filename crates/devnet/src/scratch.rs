//! A temporary folder that is removed when the devnet ends, even if it is killed.

use std::{
    fs,
    io::{self, PipeWriter},
    os::unix::process::CommandExt,
    path::PathBuf,
    process::{Command, Stdio},
};

use tempfile::TempDir;

/// Removes the folder once its input closes. That is when the devnet and its anvils have all ended,
/// so an anvil that outlives a killed devnet still finds the old states that it has to save.
const JANITOR: &str = r#"trap '' HUP INT TERM; exec 3<&0; (read -r _ <&3; rm -rf -- "$1") &"#;

#[derive(Debug)]
pub(crate) struct Scratch {
    pub(crate) path: PathBuf,
    /// The folder stays while any process holds a copy of this.
    pub(crate) claim: PipeWriter,
}

impl Scratch {
    pub(crate) fn new() -> io::Result<Self> {
        let (folder, (claims, claim)) = (TempDir::with_prefix("crosstie-")?, io::pipe()?);
        Command::new("/bin/sh")
            .args(["-c", JANITOR, "sh"])
            .arg(folder.path())
            .stdin(claims)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0)
            .status()?;
        Ok(Self { path: folder.keep(), claim })
    }

    /// Removes the folder now, once the anvils are gone.
    pub(crate) fn remove(self) -> io::Result<()> {
        fs::remove_dir_all(&self.path)
    }
}
