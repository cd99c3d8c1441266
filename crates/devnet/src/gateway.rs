//! The port that users reach a chain by. It passes everything on to anvil, except what the
//! [`Guard`] refuses.

mod evidence;
mod guard;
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
use tokio::sync::Semaphore;

pub(crate) use self::guard::Guard;
use self::{guard::Inspection, shortcut::Shortcut};
use crate::{Error, history::History, timing::Timing};

/// Methods that change history without announcing a new head.
const REWINDS: &[&str] =
    &["evm_revert", "anvil_revert", "anvil_rollback", "anvil_reorg", "anvil_reset"];

pub(crate) struct Gateway {
    chain: Chain,
    /// `None` on the L1.
    guard: Option<Guard>,
    timing: Option<Timing>,
    history: History,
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
    /// It changes history, so it takes its turn with the devnet's own rewinds.
    Rewind,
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
    ) -> Result<Router, Error> {
        let client = chain.rpc.endpoint().http_client()?;
        let gateway = Arc::new(Self {
            chain,
            guard,
            timing,
            history,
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
            return Ok(json_response(reply));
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
                (Ok(request), Treatment::Rewind) => {
                    let _turn = self.history.hold().await;
                    let reply = self.forward_one(request, request.text.into()).await;
                    self.chain.rpc.wake();
                    reply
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
        if let Some(timing) = self.timing {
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
        Ok(if REWINDS.contains(&request.method.as_str()) {
            Treatment::Rewind
        } else {
            Treatment::Pass
        })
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

    /// anvil's reply, as a stream, so that its size costs no memory here.
    async fn forward(&self, body: Bytes) -> Result<Body, Fault> {
        let request = self.client.post(self.chain.rpc.endpoint().secret_url().clone());
        let reply = request.header(CONTENT_TYPE, "application/json").body(body).send().await;
        Ok(Body::new(reqwest::Body::from(reply.map_err(|error| self.unreachable(&error))?)))
    }

    fn unreachable(&self, cause: &dyn std::error::Error) -> Fault {
        Fault::internal(self.chain.rpc.endpoint().unreachable(cause))
    }
}
