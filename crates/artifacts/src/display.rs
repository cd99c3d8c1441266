//! How amounts and commands are shown to the user.

use alloy_primitives::U256;

/// Writes an amount in whole tokens, without trailing zeros.
pub fn format_amount(amount: U256, decimals: u8) -> String {
    let width = usize::from(decimals) + 1;
    let digits = format!("{:0>width$}", amount.to_string());
    let (whole, fraction) = digits.split_at(digits.len() + 1 - width);
    match fraction.trim_end_matches('0') {
        "" => whole.to_owned(),
        fraction => format!("{whole}.{fraction}"),
    }
}

/// How the user starts this program, for messages that suggest a command.
pub fn command_name() -> &'static str {
    let through_cargo = std::env::var_os("CARGO_PKG_NAME").is_some_and(|name| name == "crosstie");
    if through_cargo { "cargo xtask" } else { "crosstie" }
}
