//! Reads a typed value out of a node's JSON answer.

use alloc::string::ToString;

use serde::Deserialize;
use serde_json::Value;

use crate::Error;

pub(super) fn read<'a, T: Deserialize<'a>>(
    what: &'static str,
    answer: &'a Value,
) -> Result<T, Error> {
    T::deserialize(answer).map_err(|error| Error::Malformed { what, cause: error.to_string() })
}
