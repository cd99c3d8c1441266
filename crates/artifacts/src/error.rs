//! What can go wrong while installing tools, compiling, or reading a bundle.

use std::{
    fmt::Display,
    io,
    path::{Path, PathBuf},
};

/// A failure of the toolchain or of a bundle. Messages name the fix where there is one.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[error("cannot access {}: {cause}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// The operating system's reason.
        cause: io::Error,
    },
    /// A file does not hold what it should.
    #[error("{} is not valid: {reason}", path.display())]
    Malformed {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },
    /// A bundle was written by a later release.
    #[error(
        "the bundle has format {found}, but this release reads up to {supported}; upgrade Crosstie"
    )]
    NewerFormat {
        /// The bundle's format.
        found: u64,
        /// The latest format that this release reads.
        supported: u64,
    },
    /// A bundle has no contract of the given name.
    #[error("the bundle has no contract named `{name}`; it has {}", known.join(", "))]
    UnknownContract {
        /// The name asked for.
        name: String,
        /// The names that the bundle has.
        known: Vec<String>,
    },
    /// The sources do not compile, or their output cannot be bundled.
    #[error("cannot compile the contracts: {0}")]
    Compile(String),
    /// The command works on Crosstie's sources, and none were found.
    #[error("this command works on Crosstie's sources; run it inside a clone of the repository")]
    NoCheckout,
    /// A tool is missing, too old, or could not be installed.
    #[error("{problem}; {fix}")]
    Tool {
        /// What was found.
        problem: String,
        /// What the user can do about it.
        fix: String,
    },
}

impl Error {
    /// For a failure to read or write `path`.
    pub fn io(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { path: path.to_owned(), cause }
    }

    /// For a file that does not hold what it should.
    pub fn malformed(path: &Path, reason: impl Display) -> Self {
        Self::Malformed { path: path.to_owned(), reason: reason.to_string() }
    }

    /// For a failure to start cargo, which builds a checkout's tools.
    pub fn no_cargo(cause: io::Error) -> Self {
        Self::tool(format!("cannot run cargo: {cause}"), "install Rust from https://rustup.rs")
    }

    pub(crate) fn tool(problem: impl Into<String>, fix: impl Into<String>) -> Self {
        Self::Tool { problem: problem.into(), fix: fix.into() }
    }
}
