//! The values of a JSON or TOML file, by dotted key. No error quotes a value that may be a secret.

use std::collections::BTreeMap;

use alloy_primitives::{Address, U256};
use anyhow::{Context, anyhow, bail, ensure};
use crosstie_artifacts::printable;
use serde_json::Value;
use toml::de::{DeTable, DeValue};

/// Deeper tables hold no setting.
const MAX_DEPTH: usize = 4;

/// The settings that have not been taken yet. Keys match in any case, as they do in Go.
#[derive(Default)]
pub(super) struct Settings(BTreeMap<String, (String, String)>);

impl Settings {
    pub(super) fn parse(text: &str, is_toml: bool) -> anyhow::Result<Self> {
        let mut settings = Self::default();
        if is_toml {
            let table = DeTable::parse(text).map_err(|error| {
                let before = &text.as_bytes()[..error.span().map_or(0, |span| span.start)];
                let line = before.split(|byte| *byte == b'\n').count();
                anyhow!("line {line} is not valid TOML: {}", printable(error.message()))
            })?;
            settings.add_toml(&[], table.get_ref())?;
        } else {
            let value: Value = serde_json::from_str(text)
                .context("it is not valid JSON (a TOML file's name must end in .toml)")?;
            ensure!(value.is_object(), "it must be a JSON object, with keys such as l2RpcUrl");
            settings.add_json(&[], &value)?;
        }
        Ok(settings)
    }

    fn add_json(&mut self, path: &[&str], value: &Value) -> anyhow::Result<()> {
        match value {
            Value::Object(fields) if path.len() < MAX_DEPTH => {
                fields.iter().try_for_each(|(key, value)| {
                    self.add_json(&[path, &[key.as_str()]].concat(), value)
                })
            }
            Value::Null => Ok(()),
            Value::Array(items) if items.is_empty() => Ok(()),
            Value::String(text) => self.add(path, text.clone()),
            other => self.add(path, other.to_string()),
        }
    }

    fn add_toml(&mut self, path: &[&str], table: &DeTable<'_>) -> anyhow::Result<()> {
        for (key, value) in table {
            let path = [path, &[key.get_ref().as_ref()]].concat();
            match value.get_ref() {
                DeValue::Table(table) if path.len() < MAX_DEPTH => self.add_toml(&path, table)?,
                DeValue::Array(items) if items.is_empty() => {}
                DeValue::String(text) => self.add(&path, text.to_string())?,
                DeValue::Integer(number) => self.add(&path, number.to_string())?,
                DeValue::Boolean(flag) => self.add(&path, flag.to_string())?,
                other => self.add(&path, format!("<{}>", other.type_str()))?,
            }
        }
        Ok(())
    }

    fn add(&mut self, path: &[&str], value: String) -> anyhow::Result<()> {
        let key = printable(&path.join("."));
        let earlier = self.0.insert(key.to_lowercase(), (key.clone(), value));
        ensure!(earlier.is_none(), "{key} is given twice; keep one");
        Ok(())
    }

    /// A value exactly as written.
    pub(super) fn verbatim(&mut self, key: &str) -> Option<String> {
        self.0.remove(&key.to_lowercase()).map(|(_, value)| value)
    }

    /// A value without the spaces around it. An empty one counts as absent.
    pub(super) fn text(&mut self, key: &str) -> Option<String> {
        self.verbatim(key).map(|text| text.trim().to_owned()).filter(|text| !text.is_empty())
    }

    /// A value that `parse` takes, which must be `what`.
    pub(super) fn parsed<T>(
        &mut self,
        key: &str,
        what: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> anyhow::Result<Option<T>> {
        let Some(text) = self.text(key) else { return Ok(None) };
        let shown = printable(&text.chars().take(50).collect::<String>());
        parse(&text).map(Some).with_context(|| format!("{key} is \"{shown}\", but must be {what}"))
    }

    pub(super) fn number<T: TryFrom<U256>>(&mut self, key: &str) -> anyhow::Result<Option<T>> {
        self.parsed(key, &format!("a whole number below 2^{}", size_of::<T>() * 8), whole_number)
    }

    pub(super) fn flag(&mut self, key: &str) -> anyhow::Result<bool> {
        let flag = self.parsed(key, "true or false", |text| text.to_lowercase().parse().ok())?;
        Ok(flag.unwrap_or(false))
    }

    pub(super) fn address(&mut self, key: &str) -> anyhow::Result<Option<Address>> {
        let parse = |text: &str| {
            let digits = text.strip_prefix("0x").or(text.strip_prefix("0X")).unwrap_or(text);
            let address: Address = digits.parse().ok()?;
            let has_one_case = digits == digits.to_lowercase() || digits == digits.to_uppercase();
            Some((address, has_one_case || address.to_checksum(None)[2..] == *digits))
        };
        match self.parsed(key, "an address: 0x and 40 hex digits", parse)? {
            Some((_, false)) => bail!("{key} has a wrong checksum; copy the address again"),
            found => Ok(found.map(|(address, _)| address)),
        }
    }

    /// The keys that nothing took.
    pub(super) fn rest(self) -> Vec<String> {
        self.0.into_values().map(|(key, _)| key).collect()
    }
}

/// A number in decimal or `0x` hex, with nothing else around it.
pub(super) fn whole_number<T: TryFrom<U256>>(text: &str) -> Option<T> {
    let hex = text.strip_prefix("0x").or(text.strip_prefix("0X"));
    let (digits, radix) = hex.map_or((text, 10), |digits| (digits, 16));
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return None;
    }
    U256::from_str_radix(digits, radix.into()).ok()?.try_into().ok()
}
