//! Encodes what the user wrote as a constructor's arguments.

use std::collections::BTreeMap;

use alloy_dyn_abi::{DynSolType, DynSolValue, Specifier};
use alloy_json_abi::Param;
use alloy_primitives::{Address, Bytes};
use crosstie_artifacts::printable;

use crate::{
    Error,
    intent::{Argument, Location, Value},
    parse_address,
    suggest::suggest,
};

/// The address behind each name that an argument may use.
pub(crate) type Names = BTreeMap<String, Address>;

pub(crate) fn encode(
    parameters: &[Param],
    arguments: &[Argument],
    names: &Names,
    location: &Location,
) -> Result<Bytes, Error> {
    if parameters.len() != arguments.len() {
        let list: Vec<_> =
            parameters.iter().map(|p| format!("{} {}", p.selector_type(), p.name)).collect();
        let (list, count) = (printable(&list.join(", ")), arguments.len());
        return Err(location
            .error(format_args!("the constructor takes ({list}), but args has {count} values")));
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
