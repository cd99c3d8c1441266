//! The answers that a long piece of work has had so far. Each line is a position and the items up to it.

use std::{
    fs::{File, OpenOptions},
    io::{self, BufRead, BufReader, Write},
    marker::PhantomData,
    path::PathBuf,
};

use anyhow::Context;
use serde::{
    Serialize,
    de::{DeserializeOwned, IgnoredAny},
};

pub(super) struct Journal<C, T> {
    /// Where the work goes on, if it has begun.
    pub(super) next: Option<C>,
    path: PathBuf,
    file: File,
    items: PhantomData<T>,
}

impl<C: Serialize + DeserializeOwned, T: Serialize + DeserializeOwned> Journal<C, T> {
    /// Opens or begins it, and drops a last line that a kill has cut short.
    pub(super) fn open(path: PathBuf) -> anyhow::Result<Self> {
        let open = || -> io::Result<_> {
            let file = OpenOptions::new().read(true).append(true).create(true).open(&path)?;
            let (mut reader, mut line, mut length, mut next) =
                (BufReader::new(&file), Vec::new(), 0, None);
            while reader.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
                let Ok((position, IgnoredAny)) = serde_json::from_slice(&line) else { break };
                (length, next) = (length + line.len() as u64, Some(position));
                line.clear();
            }
            file.set_len(length)?;
            Ok((file, next))
        };
        let (file, next) = open().with_context(|| format!("cannot open {}", path.display()))?;
        Ok(Self { next, path, file, items: PhantomData })
    }

    pub(super) fn append(&mut self, next: C, items: &[T]) -> anyhow::Result<()> {
        let line = serde_json::to_string(&(&next, items))? + "\n";
        self.next = Some(next);
        self.file
            .write_all(line.as_bytes())
            .with_context(|| format!("cannot write {}", self.path.display()))
    }

    /// Visits every item in order, with one line in memory at a time.
    pub(super) fn each(
        &self,
        mut visit: impl FnMut(T) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let damaged =
            || format!("cannot read {}; remove it, and run this again", self.path.display());
        for line in BufReader::new(File::open(&self.path).with_context(damaged)?).lines() {
            let (IgnoredAny, items): (_, Vec<T>) =
                serde_json::from_str(&line.with_context(damaged)?).with_context(damaged)?;
            items.into_iter().try_for_each(&mut visit)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_journal_cut_at_any_byte_goes_on_from_its_last_whole_line() {
        let folder = tempfile::tempdir().unwrap();
        let (path, whole) = (folder.path().join("work"), "[2,[0,1]]\n[4,[2,3]]\n");
        for length in 0..=whole.len() {
            std::fs::write(&path, &whole[..length]).unwrap();
            let mut journal = Journal::<u8, u8>::open(path.clone()).unwrap();
            assert_eq!(journal.next.unwrap_or(0) as usize, length / 10 * 2);
            journal.append(6, &Vec::from_iter(journal.next.unwrap_or(0)..6)).unwrap();
            let mut items = Vec::new();
            journal
                .each(|item| {
                    items.push(item);
                    Ok(())
                })
                .unwrap();
            assert_eq!(items, [0, 1, 2, 3, 4, 5]);
        }
    }
}
