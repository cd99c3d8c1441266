//! Revert data and calldata as one readable line.

use std::{collections::HashMap, sync::LazyLock};

use alloy_dyn_abi::{DynSolValue, JsonAbiExt};
use alloy_json_abi::{Function, Param};
use alloy_primitives::{Selector, hex};
use alloy_sol_types::{Panic, Revert, SolError};

use crate::{Bundle, printable, project_abis};

/// The most bytes of undecoded data that are shown.
const MAX_SHOWN_BYTES: usize = 128;
/// The most bytes of a call that are decoded. An array's items can all point at the same bytes, so
/// the memory needed grows with the square of this.
const MAX_CALL_BYTES: usize = 4096;

/// Describes revert data in one line that is safe to print: a reason string, a panic with its
/// meaning, any custom error of the embedded contracts or [the user's](crate::use_project_abis) with its arguments, or else the raw bytes.
///
/// ```
/// assert_eq!(crosstie_artifacts::describe_revert(&[0xe3, 0xc0, 0x08, 0x16]), "NotInAccessList()");
/// ```
pub fn describe_revert(data: &[u8]) -> String {
    describe(data, Bundle::embedded().iter().flat_map(|artifact| artifact.abi.errors()))
}

/// Describes a call of any function that an embedded contract has, in one line that is safe to print.
/// A call of more than 4 KiB is not described.
///
/// ```
/// assert_eq!(crosstie_artifacts::describe_call(&[0x18, 0x16, 0x0d, 0xdd]).unwrap(), "totalSupply()");
/// ```
pub fn describe_call(data: &[u8]) -> Option<String> {
    static KNOWN: LazyLock<HashMap<Selector, &Function>> = LazyLock::new(|| {
        let functions = Bundle::embedded().iter().flat_map(|artifact| artifact.abi.functions());
        functions.map(|function| (function.selector(), function)).collect()
    });
    let (selector, arguments) =
        data.split_first_chunk::<4>().filter(|_| data.len() <= MAX_CALL_BYTES)?;
    let function = KNOWN.get(&Selector::new(*selector))?;
    let values = function.abi_decode_input(arguments).ok()?;
    Some(printable(&applied(&function.name, &function.inputs, &values)))
}

/// Like [`describe_call`], but it also knows the user's functions, and falls back on the raw bytes.
pub fn describe_any_call(data: &[u8]) -> String {
    let own = || {
        let (selector, arguments) =
            data.split_first_chunk::<4>().filter(|_| data.len() <= MAX_CALL_BYTES)?;
        project_abis::find(|abi| {
            let function = abi.functions().find(|function| function.selector() == selector)?;
            Some(printable(&applied(
                &function.name,
                &function.inputs,
                &function.abi_decode_input(arguments).ok()?,
            )))
        })
    };
    describe_call(data).or_else(own).unwrap_or_else(|| short_hex(data))
}

fn describe<'a>(data: &[u8], known: impl Iterator<Item = &'a alloy_json_abi::Error>) -> String {
    let line = match data.split_first_chunk::<4>() {
        None if data.is_empty() => "no revert data".to_owned(),
        None => format!("malformed revert data {}", short_hex(data)),
        Some((selector, arguments)) => builtin(data)
            .or_else(|| {
                known.filter(|e| e.selector() == selector).find_map(|e| custom(e, arguments))
            })
            .or_else(|| {
                project_abis::find(|abi| {
                    abi.errors()
                        .filter(|e| e.selector() == selector)
                        .find_map(|e| custom(e, arguments))
                })
            })
            .unwrap_or_else(|| match arguments {
                [] => format!("unknown error {}", short_hex(selector)),
                _ => format!("unknown error {} with {}", short_hex(selector), short_hex(arguments)),
            }),
    };
    printable(&line)
}

fn builtin(data: &[u8]) -> Option<String> {
    if let Ok(revert) = Revert::abi_decode(data) {
        return Some(format!("Error({})", quoted(&revert.reason)));
    }
    let panic = Panic::abi_decode(data).ok()?;
    let meaning = panic.kind().map_or("unknown panic code", |kind| kind.as_str());
    Some(format!("Panic({:#x}): {meaning}", panic.code))
}

fn custom(error: &alloy_json_abi::Error, arguments: &[u8]) -> Option<String> {
    Some(applied(&error.name, &error.inputs, &error.abi_decode_input(arguments).ok()?))
}

fn applied(name: &str, inputs: &[Param], values: &[DynSolValue]) -> String {
    let shown: Vec<_> = (inputs.iter().zip(values))
        .map(|(input, value)| match input.name.as_str() {
            "" => show(value),
            name => format!("{name}: {}", show(value)),
        })
        .collect();
    format!("{name}({})", shown.join(", "))
}

