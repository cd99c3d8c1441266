//! The port that users reach a chain by. It passes everything on to anvil, except what the
//! [`Guard`] refuses and what would harm the devnet.

mod bounds;
mod control;
mod evidence;
mod guard;
pub(crate) mod hint;
mod past;
mod safe_tag;
mod websocket;

use std::{path::PathBuf, sync::Arc};

use axum::{
    Router,
    body::{Body, Bytes, to_bytes},
    extract::State,
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
    routing::post,
};
use crosstie_chain::{Chain, IpcClient};
use crosstie_server::jsonrpc::{Fault, MAX_REPLY, Packet, Request, json_response};
use tokio::sync::{Mutex, Semaphore};

pub(crate) use self::guard::Guard;
use self::{bounds::ClockChange, guard::BatchCheck};
use crate::{Error, history::History, settings::Settings, states::States, timing::Timing};

/// A reply up to this long may be refusals that need explaining. A longer one is streamed.
const SHORT_REPLY: u64 = 64 << 10;

pub(crate) struct Gateway {
    chain: Chain,
    /// `None` on the L1.
    guard: Option<Guard>,
    timing: Option<Timing>,
    history: History,
    settings: Arc<Settings>,
    /// Held by the request that controls the chain.
    turn: Mutex<()>,
    client: reqwest::Client,
    ipc: Option<IpcClient>,
    /// A permit for each WebSocket that may still open.
    sockets: Arc<Semaphore>,
}

/// How the gateway handles one request.
enum Route {
    Pass,
    /// Forward the request in this form, outside any batch.
    Single(String),
    /// The request changes the chain's history, clock or settings, so it runs under the control lock.
    Control(Option<ClockChange>),
    /// The request is for a saved chain's fee history.
    FeeHistory,
    /// The request is for a proof, whose state may be older than `--history`.
    Proof,
    /// Answer with this reply, without asking anvil.
    Refuse(String),
}

impl Gateway {
    pub(crate) fn routes(
        chain: Chain,
        socket: Option<PathBuf>,
        guard: Option<Guard>,
        timing: Option<Timing>,
        history: History,
        settings: Arc<Settings>,
    ) -> Result<Router, Error> {
        let client = chain.rpc.endpoint().http_client()?;
        let gateway = Arc::new(Self {
            chain,
            guard,
            timing,
            history,
            settings,
            turn: Mutex::default(),
            client,
            ipc: socket.map(IpcClient::new),
            sockets: Arc::new(Semaphore::new(websocket::MAX_SOCKETS)),
        });
        Ok(Router::new().route("/", post(Self::http).get(websocket::upgrade)).with_state(gateway))
    }

    async fn http(State(gateway): State<Arc<Self>>, body: Bytes) -> Result<Response, Fault> {
        let packet = Packet::parse(&body)?;
        if let Some(reply) = gateway.answer_here(&packet).await {
            return Ok(json_response(reply));
        }
        if let (Some(ipc), Some(request)) = (&gateway.ipc, packet.single())
            // A user's logs may be too many for the socket, and would then be read twice.
            && request.method != "eth_getLogs"
            && let Some(reply) = ipc.ask(&request.method, request.text).await
        {
            return Ok(json_response(gateway.explain(&reply).unwrap_or(reply)));
        }
        Ok(match gateway.forward(body).await {
            Ok(body) => json_response(body),
            Err(fault) => {
                (StatusCode::BAD_GATEWAY, json_response(fault.to_reply())).into_response()
            }
        })
    }

    /// The reply to a packet that anvil must not get as it is; `None` for any other.
    async fn answer_here(&self, packet: &Packet<'_>) -> Option<String> {
        let (mut inspection, mut treatments) =
            (self.guard.as_ref().map(Guard::inspect), Vec::new());
        for request in &packet.requests {
            treatments.push(match request {
                Ok(request) => self
                    .treat(request, inspection.as_mut())
                    .await
                    .unwrap_or_else(|fault| Route::Refuse(request.reply(Err(fault)))),
                Err(fault) => Route::Refuse(fault.to_reply()),
            });
        }
        if treatments.iter().all(|route| matches!(route, Route::Pass)) {
            return None;
        }
        let (mut replies, mut length) = (Vec::new(), 0);
        for (request, route) in packet.requests.iter().zip(treatments) {
            let reply = match (request, route) {
                (_, Route::Refuse(reply)) => reply,
                (Err(fault), _) => fault.to_reply(),
                (Ok(request), _) if length >= MAX_REPLY => request.reply(Err(Fault::reply_full())),
                (Ok(request), Route::Pass) => self.forward_one(request, request.text.into()).await,
                (Ok(request), Route::Single(text)) => self.forward_one(request, text).await,
                (Ok(request), Route::Control(advance)) => {
                    let reply = self.control(request, advance).await;
                    reply.unwrap_or_else(|fault| request.reply(Err(fault)))
                }
                (Ok(request), Route::Proof) => {
                    self.proof(request).await.unwrap_or_else(|fault| request.reply(Err(fault)))
                }
                (Ok(request), Route::FeeHistory) => {
                    let reply = self.fee_history(request).await;
                    reply.unwrap_or_else(|fault| request.reply(Err(fault)))
                }
            };
            length += reply.len();
            replies.push(reply);
        }
        replies.retain(|reply| !reply.is_empty());
        Some(packet.join(&replies))
    }

    async fn treat(
        &self,
        request: &Request<'_>,
        inspection: Option<&mut BatchCheck<'_>>,
    ) -> Result<Route, Fault> {
        let advance = bounds::check(request, self.states())?;
        let is_control = advance.is_some() || control::covers(&request.method);
        if let Some(timing) = self.timing.filter(|_| !is_control) {
            timing.prepare(&self.chain, request).await?;
        }
        if let Some(inspection) = inspection {
            inspection.admit(request).await?;
            if let Some(text) =
                safe_tag::resolve(request, &self.history.verifier, self.chain.id).await?
            {
                return Ok(Route::Single(text));
            }
        }
        Ok(match request.method.as_str() {
            _ if is_control => Route::Control(advance),
            "eth_feeHistory" if self.settings.is_saved() => Route::FeeHistory,
            "eth_getProof" => Route::Proof,
            _ => Route::Pass,
        })
    }

    fn states(&self) -> &States {
        &self.history.states[&self.chain.id]
    }

    async fn forward_one(&self, request: &Request<'_>, text: String) -> String {
        let reply = async {
            let body = to_bytes(self.forward(text.into()).await?, usize::MAX).await;
            body.map_err(|error| self.unreachable(&error))
        };
        match reply.await {
            Ok(reply) => String::from_utf8_lossy(&reply).into_owned(),
            Err(fault) => request.reply(Err(fault)),
        }
    }

    /// anvil's reply, as a stream if it is long, so that its size costs no memory here.
    async fn forward(&self, body: Bytes) -> Result<Body, Fault> {
        let request = self.client.post(self.chain.rpc.endpoint().secret_url().clone());
        let reply = request.header(CONTENT_TYPE, "application/json").body(body).send().await;
        let reply = reply.map_err(|error| self.unreachable(&error))?;
        if reply.content_length().is_none_or(|length| length > SHORT_REPLY) {
            return Ok(Body::new(reqwest::Body::from(reply)));
        }
        let text = reply.text().await.map_err(|error| self.unreachable(&error))?;
        Ok(self.explain(&text).unwrap_or(text).into())
    }

    fn unreachable(&self, cause: &dyn std::error::Error) -> Fault {
        Fault::internal(self.chain.rpc.endpoint().unreachable(cause))
    }
}
