//! What the routes share: reading a query, taking turns at the store, and refusing.

use std::{collections::HashMap, ops::RangeInclusive, sync::Arc};

use alloy_primitives::{U256, hex};
use axum::{
    Json,
    extract::{FromRequestParts, Query},
    http::{StatusCode, request::Parts},
    response::{IntoResponse, Response},
};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::json;

use super::{Inner, Selection};
use crate::Error;

/// A query may name these even if no protocol of theirs is followed.
const RELEASED_KINDS: [&str; 5] = ["message", "token", "eth", "deposit", "withdrawal"];

pub(super) type Answer = Result<Response, Refusal>;

pub(super) struct Refusal(pub(super) StatusCode, pub(super) String);

impl Refusal {
    pub(super) fn bad(why: impl Into<String>) -> Self {
        Self(StatusCode::BAD_REQUEST, why.into())
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self(StatusCode::INTERNAL_SERVER_ERROR, error.to_string())
    }
}

impl From<crosstie_messaging::Error> for Refusal {
    fn from(error: crosstie_messaging::Error) -> Self {
        Error::from(error).into()
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.0, Json(json!({ "error": self.1 }))).into_response()
    }
}

/// A query string. Letter case, stray spaces and empty values do not count.
pub(super) struct Params(HashMap<String, String>);

impl<S: Sync> FromRequestParts<S> for Params {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Refusal> {
        let query =
            Query::try_from_uri(&parts.uri).map_err(|error| Refusal::bad(error.body_text()))?;
        Ok(Self(query.0))
    }
}

impl Params {
    fn read<T>(
        &self,
        name: &str,
        expected: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>, Refusal> {
        let text =
            self.0.get(name).map(|text| text.trim().to_lowercase()).filter(|text| !text.is_empty());
        text.map(|text| {
            parse(&text).ok_or_else(|| Refusal::bad(format!("`{name}` must be {expected}")))
        })
        .transpose()
    }

    pub(super) fn number(
        &self,
        name: &str,
        range: RangeInclusive<i64>,
    ) -> Result<Option<i64>, Refusal> {
        let expected = format!("a whole number from {} to {}", range.start(), range.end());
        self.read(name, &expected, |text| text.parse().ok().filter(|number| range.contains(number)))
    }

    pub(super) fn selection(&self, monitor: &Inner) -> Result<Selection, Refusal> {
        fn word<T: DeserializeOwned>(text: &str) -> Option<T> {
            serde_json::from_value(text.into()).ok()
        }
        let term =
            |text: &str| hex::decode(text).ok().filter(|bytes| [20, 32].contains(&bytes.len()));
        let mut kinds = RELEASED_KINDS.to_vec();
        kinds.extend(
            monitor
                .kinds()
                .iter()
                .map(|kind| kind.name)
                .filter(|name| !RELEASED_KINDS.contains(name)),
        );
        let last = kinds.pop().unwrap_or_default();
        let kind = |text: &str| (text == last || kinds.contains(&text)).then(|| text.to_owned());
        Ok(Selection {
            term: self.read("search", "a whole transaction hash, message hash or address", term)?,
            kind: self.read("kind", &format!("{} or {last}", kinds.join(", ")), kind)?,
            stage: self.read(
                "stage",
                "sent, verified, proven, relaying, confirmed, failed, expired, refunded or reorged",
                word,
            )?,
            chain: self
                .read("chain", "a chain id", |text| Some(text.parse::<U256>().ok()?.to_string()))?,
        })
    }
}

impl Inner {
    /// Answers with what `read` finds. That can take a pass over the store, so requests take turns,
    /// on a thread of their own.
    pub(super) async fn answer<T: Serialize>(
        self: Arc<Self>,
        read: impl FnOnce(&Self) -> Result<T, Refusal> + Send + 'static,
    ) -> Answer {
        let turn = self.turn.clone().lock_owned().await;
        let work = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            Ok(Json(read(&self)?).into_response())
        });
        work.await.map_err(|error| Refusal(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))?
    }
}
