//! What would keep a new withdrawal from ever being proven through these nodes.

use crosstie_chain::Error;

use super::Rollup;

/// How many of the latest games are compared with the L2's node.
const GAMES: u64 = 16;
/// The game types whose format is known, so that a chain without games yet can be trusted with one.
const KNOWN_TYPES: [u32; 8] = [0, 1, 4, 5, 7, 8, 9, 10];

impl Rollup {
    /// Why no withdrawal could be proven, with the fix; `None` if nothing stands in the way.
    pub async fn obstacle(&self) -> Result<Option<String>, Error> {
        let (l2, node) = (self.l2.id, self.l2.rpc.endpoint());
        let no_proof = |error: Error, of: &str| match error {
            Error::Refused { transient: false, .. } => Ok(Some(format!(
                "{node} gives no storage proof of {of} ({error}); use a node that serves eth_getProof and keeps recent state"
            ))),
            error => Err(error),
        };
        if let Err(error) = self.output(self.l2.rpc.head().await?.number, None).await {
            return no_proof(error, "its latest block");
        }
        let (kind, games) = self.latest_games(GAMES).await?;
        if games.is_empty() {
            return Ok((!KNOWN_TYPES.contains(&kind)).then(|| format!(
                "the portal of chain {l2} respects games of type {kind}, which Crosstie does not know, and there is none to learn from; use that chain's own bridge"
            )));
        }
        if games.iter().all(|game| game.claim.is_none()) {
            return Ok(Some(format!(
                "no recent game of type {kind} has an output root of chain {l2} that Crosstie can read; use that chain's own bridge"
            )));
        }
        // A devnet proposes on demand, so its last game may be older than any state that it keeps.
        if self.l2.is_dev {
            return Ok(None);
        }
        for game in games {
            match self.confirm(game).await {
                Ok(Some(_)) => return Ok(None),
                Ok(None) => {}
                Err(error) => return no_proof(error, "the block of the latest game"),
            }
        }
        Ok(Some(format!(
            "no recent game of type {kind} has the output root that {node} gives; check that the node is in sync with chain {l2}"
        )))
    }
}
