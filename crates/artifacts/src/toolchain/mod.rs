//! Finding the pinned Foundry tools, and installing them when they are missing.
//!
//! Everything here blocks. Nothing is printed unless something is being installed.

mod checkout;
mod foundry;
mod host;
mod npm;
#[cfg(all(test, unix))]
mod tests;

use std::path::PathBuf;

pub use checkout::Checkout;
use host::Host;

use crate::Error;

/// The path of a suitable `anvil`: the first of
///
/// 1. `CROSSTIE_ANVIL`, which is an error if it is older than the pinned version;
/// 2. inside a checkout, its own, installed if missing or out of date;
/// 3. one on `PATH` that is no older than the pinned version;
/// 4. the pinned version in the user's cache folder, installed if missing.
pub fn anvil() -> Result<PathBuf, Error> {
    foundry::find(&Host::current(), Checkout::find().ok().as_ref(), "anvil")
}

/// The path of a suitable `forge`, chosen like [`anvil`], with `CROSSTIE_FORGE` as the override.
pub fn forge() -> Result<PathBuf, Error> {
    foundry::find(&Host::current(), Checkout::find().ok().as_ref(), "forge")
}

/// Crosstie's folder in the user's cache. It may not exist yet.
pub fn cache_dir() -> Result<PathBuf, Error> {
    Host::current().cache_dir()
}

/// Has npm download one package, as `name@version`, into an empty folder. Gives the tarball's path.
pub fn download(package: &str, folder: &std::path::Path) -> Result<PathBuf, Error> {
    npm::pack(&Host::current(), package, folder)
}

/// The pinned version of anvil.
pub fn anvil_version() -> String {
    npm::pinned_version("anvil").to_string()
}
