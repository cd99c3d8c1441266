//! Where the suite's compiled contracts come from.

mod archive;
mod checksum;
mod download;
#[cfg(test)]
mod tests;

use std::{
    borrow::Cow,
    path::{Path, PathBuf},
};

use alloy_primitives::B256;
use crosstie_artifacts::{
    Bundle, printable, read_limited,
    toolchain::{self, Checkout},
};
use crosstie_chain::Endpoint;

use self::{archive::MAX_ARCHIVE, checksum::check};
use crate::Error;

/// Loads the bundle that `locator` names:
///
/// - `embedded`: the one in this binary;
/// - `checkout`: the checkout's contracts, compiled now;
/// - `file://PATH[#sha256=HEX]`: a bundle's folder or `.tar.gz`, relative to `base`;
/// - `https://…#sha256=HEX`: a `.tar.gz`, which is kept in the user's cache.
pub(crate) async fn load_bundle(locator: &str, base: &Path) -> Result<Cow<'static, Bundle>, Error> {
    let bundle = match Locator::parse(locator, base)? {
        Locator::Embedded => return Ok(Cow::Borrowed(Bundle::embedded())),
        Locator::Checkout => blocking(compile_checkout).await,
        Locator::File(path, checksum) => blocking(move || load_file(&path, checksum)).await,
        Locator::Web(endpoint, checksum) => {
            let cache = toolchain::cache_dir()?.join("bundles");
            let bytes = download::cached(&endpoint, checksum, &cache).await?;
            blocking(move || archive::unpack(&bytes, &format!("the archive from {endpoint}"))).await
        }
    };
    bundle.map(Cow::Owned)
}

enum Locator {
    Embedded,
    Checkout,
    File(PathBuf, Option<B256>),
    Web(Endpoint, B256),
}

impl Locator {
    /// No error repeats `text`, which may hold credentials.
    fn parse(text: &str, base: &Path) -> Result<Self, Error> {
        let refuse = |why: &str| Error::Input(format!("the artifacts locator {why}"));
        let text = text.trim();
        // Lowering ASCII moves no byte, so positions hold for both.
        let lower = text.to_ascii_lowercase();
        let (place, checksum) = match lower.rsplit_once("#sha256=") {
            Some((place, digits)) => {
                let checksum = digits.trim().parse();
                let checksum =
                    checksum.map_err(|_| refuse("needs 64 hex digits after #sha256="))?;
                (text[..place.len()].trim_end(), Some(checksum))
            }
            None => (text, None),
        };
        match lower.split_once("://").map(|(scheme, _)| scheme) {
            None if lower == "embedded" => Ok(Self::Embedded),
            None if lower == "checkout" => Ok(Self::Checkout),
            Some("file") => Ok(Self::File(base.join(&place["file://".len()..]), checksum)),
            Some(scheme @ ("https" | "http")) => {
                let endpoint: Endpoint = place.parse().map_err(|_| refuse("is not a valid URL"))?;
                if scheme == "http" && !endpoint.is_loopback() {
                    return Err(refuse("may use http:// only for this machine; use https://"));
                }
                let unpinned = "needs a checksum; end it with #sha256= and the archive's SHA-256";
                Ok(Self::Web(endpoint, checksum.ok_or_else(|| refuse(unpinned))?))
            }
            _ => Err(refuse("must be embedded, checkout, file://PATH or https://URL#sha256=HEX")),
        }
    }
}

async fn blocking(
    work: impl FnOnce() -> Result<Bundle, Error> + Send + 'static,
) -> Result<Bundle, Error> {
    (tokio::task::spawn_blocking(work).await)
        .map_err(|error| Error::Input(format!("loading the artifacts stopped: {error}")))?
}

fn compile_checkout() -> Result<Bundle, Error> {
    Ok(Checkout::find()?.compile()?)
}

fn load_file(path: &Path, checksum: Option<B256>) -> Result<Bundle, Error> {
    let name = printable(&path.display().to_string());
    if path.is_dir() {
        if checksum.is_some() {
            return Err(Error::Input(format!(
                "{name} is a folder, which has no checksum; name a .tar.gz, or remove #sha256="
            )));
        }
        return Ok(Bundle::load(path)?);
    }
    let bytes = read_limited(path, MAX_ARCHIVE).map_err(Error::io(path))?;
    if let Some(checksum) = checksum {
        check(&bytes, checksum, &name)?;
    }
    archive::unpack(&bytes, &name)
}
