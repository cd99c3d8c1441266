//! One client's WebSocket, paired with its own connection to anvil so that subscriptions work.

use std::{error::Error, sync::Arc, time::Duration};

use axum::{
    extract::{
        State, WebSocketUpgrade,
        ws::{CloseFrame, Message, WebSocket, close_code},
    },
    http::StatusCode,
    response::{IntoResponse, Response},
};
use crosstie_server::{
    CLIENT_TIMEOUT, MAX_REQUEST, TOO_LARGE,
    jsonrpc::{Fault, Packet},
};
use futures::{SinkExt, StreamExt};
use tokio::time::{sleep, timeout};
use tokio_tungstenite::{
    connect_async_with_config,
    tungstenite::{self, protocol::WebSocketConfig},
};

use super::Gateway;

/// The most sockets on one chain.
pub(super) const MAX_SOCKETS: usize = 256;
/// The largest reply. Unlike one over HTTP, it has to be held whole.
const MAX_REPLY: usize = 64 << 20;
/// How many of a client's messages anvil works on at once. It keeps every reply until that is read.
const MAX_UNANSWERED: usize = 128;
/// The prefix of anvil's subscription notifications, which answer no request.
const NOTIFICATION: &str = r#"{"jsonrpc":"2.0","method""#;
/// How long a client gets to read why it is closed. Closing on unread input resets the connection.
const LINGER: Duration = Duration::from_secs(2);

pub(super) async fn upgrade(
    State(gateway): State<Arc<Gateway>>,
    request: WebSocketUpgrade,
) -> Response {
    let Ok(seat) = gateway.sockets.clone().try_acquire_owned() else {
        let text = format!("a chain takes at most {MAX_SOCKETS} WebSockets; close some");
        return (StatusCode::SERVICE_UNAVAILABLE, Fault::new(-32005, text)).into_response();
    };
    request.max_message_size(MAX_REQUEST).on_upgrade(async move |mut client| {
        if let Some(reason) = pass(&gateway, &mut client).await {
            let frame = CloseFrame { code: close_code::SIZE, reason: reason.into() };
            send(&mut client, Message::Close(Some(frame))).await;
            sleep(LINGER).await;
        }
        drop(seat);
    })
}

/// Forwards messages both ways until one side closes, or a message is too large, which it reports.
async fn pass(gateway: &Gateway, client: &mut WebSocket) -> Option<&'static str> {
    let url = gateway.chain.rpc.endpoint().secret_url().as_str().replacen("http", "ws", 1);
    let limits = WebSocketConfig::default()
        .max_frame_size(Some(MAX_REPLY))
        .max_message_size(Some(MAX_REPLY));
    let (mut anvil, _) = connect_async_with_config(url, Some(limits), true).await.ok()?;
    let mut unanswered = 0;
    loop {
        tokio::select! {
            message = client.recv(), if unanswered < MAX_UNANSWERED => {
                let body = match message? {
                    Ok(message @ (Message::Text(_) | Message::Binary(_))) => message.into_data(),
                    Ok(_) => continue,
                    Err(error) => return is_too_large(error.source()?).then_some(TOO_LARGE),
                };
                let (reply, awaits_reply) = match Packet::parse(&body) {
                    Ok(packet) => (gateway.answer_here(&packet).await, packet.awaits_reply()),
                    Err(fault) => (Some(fault.to_reply()), true),
                };
                match reply {
                    Some(reply) if reply.is_empty() => {}
                    Some(reply) => send(client, Message::text(reply)).await?,
                    None => {
                        unanswered += usize::from(awaits_reply);
                        anvil.send(tungstenite::Message::Text(body.try_into().ok()?)).await.ok()?;
                    }
                }
            }
            message = anvil.next() => match message? {
                Ok(tungstenite::Message::Text(text)) => {
                    let is_reply = !text.starts_with(NOTIFICATION);
                    unanswered = unanswered.saturating_sub(is_reply.into());
                    let text = gateway.explain(&text).unwrap_or_else(|| text.as_str().into());
                    send(client, Message::text(text)).await?;
                }
                Ok(_) => {}
                Err(error) => {
                    let reason = "a reply may be at most 64 MiB here; ask for less, or over HTTP";
                    return is_too_large(&error).then_some(reason);
                }
            }
        }
    }
}

/// Gives up on a client that does not read, for which anvil would store messages without end.
async fn send(client: &mut WebSocket, message: Message) -> Option<()> {
    timeout(CLIENT_TIMEOUT, client.send(message)).await.ok()?.ok()
}

fn is_too_large(error: &(dyn Error + 'static)) -> bool {
    matches!(error.downcast_ref(), Some(tungstenite::Error::Capacity(_)))
}
