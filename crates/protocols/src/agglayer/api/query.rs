//! A request's parameters, and its refusal.

use std::{collections::BTreeMap, fmt::Display, str::FromStr};

use axum::{
    Json,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use serde_json::json;

const MAX_PAGE: usize = 200;

/// Why the service gives no answer.
#[derive(Debug, thiserror::Error)]
#[error("{1}")]
pub struct Refusal(pub(super) StatusCode, pub(super) String);

impl Refusal {
    /// The request is wrong.
    pub fn bad(why: impl Display) -> Self {
        Self(StatusCode::BAD_REQUEST, why.to_string())
    }

    /// What it asks for is not there yet.
    pub fn not_yet(why: String) -> Self {
        Self(StatusCode::NOT_FOUND, why)
    }
}

impl From<crosstie_messaging::Error> for Refusal {
    fn from(error: crosstie_messaging::Error) -> Self {
        Self(StatusCode::INTERNAL_SERVER_ERROR, error.to_string())
    }
}

impl From<crosstie_chain::Error> for Refusal {
    fn from(error: crosstie_chain::Error) -> Self {
        crosstie_messaging::Error::from(error).into()
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.0, Json(json!({ "error": self.1 }))).into_response()
    }
}

pub(super) struct Query(BTreeMap<String, String>);

fn parse<T: FromStr<Err: Display>>(name: &str, text: &str) -> Result<T, Refusal> {
    text.trim().parse().map_err(|error| Refusal::bad(format!("invalid {name} parameter: {error}")))
}

impl Query {
    /// A parameter that is repeated becomes a list with commas.
    pub(super) fn new(pairs: Vec<(String, String)>) -> Self {
        let mut all = BTreeMap::<_, String>::new();
        for (name, value) in pairs {
            all.entry(name).and_modify(|list| list.extend([",", &value])).or_insert(value);
        }
        Self(all)
    }

    pub(super) fn optional<T: FromStr<Err: Display>>(
        &self,
        name: &str,
    ) -> Result<Option<T>, Refusal> {
        self.0.get(name).filter(|text| !text.is_empty()).map(|text| parse(name, text)).transpose()
    }

    pub(super) fn required<T: FromStr<Err: Display>>(&self, name: &str) -> Result<T, Refusal> {
        self.optional(name)?.ok_or_else(|| Refusal::bad(format!("{name} is mandatory")))
    }

    /// Whether a network is among `network_ids`. Without that parameter, each is.
    pub(super) fn networks(&self) -> Result<impl Fn(u32) -> bool + use<>, Refusal> {
        let texts = self
            .0
            .get("network_ids")
            .into_iter()
            .flat_map(|list| list.split(','))
            .filter(|id| !id.is_empty());
        let ids = texts.map(|id| parse("network_ids", id)).collect::<Result<Vec<u32>, _>>()?;
        Ok(move |id| ids.is_empty() || ids.contains(&id))
    }

    /// The page that is asked for, and how many rows there are in all.
    pub(super) fn page<T>(
        &self,
        rows: impl Iterator<Item = T>,
    ) -> Result<(Vec<T>, usize), Refusal> {
        let (number, size) = (
            self.optional::<u32>("page_number")?.unwrap_or(1),
            self.optional("page_size")?.unwrap_or(20),
        );
        if number == 0 || !(1..=MAX_PAGE).contains(&size) {
            return Err(Refusal::bad(format!(
                "page_number starts at 1, and page_size is 1 to {MAX_PAGE}"
            )));
        }
        let (mut page, mut count, skipped) = (Vec::new(), 0, (number as usize - 1) * size);
        for row in rows {
            if (skipped..skipped + size).contains(&count) {
                page.push(row);
            }
            count += 1;
        }
        Ok((page, count))
    }
}
