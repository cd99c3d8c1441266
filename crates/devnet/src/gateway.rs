//! The port that users reach a chain by. It passes everything on to anvil, except what the
//! [`Guard`] refuses and what would harm the devnet.

mod bounds;
mod control;
mod evidence;
mod guard;
mod past;
mod safe_tag;
mod shortcut;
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
use crosstie_chain::Chain;
use crosstie_services::jsonrpc::{Fault, MAX_REPLY, Packet, Request, json_response};
use tokio::sync::{Mutex, Semaphore};

pub(crate) use self::guard::Guard;
use self::{bounds::Advance, guard::Inspection, shortcut::Shortcut};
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
    shortcut: Option<Shortcut>,
    /// A permit for each WebSocket that may still open.
    sockets: Arc<Semaphore>,
}

/// What becomes of one request.
enum Treatment {
    Pass,
    /// It is passed on in this form, on its own.
    Single(String),
    /// It changes the chain's past, clock or settings, so it takes its turn.
    Control(Option<Advance>),
    /// It asks a saved chain for its fee history.
    FeeHistory,
    /// It asks for a proof, which may be past the history.
    Proof,
    /// It gets this reply, and anvil never sees it.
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
            shortcut: socket.map(Shortcut::new),
            sockets: Arc::new(Semaphore::new(websocket::MAX_SOCKETS)),
        });
        Ok(Router::new().route("/", post(Self::http).get(websocket::upgrade)).with_state(gateway))
    }

    async fn http(State(gateway): State<Arc<Self>>, body: Bytes) -> Result<Response, Fault> {
        let packet = Packet::parse(&body)?;
        if let Some(reply) = gateway.answer_here(&packet).await {
            return Ok(json_response(reply));
        }
        if let (Some(shortcut), Some(request)) = (&gateway.shortcut, packet.single())
            && let Some(reply) = shortcut.ask(request).await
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
                    .unwrap_or_else(|fault| Treatment::Refuse(request.reply(Err(fault)))),
                Err(fault) => Treatment::Refuse(fault.to_reply()),
            });
        }
        if treatments.iter().all(|treatment| matches!(treatment, Treatment::Pass)) {
            return None;
        }
        let (mut replies, mut length) = (Vec::new(), 0);
        for (request, treatment) in packet.requests.iter().zip(treatments) {
            let reply = match (request, treatment) {
                (_, Treatment::Refuse(reply)) => reply,
                (Err(fault), _) => fault.to_reply(),
                (Ok(request), _) if length >= MAX_REPLY => request.reply(Err(Fault::reply_full())),
                (Ok(request), Treatment::Pass) => {
                    self.forward_one(request, request.text.into()).await
                }
                (Ok(request), Treatment::Single(text)) => self.forward_one(request, text).await,
                (Ok(request), Treatment::Control(advance)) => {
                    let reply = self.control(request, advance).await;
                    reply.unwrap_or_else(|fault| request.reply(Err(fault)))
                }
                (Ok(request), Treatment::Proof) => {
                    self.proof(request).await.unwrap_or_else(|fault| request.reply(Err(fault)))
                }
                (Ok(request), Treatment::FeeHistory) => {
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
        inspection: Option<&mut Inspection<'_>>,
    ) -> Result<Treatment, Fault> {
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
                return Ok(Treatment::Single(text));
            }
        }
        Ok(match request.method.as_str() {
            _ if is_control => Treatment::Control(advance),
            "eth_feeHistory" if self.settings.is_saved() => Treatment::FeeHistory,
            "eth_getProof" => Treatment::Proof,
            _ => Treatment::Pass,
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
