//! Advice for a name that is not one of the valid ones.

use crate::Error;

const MOST_LISTED: usize = 24;

/// The candidate that `given` is most likely a slip for.
pub fn nearest<'a>(given: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let given: String = given.chars().take(64).collect::<String>().to_lowercase();
    let score = |name: &str| {
        let name = name.to_lowercase();
        strsim::normalized_damerau_levenshtein(&given, &name) + strsim::jaro_winkler(&given, &name)
    };
    (candidates.into_iter().map(|name| (score(name), name)))
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
        .filter(|(score, _)| *score >= 1.1)
        .map(|(_, name)| name)
}

/// An error for an unknown `kind` of name, which offers the nearest valid one or lists them all.
pub fn unknown<S: AsRef<str>>(kind: &str, given: &str, valid: impl IntoIterator<Item = S>) -> Error {
    let valid: Vec<S> = valid.into_iter().collect();
    let help = match nearest(given, valid.iter().map(S::as_ref)) {
        Some(name) => format!("did you mean `{name}`?"),
        None if valid.is_empty() => "there are none to choose from".to_owned(),
        None => format!("choose from {}", list(&valid)),
    };
    Error::new(format!("unknown {kind} `{given}`")).about(given).help(help)
}

/// Names in backticks, with commas between.
pub fn list<S: AsRef<str>>(names: &[S]) -> String {
    let shown: Vec<_> = names.iter().take(MOST_LISTED).map(|name| format!("`{}`", name.as_ref())).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_find_their_word_and_strangers_get_the_list() {
        let keys = ["x", "x_domain", "color", "mark"];
        assert_eq!(nearest("colour", keys), Some("color"));
        assert_eq!(nearest("xdomain", keys), Some("x_domain"));
        assert_eq!(unknown("key", "zzz", keys).advice(), Some("choose from `x`, `x_domain`, `color`, `mark`"));
    }
}
