//! What has been released keeps working: its surface, and the files that it stored.

mod files;
mod surface;
