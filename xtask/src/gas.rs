//! The flag that fixes the gas of deliveries.

use crosstie_chain::MAX_GAS;
use crosstie_messaging::GasPolicy;

#[derive(clap::Args)]
pub(crate) struct GasArgs {
    /// Give each delivery this much gas [default: enough to do what it does in a generous simulation]
    #[arg(long, value_parser = clap::value_parser!(u64).range(21_000..=MAX_GAS), value_name = "GAS")]
    pub(crate) gas_limit: Option<u64>,
}

impl GasArgs {
    pub(crate) fn policy(&self) -> GasPolicy {
        GasPolicy { max: None, fixed: self.gas_limit }
    }
}
