//! Work that the devnet does whenever a chain changes.

use std::{convert::Infallible, time::Duration};

use crosstie_chain::{Chain, Heads};
use crosstie_messaging::Outage;
use futures::future::select_all;

use crate::config::L1;

/// The pause after a new head, so that a burst of blocks costs one round.
const PAUSE: Duration = Duration::from_millis(25);

/// Work that looks at the chains and does what is missing. It may be cut short and done again.
pub(crate) trait Duty: Send {
    fn round(&mut self) -> impl Future<Output = Result<(), crosstie_chain::Error>> + Send;
}

/// Does a round whenever one of `watched` may have changed, and at least each second.
pub(crate) async fn repeat(
    mut duty: impl Duty,
    watched: Vec<Chain>,
) -> Result<Infallible, crosstie_services::Error> {
    let mut heads: Vec<Heads> = watched.iter().map(|chain| chain.rpc.heads()).collect();
    let mut outage = Outage::new(watched.last().map_or(L1, |chain| chain.id));
    loop {
        select_all(heads.iter_mut().map(|heads| Box::pin(heads.changed()))).await;
        tokio::time::sleep(PAUSE).await;
        while let Err(error) = duty.round().await {
            outage.wait(&error).await;
        }
        outage.end();
    }
}
