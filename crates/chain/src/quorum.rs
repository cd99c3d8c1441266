//! Several providers of one chain, believed only where enough of them agree.

use std::time::Duration;

use futures::{StreamExt, stream::FuturesUnordered};
use tokio::time::timeout;

use crate::{Chain, Error, Header};

/// How long one provider may take, with its retries.
const PATIENCE: Duration = Duration::from_secs(10);
/// How long the slower providers have to report their heads once enough others have.
const GRACE: Duration = Duration::from_millis(250);

/// The providers of one chain, and how many of them must agree.
#[derive(Clone, Debug)]
pub struct Quorum {
    providers: Vec<Chain>,
    needed: usize,
}

/// Why the providers settled nothing. No variant holds a credential.
#[derive(Clone, Debug, thiserror::Error)]
pub enum QuorumError {
    /// They gave different blocks.
    #[error("the providers disagree: {0}")]
    Disagreement(String),
    /// Too few answered, or have the block.
    #[error("too few providers answered: {0}")]
    Missing(String),
    /// Too few answered with something that can be read.
    #[error("a provider's answer is malformed: {0}")]
    Malformed(String),
}

impl Quorum {
    /// `needed` of `providers` must agree, and always at least one.
    pub fn new(providers: Vec<Chain>, needed: usize) -> Self {
        Self { providers, needed: needed.max(1) }
    }

    /// The providers, in the order given.
    pub fn providers(&self) -> &[Chain] {
        &self.providers
    }

    /// The header that enough providers give, unless another has as much support as is needed.
    pub async fn header(&self, number: u64) -> Result<Header, QuorumError> {
        let mut pending: FuturesUnordered<_> =
            self.providers.iter().map(|provider| header_from(provider, number)).collect();
        let (mut votes, mut faults) = (Vec::<(Header, usize)>::new(), Vec::new());
        while let Some(answer) = pending.next().await {
            match answer {
                Ok(header) => match votes.iter_mut().find(|(known, _)| *known == header) {
                    Some((_, count)) => *count += 1,
                    None => votes.push((header, 1)),
                },
                Err(fault) => faults.push(fault),
            }
            votes.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
            let support = |rank: usize| votes.get(rank).map_or(0, |(_, count)| *count);
            if support(0) >= self.needed && support(1) + pending.len() < self.needed {
                return Ok(votes.swap_remove(0).0);
            }
        }
        if votes.len() < 2 {
            return Err(self.shortfall(&faults));
        }
        let votes: Vec<_> =
            votes.iter().map(|(header, count)| format!("{count} for {}", header.hash)).collect();
        let (votes, needed) = (votes.join(", "), self.needed);
        Err(QuorumError::Disagreement(format!(
            "block {number} has different headers ({votes}), and just one must have {needed}"
        )))
    }

    /// The highest block that enough providers have.
    pub async fn head(&self) -> Result<u64, QuorumError> {
        self.reached(|provider| provider.rpc.head()).await
    }

    /// The highest block that enough providers call finalized.
    pub async fn finalized(&self) -> Result<u64, QuorumError> {
        self.reached(|provider| provider.rpc.finalized()).await
    }

    async fn reached<'a, F: Future<Output = Result<Header, Error>>>(
        &'a self,
        ask: impl Fn(&'a Chain) -> F,
    ) -> Result<u64, QuorumError> {
        let mut pending: FuturesUnordered<_> =
            self.providers.iter().map(|provider| in_time(provider, ask(provider))).collect();
        let (mut heads, mut faults) = (Vec::new(), Vec::new());
        loop {
            let wait = if heads.len() < self.needed { 2 * PATIENCE } else { GRACE };
            match timeout(wait, pending.next()).await {
                Ok(Some(Ok(head))) => heads.push(head.number),
                Ok(Some(Err(fault))) => faults.push(fault),
                Ok(None) | Err(_) => break,
            }
        }
        heads.sort_unstable();
        heads.into_iter().nth_back(self.needed - 1).ok_or_else(|| self.shortfall(&faults))
    }

    fn shortfall(&self, faults: &[Error]) -> QuorumError {
        let causes: String = faults.iter().map(|fault| format!("; {fault}")).collect();
        let text = format!("{} of {} must agree{causes}", self.needed, self.providers.len());
        let is_malformed =
            |fault| matches!(fault, &Error::Malformed { .. } | &Error::Inconsistent(_));
        if faults.iter().any(is_malformed) {
            QuorumError::Malformed(text)
        } else {
            QuorumError::Missing(text)
        }
    }
}

async fn header_from(provider: &Chain, number: u64) -> Result<Header, Error> {
    let header = in_time(provider, provider.rpc.header_at(number)).await?;
    if header.number == number { Ok(header) } else { Err(Error::Inconsistent(number)) }
}

async fn in_time(
    provider: &Chain,
    request: impl Future<Output = Result<Header, Error>>,
) -> Result<Header, Error> {
    let answer = timeout(PATIENCE, request).await;
    answer.map_err(|elapsed| provider.rpc.endpoint().unreachable(&elapsed))?
}
