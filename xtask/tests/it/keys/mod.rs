//! Every way to give a command its key.

mod remote;

use std::fs;

use alloy_primitives::Address;
use crosstie_artifacts::toolchain;
use crosstie_devnet::{MNEMONIC, dev_account};
use tempfile::TempDir;
use tokio::process::Command;

use crate::support::{Anvil, OWN_KEY, Proxy, Ran, assert_contains, crosstie, run};

/// A user whose home is empty, and a chain on which nobody has ETH.
struct User {
    home: TempDir,
    anvil: Anvil,
}

impl User {
    async fn new() -> Self {
        Self { home: TempDir::new().unwrap(), anvil: Anvil::start(7, "--balance 0").await }
    }

    /// Deploys the sample, which fails for lack of ETH and names the account that would pay.
    async fn deploy(&self, flags: &[&str], variables: &[(&str, &str)]) -> Ran {
        let mut command = crosstie(&format!("deploy --rpc-url {}", self.anvil.url));
        command.args(flags).envs(variables.iter().copied());
        run(command.env("HOME", self.home.path()).current_dir(&self.home)).await
    }

    async fn cast(&self, args: &[&str]) -> String {
        let cast = toolchain::anvil().unwrap().to_string_lossy().replace("anvil", "cast");
        let mut command = Command::new(cast);
        run(command.args(args).env("HOME", self.home.path()).current_dir(&self.home)).await.ok()
    }

    async fn import(&self) -> Address {
        let key = OWN_KEY.to_string();
        self.cast(&[
            "wallet",
            "import",
            "mine",
            "--unsafe-password",
            "sesame",
            "--private-key",
            &key,
        ])
        .await;
        self.cast(&["wallet", "address", &key]).await.trim().parse().unwrap()
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.home.path().join(name), text).unwrap();
    }
}

#[tokio::test]
async fn a_mnemonic_gives_the_account_that_cast_gives() {
    let user = User::new().await;
    user.write("phrase", &format!("{MNEMONIC}\n"));
    let choices: [&[&str]; 4] = [
        &["--mnemonic", "phrase"],
        &["--mnemonic", MNEMONIC, "--mnemonic-index", "31"],
        &["--mnemonic", MNEMONIC, "--mnemonic-derivation-path", "m/44'/60'/3'/0/0"],
        &["--mnemonic", MNEMONIC, "--mnemonic-passphrase", "open sesame"],
    ];
    for flags in choices {
        let account = user.cast(&[&["wallet", "address"], flags].concat()).await;
        user.deploy(flags, &[]).await.fails(account.trim());
    }
    user.write("saved", &format!("\u{feff}{}\r\n", MNEMONIC.to_uppercase().replace(' ', "\r\n")));
    let ran = user.deploy(&["--mnemonic", "saved", "--mnemonic-index", "2"], &[]).await;
    ran.fails(&dev_account(2).address().to_string());
}

#[tokio::test]
async fn mistakes_are_named_and_no_secret_is_quoted() {
    let user = User::new().await;
    let (misspelt, swapped) =
        (MNEMONIC.replace("junk", "sesamee"), MNEMONIC.replace("junk", "zoo"));
    let cases: [(&[&str], &str); 11] = [
        (&["--mnemonic", &misspelt], "word 12 of the mnemonic"),
        (&["--mnemonic", &swapped], "checksum is wrong"),
        (&["--mnemonic", "sesame sesame"], "has 2 words"),
        (&["--mnemonic", "sesame,sesame"], "neither a file"),
        (&["--mnemonic", MNEMONIC, "--mnemonic-index", "2147483648"], "below 2^31"),
        (&["--mnemonic-passphrase", "sesame"], "need --mnemonic"),
        (&["--password", "sesame"], "needs --keystore or --account"),
        (&["--account", "sesame"], "has no account of that name"),
        (&["--sender", "sesame"], "needs --remote-signer"),
        (&["--remote-signer", &format!("{}/sesame", user.anvil.url)], "give --sender"),
        (&["--private-key", "sesame"], "64 hex digits"),
    ];
    for (flags, reason) in cases {
        let error = user.deploy(flags, &[]).await.fails(reason);
        assert!(!error.contains("sesame") && !error.contains("test test"), "{error}");
    }
    assert_eq!(user.deploy(&["--account", "a", "--mnemonic", "b"], &[]).await.code, Some(2));
}

#[tokio::test]
async fn an_account_of_foundrys_opens_by_flag_or_by_casts_variables() {
    let user = User::new().await;
    let account = user.import().await.to_string();
    let other = dev_account(1);
    user.write("password", "sesame\n");
    let key = other.to_bytes().to_string();
    user.deploy(&["--account", "mine", "--password", "sesame"], &[("PRIVATE_KEY", &key)])
        .await
        .fails(&account);
    let named = ("ETH_KEYSTORE_ACCOUNT", "mine");
    user.deploy(&[], &[named, ("ETH_PASSWORD", "password")]).await.fails(&account);
    let error =
        user.deploy(&["--private-key", &key], &[named]).await.fails(&other.address().to_string());
    assert!(error.contains("not the keystore in ETH_KEYSTORE_ACCOUNT"), "{error}");
    user.deploy(&[], &[("ETH_KEYSTORE", ".foundry/keystores/mine")]).await.fails("no terminal");
    user.deploy(&["--account", "yours"], &[]).await.fails("only [mine]");
    let error =
        user.deploy(&[], &[named, ("ETH_PASSWORD", "sesame")]).await.fails("must name a file");
    assert!(!error.contains("sesame"), "{error}");
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_terminal_is_asked_for_the_password() {
    use std::process::Stdio;

    use tokio::io::AsyncWriteExt;

    let user = User::new().await;
    let account = user.import().await.to_string();
    let binary = env!("CARGO_BIN_EXE_crosstie");
    let deploy = format!("'{binary}' deploy --account mine --rpc-url {}", user.anvil.url);
    let mut command = Command::new("script");
    command.args(["-qec", &deploy, "/dev/null"]).current_dir(&user.home);
    command
        .env("HOME", user.home.path())
        .env_remove("KEYSTORE_PASSWORD")
        .env_remove("ETH_PASSWORD");
    let mut terminal =
        crate::support::Running::start(command.stdin(Stdio::piped()).kill_on_drop(true));
    let mut keyboard = terminal.child.stdin.take().unwrap();
    keyboard.write_all(b"sesame\n").await.unwrap();
    let screen = terminal.finish().await.stdout;
    assert_contains(&screen, "Password for ");
    assert_contains(&screen, &account);
}

#[tokio::test]
async fn a_command_that_grants_no_power_warns_of_a_public_key() {
    let (a, b) = tokio::join!(Anvil::start(1, ""), Anvil::start(2, ""));
    let (live, key) = (Proxy::live(&a.url).await, dev_account(0));
    let send = format!(
        "send eth 1 --rpc-url {} --rpc-url {} --private-key {}",
        live.url,
        b.url,
        key.to_bytes()
    );
    let warning = format!("warning: the key of {} is public", key.address());
    assert_contains(run(&mut crosstie(&send)).await.stderr, &warning);
}
