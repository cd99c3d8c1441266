//! The monitor's file: that of optimism-interop-monitoring, with more keys.

use std::{collections::BTreeMap, fmt, ops::RangeInclusive, path::Path};

use alloy_primitives::Address;
use anyhow::{Context, bail, ensure};
use crosstie_artifacts::{printable, read_user_file};
use crosstie_chain::Endpoint;
use crosstie_deploy::{parse_address, resolve_rpc};
use crosstie_protocol::{EXPIRY_WINDOW, addresses::MESSENGER};
use crosstie_services::monitor::{Channel, Thresholds};
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::Value;

const VERSION: u64 = 1;
const MAX_FILE: u64 = 64 << 10;
/// The parser recurses, so this bounds its depth.
const MAX_BRACKETS: usize = 200;
const DAY: u64 = 86_400;
const ANY: RangeInclusive<u64> = 0..=u32::MAX as u64;
const TELEGRAM: &str = "https://api.telegram.org";

#[derive(Debug)]
pub(super) struct Settings {
    /// At least two. The first two are the route of `/all` and `/latest`.
    pub(super) chains: Vec<Endpoint>,
    pub(super) l1: Option<Endpoint>,
    pub(super) port: u16,
    pub(super) interval: u64,
    pub(super) backfill: u64,
    pub(super) retention: u64,
    pub(super) expiry_window: u64,
    pub(super) verify: bool,
    /// Each lane's messenger, and its token bridge.
    pub(super) lanes: Vec<(Address, Option<Address>)>,
    pub(super) attesters: Vec<Endpoint>,
    pub(super) wisp_inbox: Option<Address>,
    pub(super) agglayer_bridge: Option<Address>,
    pub(super) thresholds: Thresholds,
    pub(super) channels: Vec<Channel>,
}

impl Settings {
    pub(super) fn read(path: &Path) -> anyhow::Result<Self> {
        ensure!(
            path.exists(),
            "there is no {}; name the monitor's file with --config",
            path.display()
        );
        let text = read_user_file(path, MAX_FILE)?;
        Self::parse(&text, path.parent().unwrap_or(path))
            .with_context(|| path.display().to_string())
    }

    fn parse(text: &str, folder: &Path) -> anyhow::Result<Self> {
        ensure!(
            text.matches(['[', '{']).count() <= MAX_BRACKETS,
            "it opens more than {MAX_BRACKETS} brackets"
        );
        let mut keys = Keys {
            folder,
            ..json5::from_str(text)
                .map_err(|error| anyhow::anyhow!(printable(&error.to_string())))?
        };
        let version = keys.number("version", ANY)?.unwrap_or(VERSION);
        ensure!(
            version <= VERSION,
            "it has version {version}, and this Crosstie reads up to {VERSION}; upgrade Crosstie"
        );

        let pair = [keys.url("senderChain")?, keys.url("receiverChain")?];
        let expiry_window = keys.number("expiryWindow", ANY)?.unwrap_or(EXPIRY_WINDOW);
        let settings = Self {
            chains: pair.iter().flatten().cloned().chain(keys.urls("chains")?).collect(),
            l1: keys.url("l1Chain")?,
            port: keys.number("apiPort", 0..=u16::MAX.into())?.unwrap_or(8800) as u16,
            interval: keys.number("fetchTime", 1..=DAY)?.unwrap_or(1),
            backfill: keys.number("backfillSeconds", ANY)?.unwrap_or(expiry_window),
            retention: keys.number("retentionSeconds", ANY)?.unwrap_or(30 * DAY),
            expiry_window,
            verify: keys.flag("verify")?.unwrap_or(true),
            lanes: keys.lanes()?,
            attesters: keys.urls("attesters")?,
            wisp_inbox: keys.address("wispInbox")?,
            agglayer_bridge: keys.address("agglayerBridge")?,
            thresholds: Thresholds {
                blocks: keys.number("aggregateBlockAmount", 1..=*ANY.end())?.unwrap_or(10),
                latency: keys
                    .take("alertAvgLatencyMin", "a number of seconds", |value| {
                        decimal(value).filter(|seconds| *seconds >= 0.0)
                    })?
                    .unwrap_or(0.0),
                missing_reception: keys.number("alertMissingReceptionMin", ANY)?.unwrap_or(0),
                missing_relay: keys.number("alertMissingRelayMin", ANY)?.unwrap_or(0),
                expiry: keys.number("alertExpirySeconds", ANY)?.unwrap_or(expiry_window / 7),
                stall: keys.number("alertStalledSeconds", ANY)?.unwrap_or(120),
                invalid_block: keys.flag("alertInvalidBlock")?.unwrap_or(true),
            },
            channels: keys.channels()?,
        };
        // Nothing is held in memory, so there is nothing for these to purge.
        keys.flag("purgeOldMessages")?;
        keys.flag("purgeOldBlocks")?;
        keys.refuse_the_rest()?;
        ensure!(
            settings.chains.len() >= 2 && pair[0].is_some() == pair[1].is_some(),
            "it needs both senderChain and receiverChain, or at least two URLs in `chains`"
        );
        Ok(settings)
    }
}

