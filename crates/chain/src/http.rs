//! JSON-RPC over HTTP. alloy's own transport drops `Retry-After` when the body is a JSON-RPC error,
//! and reports a refused batch as missing answers.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use alloy_json_rpc::{RequestPacket, ResponsePacket};
use alloy_rpc_client::RpcClient;
use alloy_transport::{RpcError, TransportError, TransportErrorKind, TransportFut};
use reqwest::{
    Client, StatusCode,
    header::{DATE, HeaderMap, RETRY_AFTER},
};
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
    let retry_after = retry_after(reply.headers());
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

/// The wait that a reply's `Retry-After` asks for, in seconds or as a date. A date counts from the
/// reply's own `Date`, since the server's clock may differ from ours.
pub fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = |name| Some(headers.get(name)?.to_str().ok()?.trim());
    let date = |name| httpdate::parse_http_date(text(name)?).ok();
    if let Ok(seconds) = text(RETRY_AFTER)?.parse() {
        return Duration::try_from_secs_f64(seconds).ok();
    }
    let now = date(DATE).unwrap_or_else(SystemTime::now);
    Some(date(RETRY_AFTER)?.duration_since(now).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date() {
        let wait = |asked: &str, now: &str| {
            let headers = [(RETRY_AFTER, asked), (DATE, now)];
            let headers = headers.into_iter().map(|(name, text)| (name, text.parse().unwrap()));
            retry_after(&headers.collect()).map(|wait| wait.as_secs_f64())
        };
        let [early, late] = ["Sun, 06 Nov 1994 08:49:37 GMT", "Sun, 06 Nov 1994 08:51:07 GMT"];
        assert_eq!([wait(" 30 ", ""), wait("1.5", early)], [Some(30.0), Some(1.5)]);
        assert_eq!(
            [wait(late, early), wait(early, late), wait(late, "")],
            [90.0, 0.0, 0.0].map(Some)
        );
        assert_eq!(["", "soon", "-4", "inf", "NaN", "1e30"].map(|text| wait(text, "")), [None; 6]);
    }
}
