//! How a command reports. A reader that has gone away is no reason to stop half-way, so failed
//! writes are ignored.

use std::{
    fmt::Display,
    io::{Write, stderr, stdout},
};

/// The form of output that the user asked for.
#[derive(Clone, Copy)]
pub struct Output {
    /// One JSON document on stdout, and everything else on stderr.
    pub json: bool,
}

impl Output {
    /// A line for people.
    pub fn say(self, line: impl Display) {
        if self.json { note(line) } else { print(line) }
    }

    /// The command's one document, if that was asked for.
    pub fn document(self, document: &serde_json::Value) {
        if self.json {
            print(document);
        }
    }
}

fn print(line: impl Display) {
    write(stdout(), line);
}

/// A line on stderr.
pub fn note(line: impl Display) {
    write(stderr(), line);
}

fn write(mut stream: impl Write, line: impl Display) {
    let _ = writeln!(stream, "{line}");
}
