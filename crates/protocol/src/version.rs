use std::{fmt, str::FromStr};

/// A generation of the interop predeploys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Version {
    /// What supersim runs. An expired message is resent, and the token bridge is a predeploy.
    #[default]
    Classic,
    /// What OP Stack chains run. An expired message is refunded, and there is no token bridge.
    Lagoon,
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Classic => "classic",
            Self::Lagoon => "lagoon",
        })
    }
}

impl FromStr for Version {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let named = |version: &Self| text.trim().eq_ignore_ascii_case(&version.to_string());
        [Self::Classic, Self::Lagoon].into_iter().find(named).ok_or("write classic or lagoon")
    }
}
