//! One key's sender on each chain.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
};

use crosstie_chain::{Chain, Patience, Sender, Signer};

use crate::store::hold;

/// The senders that a relayer's workers share, so that no two take the same nonce on a chain.
#[derive(Clone, Debug)]
pub struct Senders {
    signer: Signer,
    made: Arc<Mutex<BTreeMap<u64, Arc<Sender>>>>,
}

impl Senders {
    /// For a key that nothing else uses.
    pub fn new(signer: Signer) -> Self {
        Self { signer, made: Arc::default() }
    }

    /// The key's account.
    pub fn address(&self) -> alloy_primitives::Address {
        self.signer.address()
    }

    /// The sender on one chain.
    pub fn on(&self, chain: &Chain) -> Arc<Sender> {
        let make = || {
            let patience = Patience { evict: true, ..Patience::on(chain) };
            Arc::new(Sender::new(chain.clone(), self.signer.clone()).with_patience(patience))
        };
        hold(&self.made).entry(chain.id).or_insert_with(make).clone()
    }
}
