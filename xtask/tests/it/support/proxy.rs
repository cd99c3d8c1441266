//! A provider that misbehaves on demand, in front of a real node.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use axum::{
    Json, Router,
    extract::{
        State, WebSocketUpgrade,
        ws::{Message, WebSocket},
    },
    http::StatusCode,
    response::{IntoResponse, Response},
    routing::post,
};
use crosstie_chain::Endpoint;
use crosstie_server::Listener;
use futures::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio::{sync::watch, task::JoinSet};

/// What becomes of one request.
pub(crate) enum Act {
    Pass,
    /// The whole HTTP request fails with this status.
    Status(u16),
    /// The whole HTTP request gets 429, with a JSON-RPC error and this many seconds in `Retry-After`.
    RetryAfter(u64),
    /// It is refused, and the node never sees it.
    Refuse(i64, &'static str),
    /// It gets this result, and the node never sees it.
    Answer(Value),
    /// The node runs it, and the whole HTTP reply is lost.
    LoseReply,
    /// The node runs it, and it is refused all the same, as by a second node that was given it too.
    RunAndRefuse(&'static str),
    /// The node runs it, and its result is changed.
    Edit(Box<dyn FnOnce(&mut Value) + Send>),
}

type Rule = Box<dyn FnMut(&str, &mut Value) -> Act + Send>;

struct Shared {
    upstream: String,
    client: reqwest::Client,
    rule: Mutex<Rule>,
    sockets_down: watch::Sender<bool>,
    max_batch: AtomicUsize,
}

pub(crate) struct Proxy {
    pub(crate) url: String,
    shared: Arc<Shared>,
    _server: JoinSet<()>,
}

impl Proxy {
    /// Passes everything on until it is given a rule.
    pub(crate) async fn start(upstream: &str) -> Self {
        let client = upstream.parse::<Endpoint>().unwrap().http_client().unwrap();
        let shared = Arc::new(Shared {
            upstream: upstream.into(),
            client,
            rule: Mutex::new(Box::new(|_, _| Act::Pass)),
            sockets_down: watch::Sender::new(false),
            max_batch: AtomicUsize::new(usize::MAX),
        });
        let listener = Listener::bind("127.0.0.1", 0, "").await.unwrap();
        let (url, mut server) = (listener.url(), JoinSet::new());
        let routes = Router::new().fallback(post(serve).get(upgrade)).with_state(shared.clone());
        server.spawn(async { drop(listener.serve(routes).await) });
        Self { url, shared, _server: server }
    }

    /// Makes a dev node look like a live one.
    pub(crate) async fn live(upstream: &str) -> Self {
        let proxy = Self::start(upstream).await;
        proxy.set(|method, _| {
            if method == "web3_clientVersion" { Act::Answer(json!("Geth/v1")) } else { Act::Pass }
        });
        proxy
    }

    /// Cuts every WebSocket and refuses new ones, or takes them again.
    pub(crate) fn drop_sockets(&self, down: bool) {
        self.shared.sockets_down.send_replace(down);
    }

    /// Refuses larger batches as a whole, as proxyd does.
    pub(crate) fn limit_batches(&self, size: usize) {
        self.shared.max_batch.store(size, SeqCst);
    }

    /// The rule sees each HTTP request's method, and may change its parameters.
    pub(crate) fn set(&self, rule: impl FnMut(&str, &mut Value) -> Act + Send + 'static) {
        *self.shared.rule.lock().unwrap() = Box::new(rule);
    }
}

async fn upgrade(
    State(shared): State<Arc<Shared>>,
    request: WebSocketUpgrade,
) -> Result<Response, StatusCode> {
    let mut down = shared.sockets_down.subscribe();
    if *down.borrow() {
        return Err(StatusCode::BAD_GATEWAY);
    }
    Ok(request.on_upgrade(async move |client| {
        tokio::select! {
            _ = pass_through(client, &shared.upstream) => {}
            _ = down.changed() => {}
        }
    }))
}

async fn pass_through(mut client: WebSocket, upstream: &str) -> Option<()> {
    let url = upstream.replacen("http", "ws", 1);
    let (mut node, _) = tokio_tungstenite::connect_async(url).await.ok()?;
    loop {
        tokio::select! {
            request = client.recv() => if let Message::Text(text) = request?.ok()? {
                node.send(text.as_str().into()).await.ok()?;
            },
            reply = node.next() => if let Some(reply) = Some(reply?.ok()?).filter(|reply| reply.is_text()) {
                client.send(reply.to_text().ok()?.into()).await.ok()?;
            },
        }
    }
}

async fn serve(State(shared): State<Arc<Shared>>, Json(body): Json<Value>) -> Response {
    answer(&shared, body).await.map_or_else(|failure| *failure, IntoResponse::into_response)
}

async fn answer(shared: &Shared, body: Value) -> Result<Json<Value>, Box<Response>> {
    let Value::Array(batch) = body else { return one(shared, body).await.map(Json) };
    if batch.len() > shared.max_batch.load(SeqCst) {
        // Some providers say so for each request.
        if batch.len() % 2 == 1 {
            let each = batch.iter().map(|one| error(&one["id"], 31, "Batch is too large").0);
            return Err(failure((StatusCode::INTERNAL_SERVER_ERROR, Json(Value::from_iter(each)))));
        }
        return Err(failure((
            StatusCode::PAYLOAD_TOO_LARGE,
            error(&Value::Null, -32014, "too many calls"),
        )));
    }
    let mut replies = Vec::new();
    for request in batch {
        replies.push(one(shared, request).await?);
    }
    Ok(Json(replies.into()))
}

fn failure(response: impl IntoResponse) -> Box<Response> {
    Box::new(response.into_response())
}

fn error(id: &Value, code: i64, message: &str) -> Json<Value> {
    Json(json!({ "jsonrpc": "2.0", "id": id, "error": { "code": code, "message": message } }))
}

async fn one(shared: &Shared, mut request: Value) -> Result<Value, Box<Response>> {
    let (id, method) = (request["id"].clone(), request["method"].as_str().unwrap().to_owned());
    let act = shared.rule.lock().unwrap()(&method, &mut request["params"]);
    let forward = async || {
        let reply = async {
            shared.client.post(&shared.upstream).json(&request).send().await?.json::<Value>().await
        };
        reply.await.map_err(|_| failure(StatusCode::BAD_GATEWAY))
    };
    match act {
        Act::Pass => forward().await,
        Act::Status(status) => Err(failure(StatusCode::from_u16(status).unwrap())),
        Act::RetryAfter(seconds) => {
            let header = [("retry-after", seconds.to_string())];
            Err(failure((StatusCode::TOO_MANY_REQUESTS, header, error(&id, -32000, "later"))))
        }
        Act::Refuse(code, message) => Ok(error(&id, code, message).0),
        Act::Answer(result) => Ok(json!({ "jsonrpc": "2.0", "id": id, "result": result })),
        Act::LoseReply => forward().await.and(Err(failure(StatusCode::BAD_GATEWAY))),
        Act::RunAndRefuse(message) => forward().await.and(Ok(error(&id, -32000, message).0)),
        Act::Edit(edit) => {
            let mut reply = forward().await?;
            reply.get_mut("result").map(edit);
            Ok(reply)
        }
    }
}
