//! The machine's clock.

use std::time::{Duration, SystemTime};

/// Unix time.
pub(crate) fn now() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}