/// A number, with or without quotes.
fn decimal(value: &Value) -> Option<f64> {
    value
        .as_f64()
        .or_else(|| value.as_str()?.trim().parse().ok())
        .filter(|number| number.is_finite())
}

/// The keys not yet read, in lower case: the file's first reader ignored their case too.
struct Keys<'a> {
    values: BTreeMap<String, Value>,
    known: Vec<&'static str>,
    folder: &'a Path,
}

impl<'de> serde::Deserialize<'de> for Keys<'_> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_map(Keys {
            values: BTreeMap::new(),
            known: Vec::new(),
            folder: Path::new(""),
        })
    }
}

impl<'de> Visitor<'de> for Keys<'_> {
    type Value = Self;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("an object in braces")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((key, value)) = map.next_entry::<String, Value>()? {
            if self.values.insert(key.trim().to_lowercase(), value).is_some() {
                return Err(serde::de::Error::custom(format!("{key} is given twice")));
            }
        }
        Ok(self)
    }
}

impl Keys<'_> {
    /// A value is never quoted in an error, since most hold secrets. Null and "" mean "not set".
    fn take<T>(
        &mut self,
        key: &'static str,
        expected: &str,
        read: impl FnOnce(&Value) -> Option<T>,
    ) -> anyhow::Result<Option<T>> {
        self.known.push(key);
        let is_set = |value: &Value| {
            !value.is_null() && value.as_str().is_none_or(|text| !text.trim().is_empty())
        };
        let value = self.values.remove(&key.to_lowercase()).filter(is_set);
        value
            .map(|value| read(&value).with_context(|| format!("{key} must be {expected}")))
            .transpose()
    }

    fn number(
        &mut self,
        key: &'static str,
        range: RangeInclusive<u64>,
    ) -> anyhow::Result<Option<u64>> {
        let expected = format!("a whole number from {} to {}", range.start(), range.end());
        let whole = |value: &Value| {
            value.as_u64().or(decimal(value)
                .filter(|number| number.fract() == 0.0 && *number >= 0.0)
                .map(|number| number as u64))
        };
        self.take(key, &expected, |value| whole(value).filter(|number| range.contains(number)))
    }

    fn flag(&mut self, key: &'static str) -> anyhow::Result<Option<bool>> {
        self.take(key, "true or false", |value| {
            value.as_bool().or_else(|| value.as_str()?.trim().to_lowercase().parse().ok())
        })
    }

    fn text(&mut self, key: &'static str) -> anyhow::Result<Option<String>> {
        let text = self.take(key, "text in quotes", |value| match value {
            Value::Number(number) => Some(number.to_string()),
            value => Some(value.as_str()?.trim().to_owned()),
        })?;
        ensure!(
            !text.as_ref().is_some_and(|text| text.contains('<')),
            "{key} still holds a <placeholder>; fill it in or remove it"
        );
        Ok(text)
    }

    fn address(&mut self, key: &'static str) -> anyhow::Result<Option<Address>> {
        self.text(key)?.map(|text| parse_address(&text).context(key)).transpose()
    }

    /// The lane of `messenger` and `tokenBridge`, and those of `moreLanes`.
    fn lanes(&mut self) -> anyhow::Result<Vec<(Address, Option<Address>)>> {
        let mut lanes =
            vec![(self.address("messenger")?.unwrap_or(MESSENGER), self.address("tokenBridge")?)];
        let more = self.take(
            "moreLanes",
            "a list of objects with a messenger and perhaps a tokenBridge",
            |value| serde_json::from_value::<Vec<Keys>>(value.clone()).ok(),
        )?;
        for mut lane in more.into_iter().flatten() {
            let (messenger, bridge) = (lane.address("messenger")?, lane.address("tokenBridge")?);
            lane.refuse_the_rest().context("moreLanes")?;
            let messenger = messenger.context("each of moreLanes needs a messenger")?;
            ensure!(
                lanes.iter().all(|(known, _)| *known != messenger),
                "the messenger {messenger} is named twice"
            );
            lanes.push((messenger, bridge));
        }
        Ok(lanes)
    }

    fn url(&mut self, key: &'static str) -> anyhow::Result<Option<Endpoint>> {
        self.text(key)?.map(|text| resolve_rpc(&text, self.folder).context(key)).transpose()
    }

    fn urls(&mut self, key: &'static str) -> anyhow::Result<Vec<Endpoint>> {
        let texts = self.take(key, "a list of URLs", |value| {
            serde_json::from_value::<Vec<String>>(value.clone()).ok()
        })?;
        texts.iter().flatten().map(|text| resolve_rpc(text, self.folder).context(key)).collect()
    }

    fn webhook(&mut self, key: &'static str) -> anyhow::Result<Option<Endpoint>> {
        let url = self.url(key)?;
        ensure!(
            url.iter().all(|url| url.secret_url().scheme().starts_with("http")),
            "{key} must start with http:// or https://"
        );
        Ok(url)
    }

    fn channels(&mut self) -> anyhow::Result<Vec<Channel>> {
        let server = self.webhook("telegramApiURL")?;
        let server =
            server.as_ref().map_or(TELEGRAM, |url| url.secret_url().as_str()).trim_end_matches('/');
        let telegram = match (self.text("telegramToken")?, self.text("telegramChatId")?) {
            (Some(token), Some(chat)) => {
                let url = resolve_rpc(&format!("{server}/bot{token}/sendMessage"), self.folder);
                Some(Channel::Telegram(url.context("telegramToken")?, chat))
            }
            (None, None) => None,
            _ => bail!("Telegram needs both telegramToken and telegramChatId"),
        };
        let discord = self.webhook("discordWebhookURL")?.map(Channel::Discord);
        Ok([telegram, discord, self.webhook("customWebhookURL")?.map(Channel::Webhook)]
            .into_iter()
            .flatten()
            .collect())
    }

    fn refuse_the_rest(&self) -> anyhow::Result<()> {
        let Some(key) = self.values.keys().next() else { return Ok(()) };
        let nearest =
            self.known.iter().min_by_key(|known| strsim::levenshtein(&known.to_lowercase(), key));
        bail!("\"{}\" is not a setting; the nearest is {}", printable(key), nearest.unwrap_or(&""))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAIR: &str = r#""senderChain": "http://a.test", "receiverChain": "http://b.test""#;

    fn parse(text: &str) -> anyhow::Result<Settings> {
        Settings::parse(text, Path::new("."))
    }

    #[test]
    fn comments_trailing_commas_case_and_empty_values_read_like_a_clean_file() {
        let settings = parse(
            r#"{ // comment
                "SenderChain": " http://a.test//path ", /* comment */ "receiverchain": "http://b.test",
                "alertAvgLatencyMin": 2.5, "telegramToken": "1:x", "telegramChatId": -100,
                "discordWebhookURL": "", "purgeOldBlocks": false,
            }"#,
        )
        .unwrap();
        assert_eq!(settings.chains[0].secret_url().as_str(), "http://a.test//path");
        assert_eq!(
            (settings.port, settings.thresholds.blocks, settings.thresholds.latency),
            (8800, 10, 2.5)
        );
        let [Channel::Telegram(url, chat)] = &settings.channels[..] else { panic!("{settings:?}") };
        assert_eq!(
            [url.secret_url().as_str(), chat],
            ["https://api.telegram.org/bot1:x/sendMessage", "-100"]
        );
    }

    #[test]
    fn a_number_or_a_flag_may_be_quoted_and_a_whole_number_may_have_a_point() {
        for port in [r#""8801""#, "8801.0", r#"" 8801.00 ""#] {
            let settings =
                parse(&format!(r#"{{{PAIR}, apiPort: {port}, verify: "False"}}"#)).unwrap();
            assert_eq!((settings.port, settings.verify), (8801, false));
        }
        for port in ["8801.5", r#""-1""#, r#""NaN""#] {
            assert!(parse(&format!("{{{PAIR}, apiPort: {port}}}")).is_err(), "{port}");
        }
    }

    #[test]
    fn mistakes_are_named_and_secrets_are_not() {
        for (more, cause) in [
            (r#""version": 2"#, "upgrade Crosstie"),
            (r#""apiPort": 70000"#, "apiPort must be a whole number from 0 to 65535"),
            (r#""fetchTime": 0"#, "fetchTime must be"),
            (r#""alertAvgLatencyMin": -1"#, "number of seconds"),
            (r#""apiPrt": 1"#, "the nearest is apiPort"),
            (r#""SENDERCHAIN": "http://secret.test""#, "given twice"),
            (r#""telegramToken": "secret""#, "both telegramToken and telegramChatId"),
            (r#""customWebhookURL": "<Webhook URL>""#, "placeholder"),
            (r#""discordWebhookURL": "wss://a.test/secret""#, "must start with http"),
            (r#""verify": "secret""#, "true or false"),
            ("\n\n,", "line 3"),
            (&format!("a: {}", "[".repeat(50_000)), "more than 200 brackets"),
        ] {
            let error = format!("{:#}", parse(&format!("{{{PAIR}, {more}}}")).unwrap_err());
            assert!(error.contains(cause) && !error.contains("secret"), "{error}");
        }
        for text in [
            r#"{"chains": ["http://a.test"]}"#,
            r#"{"senderChain": "http://a.test", "chains": ["http://b.test"]}"#,
        ] {
            assert!(parse(text).unwrap_err().to_string().contains("needs both"));
        }
    }
}
