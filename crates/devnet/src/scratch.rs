//! A temporary folder that goes with the devnet, however that ends.

use std::{
    io::{self, PipeWriter},
    path::PathBuf,
    process::Stdio,
};

use tempfile::TempDir;
use tokio::process::{Child, Command};

/// Removes the folder once its input closes. That is when the devnet and its anvils have all ended,
/// so an anvil that outlives a killed devnet still finds the old states that it has to save.
const JANITOR: &str = r#"trap '' HUP INT TERM; read -r _; rm -rf -- "$1""#;

#[derive(Debug)]
pub(crate) struct Scratch {
    pub(crate) path: PathBuf,
    /// The folder stays while any process holds a copy of this.
    pub(crate) claim: PipeWriter,
    janitor: Child,
}

impl Scratch {
    pub(crate) fn new() -> io::Result<Self> {
        let (folder, (claims, claim)) = (TempDir::with_prefix("crosstie-")?, io::pipe()?);
        let janitor = Command::new("/bin/sh")
            .args(["-c", JANITOR, "sh"])
            .arg(folder.path())
            .stdin(claims)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()?;
        Ok(Self { path: folder.keep(), claim, janitor })
    }

    /// Waits until the folder is gone.
    pub(crate) async fn remove(mut self) -> io::Result<()> {
        drop(self.claim);
        self.janitor.wait().await.map(drop)
    }
}
