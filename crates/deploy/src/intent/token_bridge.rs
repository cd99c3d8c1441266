//! The implicit entry for Crosstie's token bridge, and how a token is made to trust that bridge.

use alloy_primitives::B256;

use super::model::{Argument, Entry, Intent, Kind, Route, TOKEN_BRIDGE, Value};

impl Entry {
    /// The bridge, on the chains of this entry that are not L1s.
    pub(crate) fn token_bridge(&self, intent: &Intent) -> Self {
        let l1s =
            intent.chains.iter().filter(|chain| chain.l1).filter_map(|chain| chain.id).collect();
        let messenger = Value::Reference("L2ToL2CrossDomainMessenger".into());
        let arguments = vec![Argument { location: self.location.clone(), value: messenger }];
        Self {
            name: TOKEN_BRIDGE.into(),
            location: self.location.clone(),
            salt: B256::ZERO,
            creation: Default::default(),
            chains: self.chains.as_ref().map(|chains| chains - &l1s),
            kind: Kind::Part { contract: TOKEN_BRIDGE, arguments },
        }
    }

    /// This token or lockbox as one that trusts the bridge beside the predeploy; `None` for any
    /// other entry.
    pub(crate) fn on_token_bridge(&self) -> Option<Self> {
        let mut entry = self.clone();
        match &mut entry.kind {
            Kind::Lockbox(lockbox) if lockbox.route == Route::Predeploy => {
                lockbox.route = Route::Crosstie
            }
            Kind::Token(token) if token.route == Route::Predeploy => token.route = Route::Crosstie,
            _ => return None,
        }
        Some(entry)
    }
}
