//! Delivers alerts, in order and at least once, within each service's format and limits.

use std::{convert::Infallible, sync::Arc, time::Duration};

use crosstie_chain::Endpoint;
use crosstie_server::metrics::Metrics;
use reqwest::StatusCode;
use serde_json::{Value, json};
use tokio::{sync::mpsc, time::sleep};
use tracing::warn;

use super::Inner;
use crate::Error;

/// In UTF-16 units. Discord's limit is the lowest: 2,000.
const MAX_TEXT: usize = 1900;
const MAX_ANSWER: usize = 4096;
const PATIENCE: Duration = Duration::from_secs(15);
const MAX_BACKOFF: Duration = Duration::from_secs(60);
const MAX_RETRY_AFTER: f64 = 3600.0;

/// Where alerts go.
#[derive(Clone, Debug)]
pub enum Channel {
    /// A Discord webhook.
    Discord(Endpoint),
    /// A bot's `sendMessage` URL, and a chat.
    Telegram(Endpoint, String),
    /// Slack, or anything that takes its format.
    Webhook(Endpoint),
}

struct Failure {
    cause: String,
    /// Whether the text itself was refused, so that it would block the channel for ever.
    is_final: bool,
    retry_after: Duration,
}

impl Channel {
    /// A webhook, in the format that its host takes.
    pub fn for_url(url: Endpoint) -> Self {
        match url.secret_url().host_str() {
            Some("discord.com" | "discordapp.com") => Self::Discord(url),
            _ => Self::Webhook(url),
        }
    }

    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Discord(_) => "discord",
            Self::Telegram(..) => "telegram",
            Self::Webhook(_) => "webhook",
        }
    }

    /// The endpoint, with the least time between two posts: 30, 20 and 60 are allowed in a minute.
    fn route(&self) -> (&Endpoint, Duration) {
        match self {
            Self::Discord(url) => (url, Duration::from_secs(2)),
            Self::Telegram(url, _) => (url, Duration::from_secs(3)),
            Self::Webhook(url) => (url, Duration::from_secs(1)),
        }
    }

    fn body(&self, text: &str) -> Value {
        // Telegram notifies `@name` even in plain text, and has no switch against it.
        let text = text.replace('@', "＠");
        let mut room = MAX_TEXT;
        let fits = |c: &char| room.checked_sub(c.len_utf16()).map(|left| room = left).is_some();
        let text: String = text.chars().take_while(fits).collect();
        match self {
            Self::Discord(_) => json!({ "content": text, "allowed_mentions": { "parse": [] } }),
            Self::Telegram(_, chat) => {
                json!({ "chat_id": chat, "text": text, "link_preview_options": { "is_disabled": true } })
            }
            Self::Webhook(_) => {
                json!({ "text": text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;") })
            }
        }
    }

    async fn post(&self, text: &str) -> Result<(), Failure> {
        let url = self.route().0;
        let failed = |cause: crosstie_chain::Error| Failure {
            cause: cause.to_string(),
            is_final: false,
            retry_after: Duration::ZERO,
        };
        let request = url.http_client().map_err(failed)?.post(url.secret_url().clone());
        let sent = request.json(&self.body(text)).timeout(PATIENCE).send().await;
        let mut response = sent.map_err(|error| failed(url.unreachable(&error.without_url())))?;
        let status = response.status();
        if status.is_success() {
            return Ok(());
        }
        let header = crosstie_chain::retry_after(response.headers());
        let mut answer = Vec::new();
        while answer.len() < MAX_ANSWER
            && let Ok(Some(chunk)) = response.chunk().await
        {
            answer.extend(chunk);
        }
        Err(Failure {
            cause: format!(
                "{url} answered {status}: {}",
                url.redact(&String::from_utf8_lossy(&answer))
            ),
            is_final: status == StatusCode::PAYLOAD_TOO_LARGE,
            retry_after: retry_after(header, &answer),
        })
    }

    /// Posts one text, until the service has taken or refused it. `health` is told each outcome.
    async fn send(&self, text: &str, health: impl Fn(Option<String>)) {
        let (name, pace) = (self.name(), self.route().1);
        for failures in 0.. {
            let failure = self.post(text).await.err();
            health(failure.as_ref().map(|failure| failure.cause.clone()));
            let Some(Failure { cause, is_final, retry_after }) = failure else { break };
            if failures == 0 || is_final {
                let outcome = if is_final { "it is dropped" } else { "retrying" };
                warn!("an alert did not reach {name}: {cause}; {outcome}");
            }
            if is_final {
                break;
            }
            sleep((pace * (1 << failures.min(8))).min(MAX_BACKOFF).max(retry_after)).await;
        }
    }

    /// Sends the texts that come, in order, for as long as any can come.
    pub async fn forward(self, mut texts: mpsc::UnboundedReceiver<String>, metrics: Metrics) {
        let subject = format!("{} alerts", self.name());
        while let Some(text) = texts.recv().await {
            self.send(&text, |problem| metrics.problem(&subject, problem)).await;
            sleep(self.route().1).await;
        }
    }

    pub(super) async fn deliver(self, monitor: Arc<Inner>) -> Result<Infallible, Error> {
        let (store, mut texts) = (&monitor.store, monitor.texts.subscribe());
        let (name, pace) = (self.name(), self.route().1);
        let health = |problem| store.metrics().problem(&format!("{name} alerts"), problem);
        loop {
            let Some((id, text)) = store.next_text(name)? else {
                // `monitor` holds the sender, so this does not fail.
                let _ = texts.changed().await;
                continue;
            };
            self.send(&text, health).await;
            store.drop_text(id)?;
            sleep(pace).await;
        }
    }
}

/// The longest wait that an answer asks for: Slack's is in the header, the others' in the body.
fn retry_after(header: Option<Duration>, body: &[u8]) -> Duration {
    let body: Value = serde_json::from_slice(body).unwrap_or_default();
    let asked = [
        header.map(|wait| wait.as_secs_f64()),
        body["retry_after"].as_f64(),
        body["parameters"]["retry_after"].as_f64(),
    ];
    Duration::from_secs_f64(asked.into_iter().flatten().fold(0.0, f64::max).min(MAX_RETRY_AFTER))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_from_a_chain_pings_nobody_and_fits() {
        let url: Endpoint = "http://127.0.0.1:1".parse().unwrap();
        let [discord, telegram, slack] = [
            Channel::Discord(url.clone()),
            Channel::Telegram(url.clone(), "7".into()),
            Channel::Webhook(url),
        ];
        let text = "@everyone <!channel> &";
        assert_eq!(
            discord.body(text),
            json!({ "content": "＠everyone <!channel> &", "allowed_mentions": { "parse": [] } })
        );
        assert_eq!(telegram.body(text)["text"], "＠everyone <!channel> &");
        assert_eq!(slack.body(text), json!({ "text": "＠everyone &lt;!channel&gt; &amp;" }));
        assert_eq!(discord.body(&"🚂".repeat(5000))["content"], "🚂".repeat(MAX_TEXT / 2));
    }

    #[test]
    fn each_service_is_given_the_wait_that_it_asks_for() {
        let wait = |header: Option<u64>, body: &str| {
            retry_after(header.map(Duration::from_secs), body.as_bytes()).as_secs_f64()
        };
        assert_eq!(wait(Some(30), "rate_limited"), 30.0);
        assert_eq!(wait(Some(1), r#"{"retry_after": 1.5}"#), 1.5);
        assert_eq!(wait(None, r#"{"parameters": {"retry_after": 9}}"#), 9.0);
        assert_eq!(wait(Some(u64::MAX), ""), MAX_RETRY_AFTER);
        assert_eq!(wait(None, r#"{"retry_after": -4}"#), 0.0);
    }
}
