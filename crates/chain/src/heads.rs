use std::time::Duration;

use alloy_primitives::{B256, U256};
use tokio::{
    sync::watch,
    time::{sleep, timeout},
};

use crate::{Endpoint, Rpc, rpc::open_websocket};

const LOCAL_POLL: Duration = Duration::from_millis(100);
const POLL: Duration = Duration::from_secs(1);

/// A way to wait until a chain may have changed. Announcements only shorten the wait: it polls as
/// well, so a silent or dropped subscription loses nothing.
#[derive(Debug)]
pub struct Heads {
    wake: watch::Receiver<()>,
    poll: Duration,
}

impl Heads {
    /// Returns at the next announcement since the last call, or after the polling interval.
    pub async fn changed(&mut self) {
        self.changed_within(self.poll).await;
    }

    pub(crate) async fn changed_within(&mut self, limit: Duration) {
        let limit = limit.min(self.poll);
        if let Ok(Err(_closed)) = timeout(limit, self.wake.changed()).await {
            sleep(limit).await;
        }
    }
}

impl Rpc {
    /// Starts watching for new heads.
    pub fn heads(&self) -> Heads {
        let inner = &self.0;
        let wake = inner.wake.subscribe();
        if let Some(announcer) = &inner.announcer {
            inner.subscribed.call_once(|| {
                let (announcer, wake) = (announcer.clone(), inner.wake.clone());
                let owner = std::sync::Arc::downgrade(inner);
                tokio::spawn(async move {
                    while owner.strong_count() > 0 {
                        listen(&announcer, &wake).await;
                        sleep(POLL).await;
                    }
                });
            });
        }
        let quick = inner.announcer.is_none() && inner.endpoint.is_loopback();
        Heads { wake, poll: if quick { LOCAL_POLL } else { POLL } }
    }

    /// Tells every watcher that the chain may have changed.
    pub fn wake(&self) {
        self.forget_clock();
        self.0.wake.send_replace(());
    }
}

/// Passes announcements on until the connection ends.
async fn listen(announcer: &Endpoint, wake: &watch::Sender<()>) -> Option<()> {
    let client = open_websocket(announcer).await.ok()?;
    let id: U256 = client.request("eth_subscribe", ["newHeads"]).await.ok()?;
    let mut heads = client.pubsub_frontend()?.get_subscription(B256::from(id)).await.ok()?;
    loop {
        wake.send_replace(());
        if let Err(tokio::sync::broadcast::error::RecvError::Closed) = heads.recv().await {
            return None;
        }
    }
}
