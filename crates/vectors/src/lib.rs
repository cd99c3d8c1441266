//! Marks the tests that need published vectors, which are kept outside the repository.

use proc_macro::TokenStream;

/// Put this above `#[test]`: the test is ignored unless `CROSSTIE_VECTORS` is set.
///
/// A running test cannot report itself as skipped, so the choice is made when it is compiled.
#[proc_macro_attribute]
pub fn needs_vectors(_arguments: TokenStream, test: TokenStream) -> TokenStream {
    // `option_env!` makes cargo compile the test again when the variable changes.
    let mut prefix = r#"const _: Option<&str> = option_env!("CROSSTIE_VECTORS");"#.to_owned();
    if std::env::var_os("CROSSTIE_VECTORS").is_none_or(|folder| folder.is_empty()) {
        prefix += r#"#[ignore = "CROSSTIE_VECTORS is not set"]"#;
    }
    prefix.parse::<TokenStream>().expect("the prefix is Rust").into_iter().chain(test).collect()
}
