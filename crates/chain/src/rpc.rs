use std::{
    path::PathBuf,
    sync::{Arc, Once, OnceLock, atomic::AtomicBool},
    time::Duration,
};

use alloy_primitives::U256;
use alloy_rpc_client::{ClientBuilder, RpcClient, WsConnect};
use alloy_transport::{RpcError, TransportError};
use crosstie_protocol::sequencer::Refusal;
use futures::{
    StreamExt,
    future::{BoxFuture, join_all},
    stream,
};
use serde::de::DeserializeOwned;
use serde_json::{Value, value::RawValue};
use tokio::{
    sync::{Mutex, watch},
    time::{Instant, sleep, timeout},
};

use crate::{Cause, Endpoint, Error, IpcClient, LogLimits, http, lag::Lag, throttle::Throttle};

const TIMEOUT: Duration = Duration::from_secs(30);
const ATTEMPTS: u32 = 6;
const FIRST_BACKOFF: Duration = Duration::from_millis(25);
/// How long a request waits out a rate limit. Providers count by the minute at most, or by the day.
const RATE_LIMIT_PATIENCE: Duration = Duration::from_secs(90);
/// Requests in flight when a batch has to be sent one by one.
const SINGLES: usize = 16;

/// A connection to one node, over HTTP or WebSocket. It retries transient failures,
/// keeps to rate limits and reconnects by itself. Clones share the connection.
#[derive(Clone, Debug)]
pub struct Rpc(pub(crate) Arc<Inner>);

#[derive(Debug)]
pub(crate) struct Inner {
    pub(crate) endpoint: Endpoint,
    /// Where new heads are announced, if anywhere.
    pub(crate) announcer: Option<Endpoint>,
    /// Whether the node is our own, with nothing between that could cut an answer short.
    pub(crate) is_own: bool,
    pub(crate) subscribed: Once,
    pub(crate) wake: watch::Sender<()>,
    /// The last gas price that the node suggested, and when.
    pub(crate) price: watch::Sender<Option<(Instant, U256)>>,
    /// Whether the chain has refused an EIP-1559 transaction for its type.
    pub(crate) is_legacy: AtomicBool,
    pub(crate) log_limits: OnceLock<LogLimits>,
    pub(crate) lag: Lag,
    pub(crate) last_clock: crate::next_block::LastClock,
    pub(crate) throttle: Throttle,
    pub(crate) mining: Arc<Mutex<()>>,
    ipc: Option<Arc<IpcClient>>,
    timeout: Duration,
    client: Mutex<Option<RpcClient>>,
}

impl Inner {
    fn new(endpoint: Endpoint, announcer: Option<Endpoint>) -> Self {
        Self {
            endpoint,
            announcer,
            is_own: false,
            subscribed: Once::new(),
            wake: watch::Sender::new(()),
            price: watch::Sender::new(None),
            is_legacy: AtomicBool::new(false),
            log_limits: OnceLock::new(),
            lag: Lag::default(),
            last_clock: Default::default(),
            throttle: Throttle::default(),
            mining: Arc::default(),
            ipc: None,
            timeout: TIMEOUT,
            client: Mutex::new(None),
        }
    }
}

impl Rpc {
    /// Connects on first use. A WebSocket endpoint also announces new heads.
    pub fn new(endpoint: Endpoint) -> Self {
        let announcer = endpoint.is_websocket().then(|| endpoint.clone());
        Self(Arc::new(Inner::new(endpoint, announcer)))
    }

    /// For an anvil that this process started. Requests go to its Unix `socket` or to `endpoint`,
    /// and the WebSocket `announcer` tells of new heads.
    pub fn to_own_node(endpoint: Endpoint, announcer: Endpoint, socket: Option<PathBuf>) -> Self {
        let ipc = socket.map(|socket| Arc::new(IpcClient::new(socket)));
        Self(Arc::new(Inner { is_own: true, ipc, ..Inner::new(endpoint, Some(announcer)) }))
    }

    /// For a server that may take `timeout` to answer, and has no heads to announce.
    pub(crate) fn with_timeout(endpoint: Endpoint, timeout: Duration) -> Self {
        Self(Arc::new(Inner { timeout, ..Inner::new(endpoint, None) }))
    }

    /// The node's address.
    pub fn endpoint(&self) -> &Endpoint {
        &self.0.endpoint
    }

