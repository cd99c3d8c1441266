//! `agglayer exit-certificate`: the certificate with which a closing network returns every balance.

use std::path::PathBuf;

use alloy_primitives::B256;
use alloy_signer::SignerSync;
use anyhow::bail;
use crosstie_chain::{Chain, Rpc, Signer};
use crosstie_devnet::dev_account;
use crosstie_protocols::agglayer::exit::{Config, Job, Keystore, Step};
use serde_json::json;

use crate::{
    keys::{KeyArgs, open_keystore},
    output::{Output, note},
};

/// Make and sign the certificate with which a network that is closing returns every balance
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  crosstie agglayer exit-certificate --config parameters.toml\n  crosstie agglayer exit-certificate --step submit,wait"
)]
pub(crate) struct Args {
    /// The config of aggkit's exit-certificate tool, in JSON or TOML
    #[arg(long, short, default_value = "parameters.json", value_name = "FILE")]
    config: PathBuf,

    /// Names or ranges such as a-c, with commas between: check, 0, a to i, sign, submit, wait. `all` ends with sign
    #[arg(long, default_value = "all", value_parser = |text: &str| Step::parse_list(text).map(Steps), value_name = "STEPS")]
    step: Steps,

    #[command(flatten)]
    key: KeyArgs,
}

#[derive(Clone)]
struct Steps(Vec<Step>);

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let (config, Steps(steps)) = (Config::read(&args.config)?, args.step);
    if !config.unused.is_empty() {
        note(format_args!("warning: these settings have no effect: {}", config.unused.join(", ")));
    }
    // A wrong password shows before the long steps.
    let key = match &config.keystore {
        _ if !steps.contains(&Step::Sign) => None,
        Some(Keystore { path, password }) => Some(open_keystore(path, || Ok(password.clone()))?),
        None => match args.key.given()? {
            Some(Signer::Remote(_)) => bail!(
                "a remote signer signs only transactions; give a keystore, a mnemonic or a private key"
            ),
            Some(Signer::Local(key)) => Some(key),
            None => None,
        },
    };
    let sign = async |digest: B256| {
        let key = match &key {
            Some(key) => key.clone(),
            None if Chain::connect(Rpc::new(config.l2_rpc.clone())).await?.is_dev => dev_account(0),
            None => bail!(
                "there is no key; add signerConfig to the config or give --keystore, and run again with --step sign"
            ),
        };
        Ok(key.sign_hash_sync(&digest)?)
    };

    let say = |line: String| note(line);
    let (job, mut done) = (Job::open(&config, &say)?, Vec::new());
    for step in steps {
        let summary = job.run(step, &sign).await?;
        output.say(format_args!("{step:<7}{summary}"));
        done.push(json!({ "step": step.to_string(), "summary": summary }));
    }
    output.document(&json!({ "steps": done, "outputDir": config.output_dir }));
    Ok(())
}
