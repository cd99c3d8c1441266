//! Running until told to stop.

use crosstie_devnet::Devnet;
use tokio::signal::unix::{SignalKind, signal};

/// Resolves at Ctrl-C, SIGTERM or a closed terminal. It listens from this call on.
pub(crate) fn stop_requested() -> anyhow::Result<impl Future<Output = ()>> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut hangup = signal(SignalKind::hangup())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            _ = hangup.recv() => {}
        }
    })
}

/// Runs `work` unless the devnet fails first, and then stops the devnet.
pub(crate) async fn with_devnet(
    mut devnet: Devnet,
    work: impl Future<Output = anyhow::Result<()>>,
) -> anyhow::Result<()> {
    let result = tokio::select! {
        result = work => result,
        error = devnet.failure() => Err(error.into()),
    };
    devnet.stop().await;
    result
}

/// When a service that follows chains calls itself stuck.
#[derive(clap::Args)]
pub(crate) struct StallArgs {
    /// /health is 503 after so long without progress; 0 is for chains that make blocks only on demand
    #[arg(long, default_value_t = crosstie_services::progress::STALL_SECONDS, value_name = "SECONDS")]
    stall_seconds: u64,
}

impl StallArgs {
    pub(crate) fn limit(&self) -> std::time::Duration {
        std::time::Duration::from_secs(self.stall_seconds)
    }
}
