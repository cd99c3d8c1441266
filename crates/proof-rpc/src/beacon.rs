//! A beacon node's light-client routes. No answer is trusted.

use std::{fmt::Display, time::Duration};

use alloy_primitives::B256;
use crosstie_chain::Endpoint;
use crosstie_proof::{
    Bundle, Consensus,
    beacon::{Bootstrap, LightClient, Network, Trust, Update, api, period},
    mmr::Hasher,
};
use reqwest::{Client, StatusCode, header};
use serde_json::Value;
use tokio::time::{Instant, sleep, timeout};

use crate::Error;

/// The most bytes of one reply.
const MAX_REPLY: usize = 4 << 20;
/// How many periods are asked for at once. Each takes 57 kB.
const PERIODS_AT_ONCE: u64 = 16;
const TRIES: u32 = 4;
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const MAX_PAUSE: Duration = Duration::from_secs(30);

/// A beacon node.
#[derive(Clone, Debug)]
pub struct BeaconNode {
    endpoint: Endpoint,
    client: Client,
    /// How long one reply may take.
    pub timeout: Duration,
}

/// Why one request failed.
enum Failure {
    /// Another try may work, perhaps only after a pause that the node has named.
    Passing(String, Option<Duration>),
    Lasting(String),
}

impl BeaconNode {
    /// One at this URL, whose path and query may hold a key.
    pub fn new(endpoint: Endpoint) -> Result<Self, Error> {
        let node =
            Self { client: endpoint.http_client()?, endpoint, timeout: Duration::from_secs(15) };
        match node.endpoint.secret_url().scheme() {
            "http" | "https" => Ok(node),
            _ => Err(node.fault("must have a URL that starts with http:// or https://")),
        }
    }

    fn fault(&self, problem: impl Display) -> Error {
        Error::BeaconNode {
            node: self.endpoint.to_string(),
            problem: self.endpoint.redact(&problem.to_string()),
        }
    }

    /// The root that tells its network from others.
    pub async fn genesis_validators_root(&self) -> Result<B256, Error> {
        let answer = self.get("genesis", &[]).await?;
        serde_json::from_value(answer["data"]["genesis_validators_root"].clone()).map_err(|_| {
            self.fault("names no genesis_validators_root; check that it is a beacon node")
        })
    }

    /// The bootstrap of a checkpoint.
    pub async fn bootstrap(&self, checkpoint: B256, network: &Network) -> Result<Bootstrap, Error> {
        let answer = self.get(&format!("light_client/bootstrap/{checkpoint}"), &[]).await?;
        api::bootstrap(&answer, network).map_err(|error| self.unusable(error))
    }

    /// The latest finality update.
    pub async fn finality(&self, network: &Network) -> Result<Update, Error> {
        let answer = self.get("light_client/finality_update", &[]).await?;
        api::update(&answer, network).map_err(|error| self.unusable(error))
    }

    /// The updates of up to `count` periods, from `first` on. There is at least that of `first`.
    pub async fn updates(
        &self,
        first: u64,
        count: u64,
        network: &Network,
    ) -> Result<Vec<Update>, Error> {
        let query = [("start_period", first), ("count", count.min(PERIODS_AT_ONCE))];
        for attempt in 0..TRIES {
            let answer = self.get("light_client/updates", &query).await?;
            let mut updates = Vec::new();
            for answer in
                answer.as_array().ok_or_else(|| self.fault("answers `updates` with no list"))?
            {
                let update = api::update(answer, network).map_err(|error| self.unusable(error))?;
                let is_wanted = period(update.attested.slot) == first + updates.len() as u64;
                updates.extend((is_wanted && (updates.len() as u64) < count).then_some(update));
            }
            if !updates.is_empty() {
                return Ok(updates);
            }
            sleep(FIRST_PAUSE * (attempt + 1)).await;
        }
        Err(self.fault(format_args!("has no update for period {first}; use a later checkpoint, or a node that keeps more periods")))
    }

