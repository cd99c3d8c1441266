//! JSON-RPC over HTTP. alloy's own transport drops `Retry-After` when the body is a JSON-RPC error,
//! and reports a refused batch as missing answers.

use std::{sync::Arc, time::Duration};

use alloy_json_rpc::{RequestPacket, ResponsePacket};
use alloy_rpc_client::RpcClient;
use alloy_transport::{RpcError, TransportError, TransportErrorKind, TransportFut};
use reqwest::{Client, StatusCode, header::RETRY_AFTER};
use url::Url;

use crate::{Endpoint, Error, IpcClient};

/// `ipc` takes the requests that it can.
pub(crate) fn open(endpoint: &Endpoint, ipc: Option<Arc<IpcClient>>) -> Result<RpcClient, Error> {
    let (client, url) = (endpoint.http_client()?, endpoint.secret_url().clone());
    let transport = tower::service_fn(move |request| -> TransportFut<'static> {
        let (client, url, ipc) = (client.clone(), url.clone(), ipc.clone());
        Box::pin(async move {
            match by_socket(ipc.as_deref(), &request).await {
                Some(reply) => Ok(reply),
                None => post(client, url, request).await,
            }
        })
    });
    Ok(RpcClient::new(transport, false))
}

async fn by_socket(ipc: Option<&IpcClient>, request: &RequestPacket) -> Option<ResponsePacket> {
    let request = request.as_single()?;
    let reply = ipc?.ask(request.method(), request.serialized().get()).await?;
    serde_json::from_str(&reply).map(ResponsePacket::Single).ok()
}

async fn post(
    client: Client,
    url: Url,
    request: RequestPacket,
) -> Result<ResponsePacket, TransportError> {
    let reply = client.post(url).json(&request).send().await.map_err(TransportErrorKind::custom)?;
    let status = reply.status();
    // The form that gives a date is left to the back-off.
    let retry_after = (reply.headers().get(RETRY_AFTER))
        .and_then(|value| value.to_str().ok()?.trim().parse().ok())
        .map(Duration::from_secs);
    let body = reply.bytes().await.map_err(TransportErrorKind::custom)?;
    let text = || String::from_utf8_lossy(&body).into_owned();
    let failure =
        || TransportErrorKind::http_error_with_retry_after(status.as_u16(), text(), retry_after);
    let packet = match serde_json::from_slice::<ResponsePacket>(&body) {
        Ok(packet) if status.is_success() => packet,
        Ok(packet) if packet.is_error() && retry_after.is_none() => packet,
        Err(error) if status.is_success() => return Err(TransportError::deser_err(error, text())),
        _ => return Err(failure()),
    };
    match packet.as_error() {
        _ if status == StatusCode::TOO_MANY_REQUESTS => Err(failure()),
        Some(error) if packet.responses().len() < request.len() => {
            Err(RpcError::ErrorResp(error.clone()))
        }
        _ => Ok(packet),
    }
}