fn show(value: &DynSolValue) -> String {
    let list = |values: &[DynSolValue]| values.iter().map(show).collect::<Vec<_>>().join(", ");
    match value {
        DynSolValue::Bool(flag) => flag.to_string(),
        DynSolValue::Int(number, _) => number.to_string(),
        DynSolValue::Uint(number, _) => number.to_string(),
        DynSolValue::Address(address) => address.to_string(),
        DynSolValue::String(text) => quoted(text),
        DynSolValue::Array(items) | DynSolValue::FixedArray(items) => format!("[{}]", list(items)),
        other => match other.as_fixed_seq() {
            Some(fields) => format!("({})", list(fields)),
            None => short_hex(&other.abi_encode_packed()),
        },
    }
}

/// Quotes `text` so that it cannot pass for the rest of the line.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

fn short_hex(bytes: &[u8]) -> String {
    if bytes.len() <= MAX_SHOWN_BYTES {
        return hex::encode_prefixed(bytes);
    }
    format!("{}… ({} bytes)", hex::encode_prefixed(&bytes[..MAX_SHOWN_BYTES]), bytes.len())
}

#[cfg(test)]
mod tests {
    use alloy_primitives::{I256, U256, address};
    use alloy_sol_types::sol;

    use super::*;

    sol! {
        error Mixed(address who, uint256 amount, int256 delta, bytes2 tag, (bool, string)[] rest);
    }

    const MIXED: &str = "Mixed(address who,uint256 amount,int256 delta,bytes2 tag,(bool,string)[])";

    #[test]
    fn reason_strings_are_quoted_escaped_and_bounded() {
        let described = |reason: &str| describe_revert(&Revert::from(reason).abi_encode());
        assert_eq!(described("Unauthorized"), r#"Error("Unauthorized")"#);
        assert_eq!(described("\")\n\u{202e}ok"), r#"Error("\")\n\u{202e}ok")"#);
        assert_eq!(described(&"x".repeat(100_000)).chars().count(), 400);
    }

    #[test]
    fn panics_are_explained() {
        let described = |code| describe_revert(&Panic { code }.abi_encode());
        assert_eq!(described(U256::from(0x11)), "Panic(0x11): arithmetic underflow or overflow");
        assert_eq!(described(U256::from(0x99)), "Panic(0x99): unknown panic code");
        assert!(described(U256::MAX).ends_with("ff): unknown panic code"));
    }

    #[test]
    fn errors_of_the_suite_and_its_libraries_are_named() {
        assert_eq!(describe_revert(&hex!("9ca9480b")), "MessageAlreadyRelayed()");
        assert_eq!(describe_revert(&hex!("f4d678b8")), "InsufficientBalance()");
    }

    #[test]
    fn custom_errors_show_their_arguments() {
        let known = [alloy_json_abi::Error::parse(MIXED).unwrap()];
        let data = Mixed {
            who: address!("f39fd6e51aad88f6f4ce6ab8827279cfffb92266"),
            amount: U256::from(10).pow(U256::from(20)),
            delta: I256::MINUS_ONE,
            tag: [0xab, 0xcd].into(),
            rest: vec![(true, "a\nb".into())],
        }
        .abi_encode();
        assert_eq!(
            describe(&data, known.iter()),
            "Mixed(who: 0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266, amount: 100000000000000000000, \
             delta: -1, tag: 0xabcd, [(true, \"a\\nb\")])"
        );
        for length in 4..data.len() - 32 {
            assert!(describe(&data[..length], known.iter()).starts_with("unknown error 0x"));
        }
    }

    #[test]
    fn anything_else_is_shown_as_hex() {
        assert_eq!(describe_revert(&[]), "no revert data");
        assert_eq!(describe_revert(&[1, 2]), "malformed revert data 0x0102");
        assert_eq!(describe_revert(&hex!("deadbeef")), "unknown error 0xdeadbeef");
        assert_eq!(describe_revert(&hex!("08c379a0ff")), "unknown error 0x08c379a0 with 0xff");
        assert!(describe_revert(&[0xaa; 5004]).ends_with("aa… (5000 bytes)"));
    }

    #[test]
    fn a_reason_that_claims_a_huge_length_is_not_decoded() {
        let mut data = Revert::from("x").abi_encode();
        data[60..68].fill(0xff);
        assert!(describe_revert(&data).starts_with("unknown error 0x08c379a0"));
    }
}