    /// Why a request that has had no answer for some time is waiting.
    pub fn silence(&self) -> Error {
        match self.0.throttle.is_blocked() {
            true => self.rate_limited("it refuses them now".into()),
            false => Error::Unreachable {
                endpoint: self.endpoint().to_string(),
                cause: "it does not answer".into(),
            },
        }
    }

    /// One request, repeated while its failure is transient.
    pub async fn call<T: DeserializeOwned>(
        &self,
        method: &'static str,
        params: Value,
    ) -> Result<T, Error> {
        for attempt in 0..ATTEMPTS - 1 {
            match self.call_once(method, params.clone()).await {
                Err(error @ Error::RateLimited { .. }) => return Err(error),
                Err(error) if error.is_transient() => sleep(FIRST_BACKOFF * (1 << attempt)).await,
                settled => return settled,
            }
        }
        self.call_once(method, params).await
    }

    /// One request, repeated only while a rate limit keeps it from the node.
    pub async fn call_once<T: DeserializeOwned>(
        &self,
        method: &'static str,
        params: Value,
    ) -> Result<T, Error> {
        let answer = self.request(method, params).await;
        if method.starts_with("evm_") || method.starts_with("anvil_") {
            self.forget_clock();
        }
        self.decode(method, &answer?)
    }

