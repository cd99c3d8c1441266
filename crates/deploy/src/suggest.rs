//! "Did you mean" hints for misspelt names.

/// A hint that names the closest of `known` to `name`, to append to an error.
pub(crate) fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let distance =
        |known: &&str| strsim::damerau_levenshtein(&name.to_lowercase(), &known.to_lowercase());
    // Edit distance is slow on a very long name, which matches nothing anyway.
    let nearest = known.into_iter().filter(|_| name.len() <= 100).min_by_key(distance);
    nearest.map(|nearest| format!("; did you mean `{nearest}`?")).unwrap_or_default()
}
