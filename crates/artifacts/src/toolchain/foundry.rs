//! Choosing among the copies of a Foundry tool.

use std::path::{Path, PathBuf};

use super::{
    checkout::Checkout,
    host::{Host, at_least},
    npm,
};
use crate::Error;

/// Finds `tool` in the order that [`super::anvil`] documents.
pub(super) fn find(host: &Host, checkout: Option<&Checkout>, tool: &str) -> Result<PathBuf, Error> {
    let variable = format!("CROSSTIE_{}", tool.to_uppercase());
    if let Some(chosen) = host.variable(&variable) {
        let pinned = npm::pinned_version(tool);
        return at_least(Path::new(chosen), &pinned).map_err(|problem| {
            Error::tool(
                format!("{variable}: {problem}"),
                format!(
                    "point it at {tool} {pinned} or later, or unset it to use the pinned {tool}"
                ),
            )
        });
    }
    if let Some(checkout) = checkout {
        return checkout.packages().foundry_tool(host, tool);
    }

    let pinned = npm::pinned_version(tool);
    let mut passed_over = None;
    for candidate in host.on_path(tool) {
        match at_least(&candidate, &pinned) {
            Ok(path) => return Ok(path),
            Err(problem) => passed_over = passed_over.or(Some(problem)),
        }
    }
    let cached = host.cache_dir().and_then(|cache| {
        npm::Project::cached(&cache.join(format!("{tool}-{pinned}")), tool).foundry_tool(host, tool)
    });
    cached.map_err(|error| match error {
        Error::Tool { problem, fix } => Error::tool(
            format!(
                "{}, and the pinned one cannot be installed: {problem}",
                passed_over.unwrap_or_else(|| format!("{tool} is not on PATH"))
            ),
            format!("{fix}, or run `foundryup` to get {tool} {pinned} or later"),
        ),
        other => other,
    })
}
