//! Crosstie's token bridge on the simulated chains.

use alloy_primitives::{Address, B256, U256};
use alloy_sol_types::SolValue;
use crosstie_artifacts::{Bundle, abi::introduceCall};
use crosstie_protocol::{Call, addresses::MESSENGER};

use crate::{Error, Simulator, relay::RELAYER};

impl Simulator {
    /// Deploys `CrosstieTokenBridge` on every L2, introduces those that accept each other's
    /// messages, and gives its address. Call it once. It moves the clocks by the rules' delay.
    pub fn add_token_bridge(&mut self) -> Result<Address, Error> {
        let artifact = Bundle::embedded().get("CrosstieTokenBridge");
        let artifact = artifact.map_err(|error| Error::Genesis(error.to_string()))?;
        let init_code = [&artifact.bytecode[..], &MESSENGER.abi_encode()].concat();
        let (accepted, mut bridge) = (self.rules.dependencies.clone(), Address::ZERO);
        for chain in accepted.keys() {
            bridge = self.deploy(*chain, B256::ZERO, &init_code)?;
        }
        let mut introductions = Vec::new();
        for (destination, sources) in &accepted {
            let mutual =
                |source: &&u64| accepted.get(source).is_some_and(|its| its.contains(destination));
            for source in sources.iter().filter(mutual) {
                let call =
                    Call::new(bridge, &introduceCall { destination: U256::from(*destination) });
                introductions.extend(self.transact(*source, RELAYER, &call)?.sent());
            }
        }
        for sent in introductions {
            let due = sent.id.timestamp.saturating_add(self.rules.delay);
            let destination = self.chain_mut(sent.message.destination.to())?;
            destination.clock = destination.clock.max(due);
            self.relay(sent.message.hash())?;
        }
        Ok(bridge)
    }
}