    /// Boxed, because the transports' futures would make every caller's tens of kilobytes large.
    fn request(
        &self,
        method: &'static str,
        params: Value,
    ) -> BoxFuture<'_, Result<Box<RawValue>, Error>> {
        Box::pin(async move {
            let deadline = Instant::now() + RATE_LIMIT_PATIENCE;
            let mut refusal = None;
            while self.0.throttle.admit(1, deadline).await {
                match self.exchange(method, self.client().await?.request(method, &params)).await {
                    Err(error @ Error::RateLimited { .. }) => refusal = Some(error),
                    answer => {
                        self.0.throttle.served(1);
                        return answer;
                    }
                }
            }
            Err(refusal.unwrap_or_else(|| self.silence()))
        })
    }

    /// The same request with many parameters. Those that fail transiently are repeated singly, so
    /// this also works with a provider that takes no batches.
    pub async fn batch<T: DeserializeOwned + Send>(
        &self,
        method: &'static str,
        params: Vec<Value>,
    ) -> Vec<Result<T, Error>> {
        let first = self.batch_once(method, &params).await;
        let settled = first.into_iter().zip(params).map(|(answer, params)| async move {
            match answer {
                Err(error) if error.is_transient() => self.call(method, params).await,
                settled => settled,
            }
        });
        stream::iter(settled.collect::<Vec<_>>()).buffered(SINGLES).collect().await
    }

    /// The same request with many parameters, none repeated.
    pub async fn batch_once<T: DeserializeOwned>(
        &self,
        method: &'static str,
        params: &[Value],
    ) -> Vec<Result<T, Error>> {
        let mut answers = Vec::with_capacity(params.len());
        while answers.len() < params.len() {
            let rest = &params[answers.len()..];
            let chunk = &rest[..rest.len().min(self.0.throttle.batch_size())];
            if let [only] = chunk {
                answers.push(self.call_once(method, only.clone()).await);
                continue;
            }
            match Box::pin(self.send_batch(method, chunk)).await {
                Ok(each) => {
                    // Some providers refuse a batch's size in the answer to each request.
                    let before = answers.len();
                    let served = each.into_iter().take_while(|one| {
                        !one.as_ref()
                            .is_err_and(|error| error.cause() == Some(Cause::BatchTooLarge))
                    });
                    answers.extend(served.map(|one| self.decode(method, &one?)));
                    if answers.len() - before < chunk.len() {
                        self.0.throttle.refused_batch(chunk.len());
                    }
                }
                // Whatever was refused, it was the batch and not any one request.
                Err(error) if !error.is_transient() => self.0.throttle.refused_batch(chunk.len()),
                Err(error) => answers.extend(chunk.iter().map(|_| Err(error.clone()))),
            }
        }
        answers
    }

    async fn send_batch(
        &self,
        method: &'static str,
        params: &[Value],
    ) -> Result<Vec<Result<Box<RawValue>, Error>>, Error> {
        let (client, throttle) = (self.client().await?, &self.0.throttle);
        if !throttle.admit(params.len(), Instant::now() + RATE_LIMIT_PATIENCE).await {
            return Err(self.silence());
        }
        let mut batch = client.new_batch();
        let waiters: Result<Vec<_>, _> =
            params.iter().map(|params| batch.add_call(method, params)).collect();
        let waiters = waiters.map_err(|error| self.classify(method, error))?;
        self.exchange(method, batch.send()).await?;
        let answers = join_all(waiters).await.into_iter();
        let answers: Vec<_> =
            answers.map(|answer| answer.map_err(|error| self.classify(method, error))).collect();
        let served = answers.iter().filter(|one| !matches!(one, Err(Error::RateLimited { .. })));
        throttle.served(served.count());
        Ok(answers)
    }

    async fn client(&self) -> Result<RpcClient, Error> {
        let (endpoint, mut slot) = (self.endpoint(), self.0.client.lock().await);
        if let Some(client) = &*slot {
            return Ok(client.clone());
        }
        let client = if endpoint.is_websocket() {
            Box::pin(open_websocket(endpoint)).await?
        } else {
            http::open(endpoint, self.0.ipc.clone())?
        };
        Ok(slot.insert(client).clone())
    }

    async fn exchange<T>(
        &self,
        method: &'static str,
        request: impl Future<Output = Result<T, TransportError>>,
    ) -> Result<T, Error> {
        let result = match timeout(self.0.timeout, request).await {
            Ok(result) => result.map_err(|error| self.classify(method, error)),
            Err(elapsed) => Err(self.endpoint().unreachable(&elapsed)),
        };
        if matches!(result, Err(Error::Unreachable { .. })) && self.endpoint().is_websocket() {
            self.0.client.lock().await.take();
        }
        result
    }

    fn decode<T: DeserializeOwned>(
        &self,
        method: &'static str,
        answer: &RawValue,
    ) -> Result<T, Error> {
        serde_json::from_str(answer.get()).map_err(|error| self.malformed(method, &error))
    }

    pub(crate) fn malformed(&self, method: &'static str, cause: &dyn std::fmt::Display) -> Error {
        let (endpoint, cause) = (self.endpoint(), cause.to_string());
        Error::Malformed { endpoint: endpoint.to_string(), method, cause: endpoint.redact(&cause) }
    }

    fn rate_limited(&self, message: String) -> Error {
        Error::RateLimited { endpoint: self.endpoint().to_string(), message }
    }

    fn classify(&self, method: &'static str, error: TransportError) -> Error {
        let endpoint = self.endpoint();
        match error {
            RpcError::ErrorResp(payload) => {
                if payload.code == 3 || payload.message.starts_with("execution reverted") {
                    return Error::Reverted(payload.as_revert_data().unwrap_or_default());
                }
                let message = endpoint.redact(&payload.message);
                if method == "eth_sendRawTransaction"
                    && let Some(refusal) = Refusal::recognise(payload.code, &payload.message)
                {
                    return Error::Sequencer { refusal, message };
                }
                let cause = Cause::of(payload.code, &payload.message);
                if cause == Some(Cause::RateLimit) {
                    self.0.throttle.refused(None);
                    return self.rate_limited(message);
                }
                // anvil reports a halted execution as an internal error.
                let internal = payload.code == -32603
                    && !payload.message.contains("EVM error")
                    && cause != Some(Cause::InsufficientFunds);
                let transient = payload.is_retry_err() || internal;
                Error::Refused { method, code: payload.code, message, transient }
            }
            RpcError::Transport(kind) => {
                let Some(http) = kind.as_http_error() else { return endpoint.unreachable(&kind) };
                let message = endpoint.redact(&http.to_string());
                // proxyd gives a refusal's JSON under an HTTP error status.
                if method == "eth_sendRawTransaction"
                    && let Some(refusal) = Refusal::recognise(0, &http.body)
                {
                    Error::Sequencer { refusal, message: endpoint.redact(&http.body) }
                } else if http.status == 429 || kind.retry_after().is_some() {
                    self.0.throttle.refused(kind.retry_after());
                    self.rate_limited(message)
                } else if http.status < 500 && http.status != 408 {
                    Error::Refused { method, code: http.status.into(), message, transient: false }
                } else {
                    endpoint.unreachable(&kind)
                }
            }
            RpcError::DeserError { err, .. } => self.malformed(method, &err),
            other => self.malformed(method, &other),
        }
    }
}

pub(crate) async fn open_websocket(endpoint: &Endpoint) -> Result<RpcClient, Error> {
    // Our callers reconnect, with their own back-off.
    let connect = WsConnect::new(endpoint.secret_url().as_str()).with_max_retries(0);
    let opened = timeout(TIMEOUT, ClientBuilder::default().ws(connect)).await;
    opened.map_err(|e| endpoint.unreachable(&e))?.map_err(|e| endpoint.unreachable(&e))
}
