//! The server side of JSON-RPC 2.0.

use axum::{
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
};
use crosstie_artifacts::printable;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{json, value::RawValue};

/// The most requests in one batch.
const MAX_BATCH: usize = 10_000;
/// The most brackets and commas in a body. Millions would hold a server, and anvil behind it, for
/// seconds.
const MAX_BODY_VALUES: usize = 500_000;
/// The most brackets and commas in parameters that are read. Parsed, each can take a kilobyte.
const MAX_VALUES: usize = 30_000;
/// Once a batch's replies are this long, the rest of it is not run.
pub const MAX_REPLY: usize = 16 << 20;

/// A method's result, as JSON, or its error.
pub type Answer = Result<Box<RawValue>, Fault>;

/// An error object.
#[derive(Clone, Debug, Serialize)]
pub struct Fault {
    code: i64,
    message: String,
}

impl Fault {
    /// An error with any code.
    pub fn new(code: i64, message: impl ToString) -> Self {
        Self { code, message: message.to_string() }
    }

    /// The parameters are wrong.
    pub fn params(message: impl ToString) -> Self {
        Self::new(-32602, message)
    }

    /// The server failed.
    pub fn internal(message: impl ToString) -> Self {
        Self::new(-32603, message)
    }

    /// The earlier replies of its batch have reached [`MAX_REPLY`].
    pub fn reply_full() -> Self {
        Self::new(-32003, "not run, since the reply has reached 16 MiB; split the batch")
    }

    /// There is no such method.
    pub fn unknown_method(request: &Request) -> Self {
        let method = printable(&request.method);
        Self::new(-32601, format!("the method {method} does not exist/is not available"))
    }

    /// The reply to a body that holds no request to answer.
    pub fn to_reply(&self) -> String {
        json!({ "jsonrpc": "2.0", "id": null, "error": self }).to_string()
    }
}

impl IntoResponse for Fault {
    fn into_response(self) -> Response {
        (StatusCode::BAD_REQUEST, json_response(self.to_reply())).into_response()
    }
}

/// A successful [`Answer`].
pub fn ok(result: impl Serialize) -> Answer {
    serde_json::value::to_raw_value(&result).map_err(Fault::internal)
}

/// An HTTP response that carries ready JSON.
pub fn json_response(body: impl IntoResponse) -> Response {
    ([(CONTENT_TYPE, "application/json")], body).into_response()
}

/// One request, borrowed from its body.
#[derive(Debug, Deserialize)]
pub struct Request<'a> {
    /// The method's name.
    pub method: String,
    #[serde(borrow)]
    id: Option<&'a RawValue>,
    #[serde(borrow)]
    params: Option<&'a RawValue>,
    /// The request as it was written.
    #[serde(skip)]
    pub text: &'a str,
}

impl<'a> Request<'a> {
    fn parse(text: &'a str) -> Result<Self, Fault> {
        let invalid =
            |cause: &dyn std::fmt::Display| Fault::new(-32600, format!("invalid request: {cause}"));
        // serde would also read a request from an array of its fields.
        if !text.starts_with('{') {
            return Err(invalid(&"expected an object"));
        }
        Ok(Self { text, ..serde_json::from_str(text).map_err(|error| invalid(&error))? })
    }

    /// The parameters, as a tuple or a list.
    pub fn params<T: DeserializeOwned>(&self) -> Result<T, Fault> {
        read(self.params.map_or("[]", RawValue::get))
    }

    /// All of it, for rewriting.
    pub fn whole(&self) -> Result<serde_json::Value, Fault> {
        read(self.text)
    }

    /// The reply that carries `answer`.
    pub fn reply(&self, answer: Answer) -> String {
        let id = self.id.map_or("null", RawValue::get);
        match answer {
            Ok(result) => format!(r#"{{"jsonrpc":"2.0","id":{id},"result":{result}}}"#),
            Err(fault) => format!(r#"{{"jsonrpc":"2.0","id":{id},"error":{}}}"#, json!(fault)),
        }
    }
}

/// Whether `text` has more than `limit` opening brackets and commas.
fn has_more_values(text: &str, limit: usize) -> bool {
    text.len() > limit
        && [',', '[', '{'].into_iter().flat_map(|mark| text.matches(mark)).nth(limit).is_some()
}

fn read<T: DeserializeOwned>(text: &str) -> Result<T, Fault> {
    let invalid = |cause: String| Fault::params(format!("invalid request params: {cause}"));
    if has_more_values(text, MAX_VALUES) {
        return Err(invalid(format!("they hold more than {MAX_VALUES} values")));
    }
    serde_json::from_str(text).map_err(|error| invalid(printable(&error.to_string())))
}

/// The requests in one HTTP body or WebSocket message.
#[derive(Debug)]
pub struct Packet<'a> {
    /// Each request, or why it is none.
    pub requests: Vec<Result<Request<'a>, Fault>>,
    is_batch: bool,
}

impl<'a> Packet<'a> {
    /// Splits a body into its requests.
    pub fn parse(body: &'a [u8]) -> Result<Self, Fault> {
        let unparsable =
            |cause: &dyn std::fmt::Display| Fault::new(-32700, format!("parse error: {cause}"));
        let body = str::from_utf8(body).map_err(|error| unparsable(&error))?;
        if has_more_values(body, MAX_BODY_VALUES) {
            let text = format!("a request may hold at most {MAX_BODY_VALUES} values; split it");
            return Err(Fault::new(-32600, text));
        }
        let is_batch = body.trim_ascii_start().starts_with('[');
        let items: Vec<&RawValue> = match is_batch {
            true => serde_json::from_str(body),
            false => serde_json::from_str(body).map(|only| vec![only]),
        }
        .map_err(|error| unparsable(&error))?;
        if !(1..=MAX_BATCH).contains(&items.len()) {
            return Err(Fault::new(-32600, format!("a batch holds 1 to {MAX_BATCH} requests")));
        }
        Ok(Self {
            requests: items.into_iter().map(|item| Request::parse(item.get())).collect(),
            is_batch,
        })
    }

    /// Its request, if it is one call that awaits a reply.
    pub fn single(&self) -> Option<&Request<'a>> {
        self.requests[0].as_ref().ok().filter(|request| !self.is_batch && request.id.is_some())
    }

    /// Whether it holds a call that awaits a reply, and not only notifications.
    pub fn awaits_reply(&self) -> bool {
        self.requests.iter().flatten().any(|request| request.id.is_some())
    }

    /// The body that carries `replies`, in the shape of this packet.
    pub fn join(&self, replies: &[String]) -> String {
        if self.is_batch { format!("[{}]", replies.join(",")) } else { replies.concat() }
    }
}

/// A set of methods.
pub trait Methods: Sync {
    /// Runs one request.
    fn answer(&self, request: &Request<'_>) -> impl Future<Output = Answer> + Send;
}

/// Answers an HTTP body, one request after another.
pub async fn respond(methods: &impl Methods, body: &[u8]) -> Result<Response, Fault> {
    let (packet, mut replies) = (Packet::parse(body)?, Vec::new());
    let mut length = 0;
    for request in &packet.requests {
        let reply = match request {
            Ok(request) if length >= MAX_REPLY => request.reply(Err(Fault::reply_full())),
            Ok(request) => request.reply(methods.answer(request).await),
            Err(fault) => fault.to_reply(),
        };
        length += reply.len();
        replies.push(reply);
    }
    Ok(json_response(packet.join(&replies)))
}
