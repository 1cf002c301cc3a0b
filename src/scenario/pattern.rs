//! Patterns for item names, in which `*` matches any text and `?` any one character.

use crate::sorting::Arrange;

pub struct Pattern<'a> {
    text: &'a str,
    matcher: wildmatch::WildMatch,
}

impl<'a> Pattern<'a> {
    /// `None` if the text has no wildcard.
    pub fn new(text: &'a str) -> Option<Self> {
        text.contains(['*', '?']).then(|| Self { text, matcher: wildmatch::WildMatch::new(text) })
    }

    pub fn matches(&self, name: &str) -> bool {
        self.matcher.matches(name)
    }

    /// How specific the pattern is: 2 for each literal character, 1 for each `?` and 0 for each `*`.
    pub fn specificity(&self) -> usize {
        self.text.chars().map(|c| if c == '*' { 0 } else { 2 - usize::from(c == '?') }).sum()
    }

    /// The three names that are most similar to the pattern's literal characters.
    pub fn nearest<'n>(&self, names: impl Iterator<Item = &'n str>) -> Vec<&'n str> {
        let letters = self.text.replace(['*', '?'], "").to_lowercase();
        let mut scored: Vec<(f64, &str)> =
            names.map(|name| (strsim::sorensen_dice(&letters, &name.to_lowercase()), name)).collect();
        scored.arrange_by(|one, other| other.0.total_cmp(&one.0));
        scored.into_iter().take(3).map(|(_, name)| name).collect()
    }
}
