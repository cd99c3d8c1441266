//! The flag that fixes the gas of deliveries.

use crosstie_chain::{GasLimit, MAX_GAS};

#[derive(clap::Args)]
pub(crate) struct GasArgs {
    /// Give each delivery this much gas [default: enough to do what it does in a generous simulation]
    #[arg(long, value_parser = clap::value_parser!(u64).range(21_000..=MAX_GAS), value_name = "GAS")]
    pub(crate) gas_limit: Option<u64>,
}

impl GasArgs {
    pub(crate) fn limit(&self) -> GasLimit {
        self.gas_limit.map_or(GasLimit::Sufficient, GasLimit::Fixed)
    }
}
