//! Fetching an archive once, and keeping it by its checksum.

use std::{fs, io::Write, path::Path, time::Duration};

use alloy_primitives::B256;
use crosstie_artifacts::read_limited;
use crosstie_chain::Endpoint;
use tempfile::NamedTempFile;

use super::{archive::MAX_ARCHIVE, checksum::check};
use crate::Error;

/// The longest that a whole download may take.
const TIMEOUT: Duration = Duration::from_secs(300);

/// The archive with this checksum: from the folder `cache` if it is intact there, else downloaded.
pub(super) async fn cached(
    endpoint: &Endpoint,
    checksum: B256,
    cache: &Path,
) -> Result<Vec<u8>, Error> {
    let name = format!("the archive from {endpoint}");
    let path = cache.join(format!("{checksum:x}.tar.gz"));
    if let Ok(bytes) = read_limited(&path, MAX_ARCHIVE)
        && check(&bytes, checksum, &name).is_ok()
    {
        return Ok(bytes);
    }
    let bytes = fetch(endpoint, MAX_ARCHIVE, TIMEOUT).await?;
    check(&bytes, checksum, &name)?;

    fs::create_dir_all(cache).map_err(Error::io(cache))?;
    let mut file = NamedTempFile::new_in(cache).map_err(Error::io(cache))?;
    file.write_all(&bytes).map_err(Error::io(cache))?;
    file.persist(&path).map_err(|error| Error::io(&path)(error.error))?;
    Ok(bytes)
}

pub(super) async fn fetch(
    endpoint: &Endpoint,
    limit: u64,
    timeout: Duration,
) -> Result<Vec<u8>, Error> {
    let refuse = |why: String| Error::Input(format!("cannot download the artifacts: {why}"));
    let failed = |error: reqwest::Error| {
        refuse(if error.is_timeout() {
            format!("{endpoint} timed out; try again, or fetch the archive and use file://")
        } else {
            endpoint.unreachable(&error.without_url()).to_string()
        })
    };
    let request = endpoint.http_client()?.get(endpoint.secret_url().clone()).timeout(timeout);
    let mut response = request.send().await.map_err(failed)?;
    if !response.status().is_success() {
        return Err(refuse(format!("{endpoint} answered {}; check the URL", response.status())));
    }
    let too_large =
        || refuse(format!("{endpoint} sends more than the limit of {limit} bytes; check the URL"));
    if response.content_length().is_some_and(|announced| announced > limit) {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(failed)? {
        if (bytes.len() + chunk.len()) as u64 > limit {
            return Err(too_large());
        }
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes)
}
