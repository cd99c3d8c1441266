//! "Did you mean" hints for misspelt names.

/// Advice on a name that is not among `known`.
pub(crate) fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let distance =
        |known: &&str| strsim::damerau_levenshtein(&name.to_lowercase(), &known.to_lowercase());
    // A long name is far from all, and slow to measure.
    let nearest = known.into_iter().filter(|_| name.len() <= 100).min_by_key(distance);
    nearest.map(|nearest| format!("; did you mean `{nearest}`?")).unwrap_or_default()
}
