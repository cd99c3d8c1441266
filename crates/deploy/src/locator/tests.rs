use std::{fs, time::Duration};

use flate2::{Compression, write::GzEncoder};
use sha2::{Digest, Sha256};
use tar::{EntryType, Header};
use tempfile::tempdir;
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    net::TcpListener,
    task::JoinHandle,
};

use super::*;

const INDEX: &str = r#"{"format":1,"compiler":"0.8.1+commit.1","contracts":[]}"#;

/// Names go in raw, since the builder refuses bad ones. A link's text is its target.
fn pack(entries: &[(&str, EntryType, &str)]) -> Vec<u8> {
    let mut tar = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::fast()));
    for &(name, kind, mut text) in entries {
        let mut header = Header::new_gnu();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_entry_type(kind);
        if !kind.is_file() {
            header.set_link_name(std::mem::take(&mut text)).unwrap();
        }
        header.set_size(text.len() as u64);
        header.set_cksum();
        tar.append(&header, text.as_bytes()).unwrap();
    }
    tar.into_inner().unwrap().finish().unwrap()
}

fn bundle_in(folder: &str) -> Vec<u8> {
    pack(&[
        ("top/crosstie", EntryType::Regular, "a program"),
        (&format!("{folder}contracts.json"), EntryType::Regular, INDEX),
        (&format!("{folder}input.json"), EntryType::Regular, "{}"),
    ])
}

fn sha256(bytes: &[u8]) -> B256 {
    B256::from_slice(&Sha256::digest(bytes))
}

#[track_caller]
fn refused<T>(result: Result<T, impl ToString>, words: &str) {
    let error = result.err().expect("it was accepted").to_string();
    assert!(error.contains(words) && !error.contains("secret"), "{error}");
}

/// Answers one request with `head` and `body`, and then holds the connection until it is closed.
async fn serve_once(head: &str, body: &[u8]) -> (Endpoint, JoinHandle<()>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://me:secret@{}/secret?k=secret", listener.local_addr().unwrap());
    let answer = [format!("HTTP/1.1 {head}\r\n\r\n").as_bytes(), body].concat();
    let task = tokio::spawn(async move {
        let mut lines = BufReader::new(listener.accept().await.unwrap().0).lines();
        while let Ok(Some(line)) = lines.next_line().await {
            if line.is_empty() {
                lines.get_mut().write_all(&answer).await.unwrap();
            }
        }
    });
    (url.parse().unwrap(), task)
}

async fn serve_file(body: &[u8]) -> (Endpoint, JoinHandle<()>) {
    serve_once(&format!("200 OK\r\nConnection: close\r\nContent-Length: {}", body.len()), body)
        .await
}

#[tokio::test]
async fn the_embedded_bundle_loads_by_name_and_from_a_folder() {
    let dir = tempdir().unwrap();
    Bundle::embedded().write(dir.path().join("My Bundle")).unwrap();
    let absolute = format!("file://{}/My Bundle", dir.path().display());
    for locator in [" Embedded\n", "FILE://My Bundle", &absolute] {
        assert!(*load_bundle(locator, dir.path()).await.unwrap() == *Bundle::embedded());
    }
    let pinned = format!("{absolute}#sha256={}", B256::ZERO);
    refused(load_bundle(&pinned, dir.path()).await, "is a folder");
    refused(load_bundle("file://gone.tar.gz", dir.path()).await, "gone.tar.gz");
}

#[tokio::test]
async fn an_archive_loads_in_each_layout_and_its_checksum_is_checked() {
    let dir = tempdir().unwrap();
    for folder in ["", "./", "top/", "./top/bundle/"] {
        let bytes = bundle_in(folder);
        fs::write(dir.path().join("b.tgz"), &bytes).unwrap();
        for pin in [String::new(), format!("#SHA256={:X}", sha256(&bytes))] {
            let bundle = load_bundle(&format!("file://b.tgz{pin}"), dir.path()).await.unwrap();
            assert_eq!(bundle.compiler_version(), "0.8.1+commit.1");
        }
        let wrong = format!("file://b.tgz#sha256={}", B256::ZERO);
        refused(load_bundle(&wrong, dir.path()).await, &format!("{:x}", sha256(&bytes)));
    }
}

#[test]
fn a_bad_locator_is_refused_without_being_repeated() {
    let pin = format!("#sha256={}", B256::ZERO);
    let parse = |text: &str| Locator::parse(text, Path::new(""));
    refused(parse("https://me:secret@a.example/b"), "needs a checksum");
    refused(parse("https://a.example/secret#sha256=12"), "64 hex digits");
    refused(parse(&format!("http://a.example/secret{pin}")), "use https://");
    refused(parse(&format!("https://secret:port/{pin}")), "not a valid URL");
    refused(parse("ftp://secret"), "must be embedded");
    assert!(matches!(parse(&format!("https://a.example/b{pin}")), Ok(Locator::Web(..))));
    assert!(matches!(parse(&format!("http://127.0.0.1/b{pin}")), Ok(Locator::Web(..))));
    assert!(matches!(parse("checkout"), Ok(Locator::Checkout)));
}

