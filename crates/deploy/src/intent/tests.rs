use std::path::Path;

use super::*;
use crate::Error;

fn parse(text: &str) -> Result<Intent, Error> {
    Intent::parse(Path::new("intent.toml"), text)
}

fn edited(from: &str, to: &str) -> String {
    assert!(TEMPLATE.contains(from), "{from}");
    TEMPLATE.replacen(from, to, 1)
}

#[test]
fn mistakes_name_file_line_and_fix() {
    let owner = "0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266";
    let cases = [
        (
            "version = 1",
            "version = 2\nfuture = 1",
            "2: version is 2, and this Crosstie reads up to 1",
        ),
        ("symbol = ", "symbl = ", "23: unknown key `symbl`; did you mean `symbol`?"),
        ("[tokens.", "[token.", "21: unknown key `token`; did you mean `tokens`?"),
        ("symbol = ", "Name = ", "23: Name is given twice"),
        ("symbol = \"MINE\"", "", "21: MyToken needs `symbol`"),
        ("\"MINE\"", "\" \"", "23: symbol is empty"),
        ("\"MINE\"", "5", "23: symbol must be text in quotes"),
        ("2266", "2267", "26: 0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92267 has a wrong checksum"),
        ("id = 902", "id = 901", "17: chain 901 is listed twice"),
        ("id = 902", "id = 0", "17: id is 0; it must be a whole number from 1"),
        (
            "decimals = 18",
            "decimals = 256",
            "24: decimals is 256; it must be a whole number from 0 to 255",
        ),
        (
            "\"1_000_000\"",
            "0.0000000000000000001",
            "28: the amount \"0.0000000000000000001\" has more than the 18",
        ),
        (
            "supply_chain = 901",
            "supply_chain = 903",
            "29: initial_supply_chain has chain 903, which is not one of {901, 902}",
        ),
        ("initial_supply_chain = 901", "", "21: MyToken needs `initial_supply_chain`"),
        (
            "decimals = 18",
            "chains = [902]",
            "29: initial_supply_chain has chain 901, which is not one of {902}",
        ),
        ("decimals = 18", "chains = []", "24: chains is empty"),
        (owner, "@MyTokn", "26: no entry is named `MyTokn`; did you mean `MyToken`?"),
        (owner, "@MyToken", "21: the arguments of [MyToken] name each other in a circle"),
        (".MyToken]", ".L1Block]", "21: the name L1Block is taken"),
        (".MyToken]", ".\"a\\u001b\"]", "21: a\\u{1b} is no name for an entry"),
        (
            "decimals = 18",
            &format!("chains = [{}]", "901,".repeat(1001)),
            "24: chains has more than 1000 items",
        ),
        (
            "decimals = 18",
            &format!("chains = {}", "[".repeat(100_000)),
            "24: this nests more than 80 levels deep",
        ),
    ];
    for (from, to, expected) in cases {
        let error = parse(&edited(from, to)).unwrap_err().to_string();
        assert!(error.starts_with(&format!("intent.toml:{expected}")), "{expected}\n{error}");
    }
    let broken = parse(&edited("rpc = \"devnet\"", "rpc = https://node.test/secret")).unwrap_err();
    assert!(!broken.to_string().contains("secret"));
}

#[test]
fn spelling_does_not_matter_and_amounts_keep_every_digit() {
    let token = |text: String| match parse(&text).unwrap().entries.remove(0).kind {
        Kind::Token(token) => token,
        other => panic!("{other:?}"),
    };
    let supply = |text| format!("{:?}", token(text).arguments()[4].value);
    for written in [
        "123456789012345678901234567890",
        "'123456789012345678901234567890'",
        "123456789012345678901234567890.0",
    ] {
        let expected = "Literal(\"123456789012345678901234567890000000000000000000\")";
        assert_eq!(supply(edited("\"1_000_000\"", written)), expected);
    }
    assert_eq!(token(edited("\"1_000_000\"", "0")).contract(), "L2NativeSuperchainERC20");
    let clean = format!("{:?}", parse(TEMPLATE).unwrap());
    for (from, to) in [
        ("initial_supply =", "Initial-Supply ="),
        ("\"MINE\"", "' MINE '"),
        ("id = 901", "ID = '0x385'"),
        ("name = \"My ", "name\u{a0}= \"My\u{a0}"),
        ("# What", "```toml What"),
    ] {
        assert_eq!(format!("{:?}", parse(&edited(from, to)).unwrap()), clean);
    }
}

#[test]
fn the_starter_kits_file_is_read_in_both_layouts() {
    let token = "[token]\nowner_address = '0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266'\nname = 'N'\nsymbol = 'S'\ndecimals = 6";
    let with =
        |chains: &str| parse(&format!("[deploy_config]\nsalt = 'pepper'\n{chains}\n{token}"));
    for chains in [
        "chains = ['a', 'b']",
        "[single_chain_deploy_config]\nchain = 'a'\n[multi_chain_deploy_config]\nchains = ['a', 'b']",
    ] {
        let intent = with(chains).unwrap();
        assert_eq!(
            (intent.chains[1].rpc.as_str(), intent.entries[0].salt),
            ("b", alloy_primitives::keccak256("pepper"))
        );
    }
    assert_eq!(
        with("chains = ['a', 'a']").unwrap_err().to_string(),
        "intent.toml:3: chains lists a chain twice; remove one"
    );
}
