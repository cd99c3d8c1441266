//! Reading a bundle out of a `.tar.gz`.
//!
//! No path in the archive is ever written to: the bundle's files are copied under fixed names into
//! a fresh temporary folder, and everything else is passed over.

use std::{
    cell::Cell,
    collections::BTreeSet,
    fs::File,
    io::{self, Read},
    path::{Component, Path},
};

use crosstie_artifacts::{Bundle, printable};
use flate2::read::MultiGzDecoder;

use crate::Error;

/// The largest archive, in bytes.
pub(super) const MAX_ARCHIVE: u64 = 128 << 20;
/// The most bytes that an archive may expand to, counting the files that are passed over.
const MAX_UNPACKED: u64 = 512 << 20;
/// The most bytes of headers before one file. The tar library holds them in memory.
const MAX_HEADERS: u64 = 64 << 10;

/// The files that [`Bundle::load`] reads.
const FILES: [&str; 2] = ["contracts.json", "input.json"];

/// The bundle in `bytes`. Errors call the archive `name`.
pub(super) fn unpack(bytes: &[u8], name: &str) -> Result<Bundle, Error> {
    let dir = tempfile::tempdir().map_err(Error::io(&std::env::temp_dir()))?;
    let refuse = |why: String| Error::Input(format!("cannot use {name}: {}", printable(&why)));
    extract(bytes, dir.path(), MAX_UNPACKED).map_err(refuse)?;
    let temporary = dir.path().join("").display().to_string();
    Bundle::load(dir.path()).map_err(|error| refuse(error.to_string().replace(&temporary, "")))
}

pub(super) fn extract(bytes: &[u8], dir: &Path, limit: u64) -> Result<(), String> {
    let mut stream = MultiGzDecoder::new(bytes).take(limit + 1);
    // gzip's own checksum comes last, and is checked only by reading to the end.
    let copied =
        copy_files(&mut stream, dir, limit).and_then(|()| io::copy(&mut stream, &mut io::sink()));
    if stream.limit() == 0
        || copied.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::FileTooLarge)
    {
        return Err(format!("it unpacks to over {limit} bytes; pack only the bundle's files"));
    }
    copied.map(drop).map_err(|error| format!("{error}; expected a .tar.gz of one bundle"))
}

/// A stream that fails once it has given as many bytes as the cell allows.
struct LimitedReader<'a, R>(R, &'a Cell<u64>);

impl<R: Read> Read for LimitedReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        let left = self.1.get().checked_sub(count as u64).ok_or_else(|| {
            io::Error::other(format!("a file has over {MAX_HEADERS} bytes of name and attributes"))
        })?;
        self.1.set(left);
        Ok(count)
    }
}

fn copy_files(stream: impl Read, dir: &Path, mut room: u64) -> io::Result<()> {
    let mut home = None;
    let mut missing = BTreeSet::from(FILES);
    let allowed = Cell::new(MAX_HEADERS);
    for entry in tar::Archive::new(LimitedReader(stream, &allowed)).entries()? {
        let mut entry = entry?;
        room = room.checked_sub(entry.size()).ok_or(io::ErrorKind::FileTooLarge)?;
        // Allow for this file's content and the next file's headers.
        allowed.set(entry.size() + MAX_HEADERS);
        // A sparse file is smaller than it says, and would leave its allowance to the next headers.
        if entry.header().entry_type().is_gnu_sparse() {
            return Err(io::Error::other("it holds a sparse file"));
        }
        let path = entry.path()?.into_owned();
        let refuse = |why: &str| io::Error::other(format!("{} {why}", path.display()));
        let mut folder = Vec::new();
        for component in path.components() {
            match component {
                Component::CurDir => {}
                Component::Normal(part) => folder.push(part.to_owned()),
                _ => return Err(refuse("points outside the archive")),
            }
        }
        let Some(last) = folder.pop() else { continue };
        let Some(file) = FILES.into_iter().find(|file| last == *file) else { continue };
        if !(folder.len() < 2 || (folder.len() == 2 && folder[1] == "bundle")) {
            continue;
        }
        if !entry.header().entry_type().is_file() {
            return Err(refuse("is not a plain file"));
        }
        if *home.get_or_insert_with(|| folder.clone()) != folder || !missing.remove(file) {
            return Err(refuse("belongs to a second bundle"));
        }
        io::copy(&mut entry, &mut File::create_new(dir.join(file))?)?;
    }
    missing.first().map_or(Ok(()), |file| {
        Err(io::Error::other(format!("{file} is not at its root, in a top folder or in */bundle/")))
    })
}
