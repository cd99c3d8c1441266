//! What has been released keeps working: its surface, and the files that it stored.

pub(crate) mod files;
mod surface;
