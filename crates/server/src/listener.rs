//! A port, and the limits on what it takes.

use std::{convert::Infallible, net::SocketAddr, pin::pin, thread, time::Duration};

use axum::{
    Router,
    body::Body,
    extract::{DefaultBodyLimit, Request},
    http::{StatusCode, header::CONTENT_TYPE},
    middleware::{Next, from_fn},
    response::{IntoResponse, Response},
    serve::ListenerExt,
};
use futures::{StreamExt, future::select};
use tokio::{net::TcpListener, runtime, sync::oneshot, task::JoinSet, time::timeout};
use tower_http::cors::CorsLayer;

use crate::jsonrpc::Fault;

/// The largest request body or WebSocket message, in bytes.
pub const MAX_REQUEST: usize = 16 << 20;
/// What a client is told of a larger one.
pub const TOO_LARGE: &str = "a request may be at most 16 MiB; split it";
/// How long a client may take to send a body, or to take a WebSocket message.
pub const CLIENT_TIMEOUT: Duration = Duration::from_secs(15);

/// A port cannot be bound.
#[derive(Debug, thiserror::Error)]
#[error(
    "cannot listen on {address}: {cause}; stop what uses that port, or choose another with {flag} (0 picks a free one)"
)]
pub struct ListenError {
    address: String,
    flag: &'static str,
    cause: std::io::Error,
}

/// A bound port. Connections wait until it is served.
#[derive(Debug)]
pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    flag: &'static str,
}

impl Listener {
    /// Binds at once, so that a busy port is found before anything starts. `flag` chooses the port.
    pub async fn bind(host: &str, port: u16, flag: &'static str) -> Result<Self, ListenError> {
        let failed = |cause| ListenError { address: format!("{host}:{port}"), flag, cause };
        let socket = TcpListener::bind((host, port)).await.map_err(failed)?;
        Ok(Self { address: socket.local_addr().map_err(failed)?, socket, flag })
    }

    /// The bound address.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The URL at which this machine reaches it.
    pub fn url(&self) -> String {
        match self.address {
            any if any.ip().is_unspecified() => format!("http://127.0.0.1:{}", any.port()),
            address => format!("http://{address}"),
        }
    }

    /// Serves `routes` to any origin, for ever.
    pub async fn serve(self, routes: Router) -> Result<Infallible, ListenError> {
        let routes = routes
            .layer(DefaultBodyLimit::max(MAX_REQUEST))
            .layer(from_fn(limit_body))
            .layer(CorsLayer::permissive());
        // Without this option, small replies can wait 40 ms for an acknowledgement.
        let socket = self.socket.tap_io(|stream| drop(stream.set_nodelay(true)));
        // axum retries a failed accept, and never returns.
        let _ = axum::serve(socket, routes).await;
        std::future::pending().await
    }

    /// The same on a thread of its own, where a request waits for no other service's work and is
    /// never handed from core to core.
    pub async fn serve_apart(self, routes: Router) -> Result<Infallible, ListenError> {
        let Self { socket, address, flag } = self;
        let failed = |cause| ListenError { address: address.to_string(), flag, cause };
        let runtime =
            runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
        let socket = socket.into_std().and_then(|socket| {
            let _inside = runtime.enter();
            TcpListener::from_std(socket)
        });
        let serving = Self { socket: socket.map_err(failed)?, address, flag }.serve(routes);
        let (stop, stopped) = oneshot::channel::<Infallible>();
        let thread = thread::spawn(move || {
            drop(runtime.block_on(select(pin!(serving), stopped)));
        });
        let _thread = Joined(Some((stop, thread)));
        std::future::pending().await
    }
}

/// A thread that is stopped and waited for when this is dropped, so that its port is then free.
struct Joined(Option<(oneshot::Sender<Infallible>, thread::JoinHandle<()>)>);

impl Drop for Joined {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            // A panic there has been printed already.
            let _ = thread.join();
        }
    }
}

/// Refuses, with the limit named, a body that is too slow or too large.
async fn limit_body(request: Request, next: Next) -> Response {
    // A handler drops the body once it has read it, and this sender with it.
    let (reading, read) = oneshot::channel::<Infallible>();
    let hold = move |_: &_| {
        let _held = &reading;
    };
    let request = request.map(|body| Body::from_stream(body.into_data_stream().inspect(hold)));
    tokio::select! {
        biased;
        response = next.run(request) => name_the_limit(response),
        Err(_) = timeout(CLIENT_TIMEOUT, read) => {
            let text = format!("the body took more than {} seconds", CLIENT_TIMEOUT.as_secs());
            (StatusCode::REQUEST_TIMEOUT, Fault::new(-32600, text)).into_response()
        }
    }
}

/// axum refuses a large body in plain text that does not say how large one may be.
fn name_the_limit(response: Response) -> Response {
    let status = response.status();
    let is_json =
        || response.headers().get(CONTENT_TYPE).is_some_and(|it| it == "application/json");
    if status != StatusCode::PAYLOAD_TOO_LARGE || is_json() {
        return response;
    }
    (status, Fault::new(-32600, TOO_LARGE)).into_response()
}

/// The result of the first task that ends, passing a panic on. Waits for ever if there is none.
pub async fn first_to_end<T: 'static>(tasks: &mut JoinSet<T>) -> T {
    match tasks.join_next().await {
        Some(Ok(result)) => result,
        Some(Err(error)) => std::panic::resume_unwind(error.into_panic()),
        None => std::future::pending().await,
    }
}
