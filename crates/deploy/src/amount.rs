//! Token amounts as people write them. No digit is ever rounded away.

use alloy_primitives::U256;
pub use crosstie_artifacts::format_amount;
use crosstie_artifacts::printable;

use crate::Error;

/// Reads whole tokens (`1.5`, `1_000`), or the smallest unit when it ends in `wei`.
pub fn parse_amount(text: &str, decimals: u8) -> Result<U256, Error> {
    let refuse = |why: &str| Error::Input(format!("the amount \"{}\" {why}", printable(text)));
    let plain = text.trim().to_lowercase().replace('_', "");
    let (number, decimals) = match plain.strip_suffix("wei") {
        Some(number) => (number.trim_end(), 0),
        None => (plain.as_str(), usize::from(decimals)),
    };
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits = [whole, fraction].concat();
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(refuse(
            "is not a number; write it like 1000.5, or 25wei for the smallest unit",
        ));
    }
    let fraction = fraction.trim_end_matches('0');
    if fraction.len() > decimals {
        return Err(refuse(&format!(
            "has more than the {decimals} decimal places that its unit has"
        )));
    }
    U256::from_str_radix(&format!("0{whole}{fraction:0<decimals$}"), 10)
        .map_err(|_| refuse("does not fit in 256 bits"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_keep_every_digit() {
        let cases = [
            ("1.5", 18, "1500000000000000000", "1.5"),
            (" 1_000 ", 0, "1000", "1000"),
            ("25 WEI", 6, "25", "0.000025"),
            (".10", 1, "1", "0.1"),
            ("0", 255, "0", "0"),
            (
                "9007199254740993.000000000000000001",
                18,
                "9007199254740993000000000000000001",
                "9007199254740993.000000000000000001",
            ),
        ];
        for (text, decimals, units, shown) in cases {
            let amount = parse_amount(text, decimals).unwrap();
            assert_eq!(
                (amount.to_string().as_str(), format_amount(amount, decimals).as_str()),
                (units, shown)
            );
        }
    }

    #[test]
    fn what_cannot_be_kept_exactly_is_refused() {
        let cases = [
            ("0.001", "decimal places"),
            ("1.5wei", "decimal places"),
            ("1,5", "not a number"),
            ("-1", "not a number"),
            (".", "not a number"),
            (&"9".repeat(77), "256 bits"),
        ];
        for (text, why) in cases {
            assert!(parse_amount(text, 2).unwrap_err().to_string().contains(why), "{text}");
        }
    }
}
