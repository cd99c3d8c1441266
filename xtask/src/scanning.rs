//! The flags that say what a provider's answers about old logs can be trusted for.

use crosstie_chain::{Chains, LogLimits};

#[derive(clap::Args)]
pub(crate) struct ScanArgs {
    /// How far behind the head one of a provider's nodes may be; newer blocks are read one by one
    #[arg(long, default_value_t = LogLimits::DEFAULT.max_lag, value_name = "BLOCKS")]
    max_lag: u64,

    /// The most blocks in one query for logs; lower it for a provider that shortens ranges silently
    #[arg(long, default_value_t = LogLimits::DEFAULT.max_range, value_parser = clap::value_parser!(u64).range(1..=1_000_000), value_name = "BLOCKS")]
    max_log_range: u64,
}

impl ScanArgs {
    pub(crate) fn apply(&self, chains: &Chains) {
        let limits = LogLimits { max_lag: self.max_lag, max_range: self.max_log_range };
        chains.values().for_each(|chain| chain.rpc.assume(limits));
    }
}
