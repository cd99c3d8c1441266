//! The values of `--deployment-target`.

use clap::ValueEnum;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Target {
    /// Send the transactions
    Live,
    /// Only show it
    Noop,
    /// Write a batch for Safe's Transaction Builder, for each chain
    Calldata,
    /// Write a genesis for `anvil --init`, for each chain
    Genesis,
}
