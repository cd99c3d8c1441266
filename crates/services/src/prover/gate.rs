//! API key authentication and rate limiting.

use std::{
    sync::{Mutex, PoisonError},
    time::Instant,
};

use alloy_primitives::{B256, keccak256};
use base64::{Engine, prelude::BASE64_STANDARD};
use subtle::{Choice, ConditionallySelectable, ConstantTimeEq};

/// The API's keys, each with its own allowance of requests.
pub struct Access {
    /// Keys are compared by hash, so that timing reveals nothing of a key's length.
    keys: Vec<B256>,
    pub(super) rate: u32,
    /// A token bucket for each key, or one for all clients: the requests left, and its last update.
    allowances: Mutex<Vec<(f64, Instant)>>,
}

impl std::fmt::Debug for Access {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Access").field("rate", &self.rate).finish_non_exhaustive()
    }
}

impl Access {
    /// Allows each key `rate` requests a second. With no keys, anybody may ask, and all share one rate.
    pub fn new(keys: &[&str], rate: u32) -> Self {
        let allowances = Mutex::new(vec![(rate.into(), Instant::now()); keys.len().max(1)]);
        Self { keys: keys.iter().map(keccak256).collect(), rate, allowances }
    }

    /// The client that an `Authorization` header names, as a bearer key or a basic password.
    pub(super) fn client(&self, header: Option<&str>) -> Option<usize> {
        if self.keys.is_empty() {
            return Some(0);
        }
        let (scheme, value) = header?.trim().split_once(' ')?;
        let given = match scheme.to_ascii_lowercase().as_str() {
            "bearer" => keccak256(value.trim()),
            "basic" => {
                let pair = BASE64_STANDARD.decode(value.trim()).ok()?;
                keccak256(pair.splitn(2, |byte| *byte == b':').nth(1)?)
            }
            _ => return None,
        };
        let (mut found, mut client) = (Choice::from(0), 0u32);
        for (key, index) in self.keys.iter().zip(0..) {
            let equal = key.as_slice().ct_eq(given.as_slice());
            client.conditional_assign(&index, equal);
            found |= equal;
        }
        bool::from(found).then_some(client as usize)
    }

    /// Takes `requests` from a client's allowance, if it has as many.
    pub(super) fn admit(&self, client: usize, requests: usize, now: Instant) -> bool {
        let mut allowances = self.allowances.lock().unwrap_or_else(PoisonError::into_inner);
        let ((left, since), rate) = (&mut allowances[client], f64::from(self.rate));
        *left = rate.min(*left + rate * now.duration_since(*since).as_secs_f64());
        *since = now.max(*since);
        let admitted = *left >= requests as f64;
        if admitted {
            *left -= requests as f64;
        }
        admitted
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn only_a_whole_key_names_its_client() {
        let access = Access::new(&["one", "t:wo"], 1);
        let basic = format!("Basic {}", BASE64_STANDARD.encode("me:t:wo"));
        assert_eq!(access.client(Some("bearer  one ")), Some(0));
        assert_eq!(access.client(Some(&basic)), Some(1));
        for wrong in ["Bearer on", "Bearer one1", "Bearer ", "one", "Basic one", "Digest one"] {
            assert_eq!(access.client(Some(wrong)), None, "{wrong}");
        }
        assert_eq!(access.client(None), None);
    }

    #[test]
    fn each_client_regains_its_own_allowance_up_to_the_rate() {
        let (access, start) = (Access::new(&["a", "b"], 10), Instant::now());
        let admit =
            |client, count, ms| access.admit(client, count, start + Duration::from_millis(ms));
        assert!(admit(0, 10, 0) && !admit(0, 1, 0) && admit(1, 10, 0));
        assert!(!admit(0, 6, 500) && admit(0, 5, 500));
        assert!(!admit(0, 11, 60_000) && admit(0, 10, 60_000));
    }
}
