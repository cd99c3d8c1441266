//! Encodes what the user wrote as the arguments of a constructor or a function.

use std::collections::BTreeMap;

use alloy_dyn_abi::{DynSolType, DynSolValue, Specifier};
use alloy_json_abi::Param;
use alloy_primitives::{Address, Bytes};
use crosstie_artifacts::printable;

use crate::{
    Error,
    intent::{Argument, Invocation, Location, Value},
    parse_address,
    suggest::suggest,
};

/// The byte before the account in an ERC-7930 address.
const ADDRESS_LENGTH: u8 = 20;

/// The address behind each name that an argument may use.
pub(crate) type Names = BTreeMap<String, Address>;

pub(crate) fn encode(
    parameters: &[Param],
    arguments: &[Argument],
    names: &Names,
    location: &Location,
) -> Result<Bytes, Error> {
    encode_for(("the constructor takes", "args"), parameters, arguments, names, location)
}

/// The calldata of a function.
pub(crate) fn calldata(
    invocation: &Invocation,
    arguments: &[Argument],
    names: &Names,
) -> Result<Bytes, Error> {
    let Invocation { function, location, .. } = invocation;
    let takes = format!("{} takes", printable(&function.name));
    let encoded = encode_for((&takes, "args"), &function.inputs, arguments, names, location)?;
    Ok([&function.selector()[..], &encoded].concat().into())
}

/// What a function returns, if it returns these values.
pub(crate) fn returned(
    invocation: &Invocation,
    values: &[Argument],
    names: &Names,
) -> Result<Bytes, Error> {
    let Invocation { function, location, .. } = invocation;
    let returns = format!("{} returns", printable(&function.name));
    encode_for((&returns, "`returns`"), &function.outputs, values, names, location)
}

/// Whether `account` is among the encoded values, at any depth.
pub(crate) fn holds(encoded: &[u8], account: Address) -> bool {
    let is_interoperable = |part: &[u8]| part[0] == ADDRESS_LENGTH && part[1..] == account;
    encoded.windows(32).step_by(4).any(|word| word == account.into_word())
        || encoded.windows(21).any(is_interoperable)
}

fn encode_for(
    (subject, key): (&str, &str),
    parameters: &[Param],
    arguments: &[Argument],
    names: &Names,
    location: &Location,
) -> Result<Bytes, Error> {
    if parameters.len() != arguments.len() {
        let list: Vec<_> =
            parameters.iter().map(|p| format!("{} {}", p.selector_type(), p.name)).collect();
        let (list, count) = (printable(&list.join(", ")), arguments.len());
        return Err(
            location.error(format_args!("{subject} ({list}), but {key} has {count} values"))
        );
    }
    let values = parameters.iter().zip(arguments).map(|(parameter, argument)| {
        coerce(&parameter.resolve().map_err(|error| location.error(error))?, argument, names)
    });
    Ok(DynSolValue::Tuple(values.collect::<Result<_, _>>()?).abi_encode_params().into())
}

/// Each argument's value, or nothing if the bytes do not fit the parameters.
pub(crate) fn decode(parameters: &[Param], arguments: &[u8]) -> Vec<DynSolValue> {
    let types = parameters.iter().map(Specifier::resolve).collect::<Result<_, _>>();
    match types.and_then(|types| DynSolType::Tuple(types).abi_decode_params(arguments)) {
        Ok(DynSolValue::Tuple(values)) => values,
        _ => Vec::new(),
    }
}

pub(crate) fn address(argument: &Argument, names: &Names) -> Result<Address, Error> {
    match &argument.value {
        Value::Reference(name) => names.get(name).copied().ok_or_else(|| {
            let advice = suggest(name, names.keys().map(String::as_str));
            argument.location.error(format_args!("nothing is named `{}`{advice}", printable(name)))
        }),
        Value::Text(text) => parse_address(text).map_err(|error| argument.location.error(error)),
        _ => Err(argument.location.error("an address must be in quotes")),
    }
}

/// The ERC-7930 form of `@Name@10` or `0x…@10`: an account on chain 10.
fn interoperable(text: &str, argument: &Argument, names: &Names) -> Result<Vec<u8>, Error> {
    let (account, chain) = text.split_once('@').unwrap_or_default();
    let chain =
        chain.trim().trim_start_matches("eip155:").parse::<u64>().ok().filter(|id| *id != 0);
    let chain = chain.ok_or_else(|| {
        argument.location.error(format_args!("{} must end in @ and a chain id", printable(text)))
    })?;
    let value = match argument.value {
        Value::Reference(_) => Value::Reference(account.trim().into()),
        _ => Value::Text(account.into()),
    };
    let account = address(&Argument { location: argument.location.clone(), value }, names)?;
    let id = &chain.to_be_bytes()[chain.leading_zeros() as usize / 8..];
    Ok([&[0, 1, 0, 0, id.len() as u8], id, &[ADDRESS_LENGTH], &account[..]].concat())
}

fn coerce(kind: &DynSolType, argument: &Argument, names: &Names) -> Result<DynSolValue, Error> {
    let each = |kinds: &mut dyn Iterator<Item = &DynSolType>, items: &[Argument]| {
        kinds
            .zip(items)
            .map(|(kind, item)| coerce(kind, item, names))
            .collect::<Result<Vec<_>, _>>()
    };
    let misfit = |what: &str| {
        argument.location.error(format_args!("{} does not fit the type {kind}", printable(what)))
    };
    match (kind, &argument.value) {
        (DynSolType::Address, _) => address(argument, names).map(DynSolValue::Address),
        // Messaging protocols name a peer by its address as a word.
        (DynSolType::FixedBytes(32), Value::Reference(_)) => {
            Ok(DynSolValue::FixedBytes(address(argument, names)?.into_word(), 32))
        }
        (DynSolType::Bytes, Value::Reference(text) | Value::Text(text)) if text.contains('@') => {
            interoperable(text, argument, names).map(DynSolValue::Bytes)
        }
        (DynSolType::String, Value::Text(text)) => Ok(DynSolValue::String(text.clone())),
        (DynSolType::Array(item), Value::List(items)) => {
            each(&mut std::iter::repeat(&**item), items).map(DynSolValue::Array)
        }
        (DynSolType::FixedArray(item, length), Value::List(items)) if *length == items.len() => {
            each(&mut std::iter::repeat(&**item), items).map(DynSolValue::FixedArray)
        }
        (DynSolType::Tuple(kinds), Value::List(items)) if kinds.len() == items.len() => {
            each(&mut kinds.iter(), items).map(DynSolValue::Tuple)
        }
        (
            DynSolType::Uint(_) | DynSolType::Int(_) | DynSolType::Bool,
            Value::Text(text) | Value::Literal(text),
        )
        | (DynSolType::Bytes | DynSolType::FixedBytes(_), Value::Text(text)) => {
            kind.coerce_str(&text.trim().to_lowercase()).map_err(|_| misfit(text))
        }
        (_, Value::Text(text) | Value::Literal(text)) => Err(misfit(text)),
        (_, Value::Reference(name)) => {
            Err(misfit(&format!("the address @{name} (write @@ for a plain @)")))
        }
        (_, Value::List(items)) => Err(misfit(&format!("a list of {}", items.len()))),
    }
}
