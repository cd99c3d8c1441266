//! What `crosstie` does in a checkout: it hands over to the tools, and notices edited contracts.

use std::env;

use crosstie_artifacts::{Bundle, Changes, Error, printable, toolchain::Checkout};

use crate::output::Output;

/// Becomes `crosstie-tools`, with this process's arguments. Returns only on failure.
pub(crate) fn run_tool() -> anyhow::Result<()> {
    let mut tools = Checkout::find()?.tools()?;
    Err(Error::no_cargo(crosstie_launcher::exec(tools.args(env::args_os().skip(1)))).into())
}

/// Makes this process use the checkout's contracts as they are now, or says why it does not.
/// `locator` is the value of `--artifacts`.
pub(crate) fn use_edited_contracts(locator: Option<&str>, output: Output) -> anyhow::Result<()> {
    let Ok(checkout) = Checkout::find() else { return Ok(()) };
    let through_cargo = env::var_os("CARGO_PKG_NAME").is_some_and(|name| name == "crosstie");
    let why_not = match locator {
        Some(locator) if locator.trim().eq_ignore_ascii_case("checkout") => None,
        Some(_) => Some("--artifacts names other contracts"),
        None if through_cargo => None,
        None => Some("this binary keeps those that it was built with; run `cargo xtask` instead"),
    };
    let changes = Changes::between(Bundle::embedded(), checkout.root());
    if changes.as_ref().is_ok_and(Changes::is_empty) {
        return Ok(());
    }
    if let Some(reason) = why_not {
        let found = changes.map_or_else(|error| error.to_string(), |changes| describe(&changes));
        output.say(format_args!("{found}. The checkout's contracts are not compiled: {reason}."));
        return Ok(());
    }
    output.say(format_args!("{}. Compiling what changed.", describe(&changes?)));
    checkout.compile()?.replace_embedded();
    output.say("Using the edited contracts. `cargo xtask build` updates the committed bundle.");
    Ok(())
}

fn describe(changes: &Changes) -> String {
    let files: Vec<_> = changes.files().collect();
    let first = printable(&files[0].display().to_string());
    match files.len() {
        1 => format!("{first} differs from the embedded bundle"),
        count => format!("{count} files differ from the embedded bundle, such as {first}"),
    }
}