#[test]
fn unpacking_writes_nothing_outside_its_folder() {
    let outer = tempdir().unwrap();
    let (inner, target) = (outer.path().join("inner"), outer.path().join("input.json"));
    fs::create_dir(&inner).unwrap();
    let extract = |entries: &[_]| archive::extract(&pack(entries), &inner, 1 << 20);
    let target = target.to_str().unwrap();
    for name in ["../input.json", "a/../../input.json", target] {
        refused(extract(&[(name, EntryType::Regular, "{}")]), "points outside");
    }
    for link in [EntryType::Symlink, EntryType::Link] {
        refused(extract(&[("input.json", link, target)]), "not a plain file");
    }
    extract(&[
        ("top", EntryType::Symlink, outer.path().to_str().unwrap()),
        ("top/input.json", EntryType::Regular, "{}"),
        ("top/contracts.json", EntryType::Regular, INDEX),
    ])
    .unwrap();
    assert_eq!(fs::read_dir(outer.path()).unwrap().count(), 1);
    assert_eq!(fs::read_dir(inner).unwrap().count(), 2);
}

#[test]
fn an_archive_that_is_not_one_small_bundle_is_refused() {
    let file = |name, text| (name, EntryType::Regular, text);
    let unpack = |entries: &[_]| archive::unpack(&pack(entries), "it");
    refused(archive::unpack(b"<html>Sign in</html>", "it"), "expected a .tar.gz");
    refused(archive::unpack(&bundle_in("a/b/"), "it"), "contracts.json is not at its root");
    refused(unpack(&[file("a/contracts.json", INDEX), file("b/input.json", "")]), "second bundle");
    refused(unpack(&[file("input.json", ""), file("input.json", "")]), "second bundle");
    refused(unpack(&[file("contracts.json", r#"{"format":77}"#), file("input.json", "")]), "77");
    let mut damaged = bundle_in("");
    *damaged.iter_mut().nth_back(7).unwrap() ^= 1;
    refused(archive::unpack(&damaged, "it"), "checksum");
    let padded = pack(&[file("padding", &"0".repeat(20_000))]);
    refused(archive::extract(&padded, tempdir().unwrap().path(), 9999), "over 9999 bytes");
    let trailing = [bundle_in(""), padded].concat();
    refused(archive::extract(&trailing, tempdir().unwrap().path(), 9999), "over 9999 bytes");
}

#[test]
fn what_a_header_announces_is_refused_before_it_is_unpacked() {
    for (kind, size, sent, words) in [
        (EntryType::Regular, 1 << 30, 0, "unpacks to over"),
        (EntryType::GNULongName, 1 << 20, 1 << 20, "bytes of name and attributes"),
        (EntryType::XHeader, 1 << 20, 1 << 20, "bytes of name and attributes"),
        (EntryType::GNUSparse, 0, 0, "a sparse file"),
    ] {
        let mut header = Header::new_gnu();
        header.set_entry_type(kind);
        header.set_size(size);
        header.as_gnu_mut().unwrap().set_real_size(0);
        header.set_cksum();
        let mut tar = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::none()));
        tar.append(&header, &vec![b'a'; sent][..]).unwrap();
        refused(archive::unpack(&tar.into_inner().unwrap().finish().unwrap(), "it"), words);
    }
}

#[tokio::test]
async fn a_download_is_cached_for_offline_use_and_fetched_again_if_damaged() {
    let (dir, bytes) = (tempdir().unwrap(), bundle_in(""));
    let (cache, checksum) = (dir.path().join("new"), sha256(&bytes));
    for _ in 0..2 {
        let (endpoint, server) = serve_file(&bytes).await;
        assert_eq!(download::cached(&endpoint, checksum, &cache).await.unwrap(), bytes);
        server.await.unwrap();
        assert_eq!(download::cached(&endpoint, checksum, &cache).await.unwrap(), bytes);
        fs::write(cache.join(format!("{checksum:x}.tar.gz")), "damaged").unwrap();
    }
}

#[tokio::test]
async fn a_wrong_missing_large_or_stalled_download_is_refused() {
    let cache = tempdir().unwrap();
    let (endpoint, _) = serve_file(b"other").await;
    refused(download::cached(&endpoint, B256::ZERO, cache.path()).await, "the locator pins");
    assert_eq!(fs::read_dir(cache.path()).unwrap().count(), 0);

    for (head, body, millis, words) in [
        ("404 Not Found", "", 30_000, "answered 404"),
        ("200 OK", "123456", 30_000, "limit of 5 bytes"),
        ("200 OK\r\nContent-Length: 6", "", 30_000, "limit of 5 bytes"),
        ("200 OK", "1", 50, "timed out"),
        ("nonsense", "", 30_000, "cannot download"),
    ] {
        let (endpoint, _) = serve_once(head, body.as_bytes()).await;
        refused(download::fetch(&endpoint, 5, Duration::from_millis(millis)).await, words);
    }
}
