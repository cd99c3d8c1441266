//! Takes the commonest requests to an own anvil by its Unix socket, which costs a fraction of HTTP.

use std::{
    path::PathBuf,
    sync::{Mutex, PoisonError},
};

use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::UnixStream,
};

/// Methods that can safely be repeated over HTTP if the socket fails. A signed transaction runs once.
const METHODS: &[&str] = &[
    "eth_blockNumber",
    "eth_call",
    "eth_chainId",
    "eth_estimateGas",
    "eth_gasPrice",
    "eth_getBalance",
    "eth_getBlockByNumber",
    "eth_getCode",
    "eth_getLogs",
    "eth_getStorageAt",
    "eth_getTransactionCount",
    "eth_getTransactionReceipt",
    "eth_maxPriorityFeePerGas",
    "eth_sendRawTransaction",
    "eth_simulateV1",
    "txpool_status",
];
/// The largest request to send here: anvil parses a partial request again whenever more arrives.
const MAX_REQUEST: usize = 4096;
/// A longer reply is left to HTTP, which streams it.
const MAX_REPLY: u64 = 4 << 20;
const MAX_IDLE: usize = 16;

/// Connections to one anvil's socket.
#[derive(Debug)]
pub struct IpcClient {
    socket: PathBuf,
    /// Connections with no request under way.
    idle: Mutex<Vec<BufReader<UnixStream>>>,
}

impl IpcClient {
    /// Connects on first use.
    pub fn new(socket: PathBuf) -> Self {
        Self { socket, idle: Mutex::default() }
    }

    /// anvil's reply to the JSON of one request, or `None` if that has to go over HTTP.
    pub async fn ask(&self, method: &str, request: &str) -> Option<String> {
        if request.len() > MAX_REQUEST || !METHODS.contains(&method) {
            return None;
        }
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = idle().pop();
        let mut connection = match spare {
            Some(connection) => connection,
            None => BufReader::new(UnixStream::connect(&self.socket).await.ok()?),
        };
        connection.write_all(request.as_bytes()).await.ok()?;
        let mut reply = String::new();
        (&mut connection).take(MAX_REPLY).read_line(&mut reply).await.ok()?;
        reply.pop().filter(|last| *last == '\n')?;
        let mut idle = idle();
        if idle.len() < MAX_IDLE {
            idle.push(connection);
        }
        // Only over HTTP does anvil say what is wrong with the parameters.
        (!reply.contains("-32602")).then_some(reply)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;
    use tokio::net::UnixListener;

    use super::*;

    /// What comes of a request when the socket writes `reply` and hangs up.
    async fn ask(method: &str, parameter: &str, reply: &str) -> Option<String> {
        let folder = tempfile::tempdir().unwrap();
        let socket = folder.path().join("s");
        let (listener, reply) = (UnixListener::bind(&socket).unwrap(), reply.to_owned());
        tokio::spawn(async move {
            let mut stream = BufReader::new(listener.accept().await?.0);
            stream.read_until(b'}', &mut Vec::new()).await?;
            stream.write_all(reply.as_bytes()).await
        });
        let body = json!({ "id": 1, "method": method, "params": [parameter] }).to_string();
        IpcClient::new(socket).ask(method, &body).await
    }

    #[tokio::test]
    async fn only_a_small_repeatable_request_with_a_whole_small_reply_takes_it() {
        assert_eq!(ask("eth_call", "", "{}\n").await.unwrap(), "{}");
        assert_eq!(ask("evm_mine", "", "{}\n").await, None);
        assert_eq!(ask("eth_call", &"0".repeat(MAX_REQUEST), "{}\n").await, None);
        for reply in ["", "{}", "-32602\n", &("0".repeat(MAX_REPLY as usize) + "\n")] {
            assert!(ask("eth_call", "", reply).await.is_none(), "{reply:.9}");
        }
    }
}
