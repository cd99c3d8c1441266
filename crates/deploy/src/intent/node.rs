//! TOML values that know their line. Numbers stay as written, so that none loses a digit.

use std::{collections::BTreeMap, fmt::Display};

use alloy_primitives::U256;
use crosstie_artifacts::printable;
use toml::de::DeValue;

use super::model::{Argument, Location, Value};
use crate::{Error, suggest::suggest, toml_file};

/// The most items in one list or table.
const MAX_ITEMS: usize = 1000;

pub(super) struct Document<'a> {
    file: String,
    line_ends: Vec<usize>,
    root: DeValue<'a>,
}

impl<'a> Document<'a> {
    pub(super) fn parse(file: &str, text: &'a str) -> Result<Self, Error> {
        let line_ends = text.match_indices('\n').map(|(offset, _)| offset).collect();
        let table = toml_file::parse(file, text).map_err(Error::Input)?;
        Ok(Self { file: file.into(), line_ends, root: DeValue::Table(table) })
    }

    fn location(&self, offset: usize) -> Location {
        Location(format!(
            "{}:{}",
            self.file,
            self.line_ends.partition_point(|end| *end < offset) + 1
        ))
    }

    pub(super) fn root(&self) -> Node<'_> {
        Node { document: self, key: "the file", offset: 0, value: &self.root }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    document: &'a Document<'a>,
    pub(super) key: &'a str,
    offset: usize,
    value: &'a DeValue<'a>,
}

/// A table whose keys are all known.
pub(super) struct Fields<'a>(Node<'a>, BTreeMap<String, Node<'a>>);

impl<'a> Fields<'a> {
    pub(super) fn get(&self, key: &str) -> Option<Node<'a>> {
        self.1.get(key).copied()
    }

    pub(super) fn require(&self, key: &str) -> Result<Node<'a>, Error> {
        self.get(key).ok_or_else(|| self.0.error(format_args!("needs `{key}`")))
    }

    pub(super) fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Node<'a>) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        self.get(key).as_ref().map(read).transpose()
    }
}

/// A key without regard to letter case, stray spaces, or `-` for `_`.
pub(super) fn normal(key: &str) -> String {
    key.trim().to_lowercase().replace('-', "_")
}

impl<'a> Node<'a> {
    pub(super) fn location(&self) -> Location {
        self.document.location(self.offset)
    }

    pub(super) fn error(&self, problem: impl Display) -> Error {
        self.location().error(format_args!("{} {problem}", printable(self.key)))
    }

    fn expected(&self, what: &str) -> Error {
        self.error(format_args!("must be {what}, not a TOML {}", self.value.type_str()))
    }

    fn bounded(&self, count: usize) -> Result<(), Error> {
        if count > MAX_ITEMS {
            Err(self.error(format_args!("has more than {MAX_ITEMS} items")))
        } else {
            Ok(())
        }
    }

    /// A table's values, in the order of the file.
    pub(super) fn members(&self) -> Result<Vec<Self>, Error> {
        let table = self
            .value
            .as_table()
            .ok_or_else(|| self.expected("a table with names, such as [tokens.Name]"))?;
        self.bounded(table.len())?;
        let members = table.iter().map(|(key, value)| Self {
            key: key.get_ref(),
            offset: key.span().start,
            value: value.get_ref(),
            ..*self
        });
        let mut members: Vec<_> = members.collect();
        members.sort_by_key(|member| member.offset);
        Ok(members)
    }

    pub(super) fn fields(&self, known: &[&str]) -> Result<Fields<'a>, Error> {
        let mut fields = BTreeMap::new();
        for member in self.members()? {
            let key = normal(member.key);
            if !known.contains(&key.as_str()) {
                let advice = suggest(&key, known.iter().copied());
                return Err(member
                    .location()
                    .error(format_args!("unknown key `{}`{advice}", printable(member.key))));
            }
            if fields.insert(key, member).is_some() {
                return Err(member.error("is given twice"));
            }
        }
        Ok(Fields(*self, fields))
    }

    pub(super) fn items(&self) -> Result<Vec<Self>, Error> {
        let items = self.value.as_array().ok_or_else(|| self.expected("a list"))?;
        self.bounded(items.len())?;
        Ok(items
            .iter()
            .map(|item| Self { offset: item.span().start, value: item.get_ref(), ..*self })
            .collect())
    }

    /// Text, without the spaces around it.
    pub(super) fn text(&self) -> Result<String, Error> {
        match self.value.as_str().ok_or_else(|| self.expected("text in quotes"))?.trim() {
            "" => Err(self.error("is empty")),
            text => Ok(text.into()),
        }
    }

    /// `true` or `false`, whether or not it is in quotes.
    pub(super) fn boolean(&self) -> Result<bool, Error> {
        let quoted = || self.value.as_str()?.trim().to_lowercase().parse().ok();
        self.value.as_bool().or_else(quoted).ok_or_else(|| self.error("must be true or false"))
    }

    /// A number's digits, whether or not it is in quotes.
    pub(super) fn digits(&self) -> Result<String, Error> {
        match self.value {
            DeValue::Integer(integer) if integer.radix() == 10 => {
                Ok(integer.as_str().trim_start_matches('+').into())
            }
            DeValue::Integer(integer) => {
                U256::from_str_radix(integer.as_str(), integer.radix().into())
                    .map(|number| number.to_string())
                    .map_err(|_| self.error("does not fit in 256 bits"))
            }
            DeValue::Float(float) => Ok(float.as_str().into()),
            DeValue::String(_) => self.text(),
            _ => Err(self.expected("a number")),
        }
    }

    pub(super) fn integer(&self, least: u64, most: u64) -> Result<u64, Error> {
        let digits = self.digits()?;
        let number = digits.parse::<U256>().ok().and_then(|number| u64::try_from(number).ok());
        number.filter(|number| (least..=most).contains(number)).ok_or_else(|| {
            self.error(format_args!(
                "is {}; it must be a whole number from {least} to {most}",
                printable(&digits)
            ))
        })
    }

    /// `"@Name"` is a reference, and `"@@…"` text that starts with `@`.
    pub(super) fn argument(&self) -> Result<Argument, Error> {
        let value = match self.value {
            DeValue::String(text) => match text.trim_start().strip_prefix('@') {
                Some(rest) if rest.starts_with('@') => Value::Text(rest.into()),
                Some(name) => Value::Reference(name.trim().into()),
                None => Value::Text(text.to_string()),
            },
            DeValue::Boolean(value) => Value::Literal(value.to_string()),
            DeValue::Integer(_) | DeValue::Float(_) => Value::Literal(self.digits()?),
            DeValue::Array(_) => {
                Value::List(self.items()?.iter().map(Self::argument).collect::<Result<_, _>>()?)
            }
            _ => {
                return Err(
                    self.expected("text, a number, a boolean or a list; write a struct as a list")
                );
            }
        };
        Ok(Argument { location: self.location(), value })
    }
}