    /// Follows the committees from the checkpoint to the latest finalized header, verifying each step.
    pub async fn consensus(&self, trust: &Trust, hasher: Hasher) -> Result<Consensus, Error> {
        let (network, started) = (&trust.network, Instant::now());
        let bootstrap = self.bootstrap(trust.checkpoint, network).await?;
        let mut client = LightClient::new(trust, &bootstrap)?;
        let finality = self.finality(network).await?;
        let (first, last) = (period(bootstrap.header.beacon.slot), period(finality.signature_slot));
        if last.saturating_sub(first) >= Bundle::MAX_UPDATES as u64 {
            return Err(Error::TooManyUpdates);
        }
        let mut take = |update: &Update| {
            let now = trust.now.saturating_add(started.elapsed().as_secs() + 1);
            client.update(update, now).map_err(|error| self.unusable(error))
        };
        let mut updates = Vec::new();
        while let next = first + updates.len() as u64
            && next < last
        {
            for update in self.updates(next, last - next, network).await? {
                self.require_rotation(&update)?;
                take(&update)?;
                updates.push(update);
            }
        }
        take(&finality)?;
        updates.push(finality);
        Ok(Consensus::new(network, bootstrap, updates, hasher))
    }

    /// Refuses a period's update from which a light client would learn no committee.
    pub fn require_rotation(&self, update: &Update) -> Result<(), Error> {
        let own = period(update.attested.slot);
        if update.next.is_some() && period(update.finalized.beacon.slot) == own {
            return Ok(());
        }
        Err(self.fault(format_args!("has only an update from before period {own} had a finalized header; try again later, or use another node")))
    }

    fn unusable(&self, cause: impl Display) -> Error {
        self.fault(format_args!("gives an answer that proves nothing: {cause}"))
    }

    async fn get(&self, route: &str, query: &[(&str, u64)]) -> Result<Value, Error> {
        let mut attempt = 0;
        loop {
            let late = Failure::Passing(format!("gives no answer within {:?}", self.timeout), None);
            attempt += 1;
            match timeout(self.timeout, self.get_once(route, query)).await.unwrap_or(Err(late)) {
                Ok(answer) => return Ok(answer),
                Err(Failure::Passing(_, pause)) if attempt < TRIES => {
                    sleep(pause.unwrap_or(FIRST_PAUSE * (1 << attempt)).min(MAX_PAUSE)).await
                }
                Err(Failure::Passing(problem, _) | Failure::Lasting(problem)) => {
                    return Err(self.fault(problem));
                }
            }
        }
    }

    async fn get_once(&self, route: &str, query: &[(&str, u64)]) -> Result<Value, Failure> {
        let mut url = self.endpoint.secret_url().clone();
        url.set_path(&format!("{}/eth/v1/beacon/{route}", url.path().trim_end_matches('/')));
        for (name, value) in query {
            url.query_pairs_mut().append_pair(name, &value.to_string());
        }
        let broken =
            |error| Failure::Passing(format!("fails: {}", self.endpoint.unreachable(&error)), None);
        let mut reply = self
            .client
            .get(url)
            .header(header::ACCEPT, "application/json")
            .send()
            .await
            .map_err(broken)?;
        let status = reply.status();
        let problem = format!("answers {route} with HTTP {}", status.as_u16());
        if status == StatusCode::TOO_MANY_REQUESTS
            || status.is_server_error() && status != StatusCode::NOT_IMPLEMENTED
        {
            return Err(Failure::Passing(problem, crosstie_chain::retry_after(reply.headers())));
        }
        if !status.is_success() {
            let or = if route.contains("bootstrap") {
                ", and as the checkpoint the root of a recent finalized block that starts an epoch"
            } else {
                ""
            };
            return Err(Failure::Lasting(format!(
                "{problem}; use a beacon node that serves the light-client routes{or}"
            )));
        }
        let mut body = Vec::new();
        while let Some(chunk) = reply.chunk().await.map_err(broken)? {
            if body.len() + chunk.len() > MAX_REPLY {
                return Err(Failure::Lasting(format!(
                    "answers {route} with more than {MAX_REPLY} bytes"
                )));
            }
            body.extend(chunk);
        }
        serde_json::from_slice(&body).map_err(|error| {
            Failure::Passing(format!("answers {route} with no JSON ({error})"), None)
        })
    }
}
