//! Finds where each field sits in a RON text. `ron` gives values but not their positions, which overrides and errors
//! both need.

use std::ops::Range;

pub type Span = Range<usize>;

/// The spans of a text's words, strings and punctuation, without spaces and comments.
pub fn tokens(text: &str, within: Span) -> impl Iterator<Item = Span> {
    let bytes = &text.as_bytes()[..within.end];
    let mut at = within.start;
    std::iter::from_fn(move || {
        loop {
            let start = at;
            let rest = bytes.get(at..).filter(|rest| !rest.is_empty())?;
            let skipped = match rest {
                [b'/', b'/', ..] => rest.iter().position(|&byte| byte == b'\n').unwrap_or(rest.len()),
                [b'/', b'*', ..] => block_comment_length(rest),
                _ => rest.iter().take_while(|byte| byte.is_ascii_whitespace()).count(),
            };
            at += if skipped > 0 { skipped } else { token_length(rest) };
            if skipped == 0 {
                return Some(start..at);
            }
        }
    })
}

fn block_comment_length(text: &[u8]) -> usize {
    let mut depth = 1;
    let mut at = 2;
    while depth > 0 && at < text.len() {
        (depth, at) = match text[at..] {
            [b'/', b'*', ..] => (depth + 1, at + 2),
            [b'*', b'/', ..] => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    at
}

fn token_length(text: &[u8]) -> usize {
    let is_mark = |byte: &u8| b"()[]{},:\"/".contains(byte) || byte.is_ascii_whitespace();
    let hashes = text[1..].iter().take(255).take_while(|&&byte| byte == b'#').count();
    match text[0] {
        b'r' if text.get(1 + hashes) == Some(&b'"') => {
            let closes = |end: &[u8]| end[0] == b'"' && end[1..].iter().all(|&byte| byte == b'#');
            text[2 + hashes..].windows(1 + hashes).position(closes).map_or(text.len(), |at| at + 3 + 2 * hashes)
        }
        b'"' => {
            let mut at = 1;
            while at < text.len() && text[at] != b'"' {
                at += if text[at] == b'\\' { 2 } else { 1 };
            }
            (at + 1).min(text.len())
        }
        first if is_mark(&first) => 1,
        _ => text.iter().position(is_mark).unwrap_or(text.len()),
    }
}

/// Each token with the number of brackets around it.
pub fn nested_tokens(text: &str, within: Span) -> impl Iterator<Item = (Span, usize)> {
    tokens(text, within).scan(0_usize, |depth, token| {
        let first = text.as_bytes()[token.start];
        *depth = depth.saturating_sub(usize::from(b")]}".contains(&first)));
        let around = *depth;
        *depth += usize::from(b"([{".contains(&first));
        Some((token, around))
    })
}

/// A field of a struct, an entry of a map, or an element of a list.
#[derive(Clone, Debug)]
pub struct Child {
    /// The field's name, the entry's key, or the element's index.
    pub key: String,
    pub key_span: Option<Span>,
    pub value: Span,
}

/// The contents of one pair of brackets.
#[derive(Debug)]
pub struct Container {
    /// The offset of the opening bracket.
    pub opening: usize,
    pub bracket: u8,
    pub children: Vec<Child>,
}

/// The span of the scenario itself, after any attributes.
pub fn root(text: &str) -> Span {
    let mut all = nested_tokens(text, 0..text.len());
    all.find(|(token, depth)| *depth == 0 && &text[token.clone()] == "(").map_or(0, |(token, _)| token.start)
        ..text.len()
}

/// The contents of `value`, if it has brackets. For a wrapper such as `Items({...})`, the contents of the inner
/// brackets.
pub fn open(text: &str, value: Span) -> Option<Container> {
    let mut all = nested_tokens(text, value);
    let (opening, _) = all.find(|(token, _)| matches!(&text[token.clone()], "(" | "[" | "{"))?;
    let mut children = Vec::new();
    let mut key_span = None;
    let mut value = None::<Span>;
    for (token, depth) in all {
        match (depth, &text[token.clone()]) {
            (1, ":") => key_span = value.take(),
            (0, _) | (1, ",") => {
                let key_span = key_span.take();
                let key = key_span.clone().map_or_else(|| children.len().to_string(), |span| unquote(&text[span]));
                children.extend(value.take().map(|value| Child { key, key_span, value }));
            }
            _ => value = Some(value.map_or(token.start, |value| value.start)..token.end),
        }
        if depth == 0 {
            break;
        }
    }
    let bracket = text.as_bytes()[opening.start];
    match &children[..] {
        [only] if bracket == b'(' && only.key_span.is_none() && text[only.value.clone()].starts_with(['[', '{']) => {
            open(text, only.value.clone())
        }
        _ => Some(Container { opening: opening.start, bracket, children }),
    }
}

/// A string literal's contents, or a bare word as it is.
pub fn unquote(token: &str) -> String {
    ron::from_str(token).unwrap_or_else(|_| token.to_owned())
}

/// The deepest field along `path` that the text contains, and how many steps of `path` lead to that field.
pub fn descend(text: &str, path: &[String]) -> (Child, usize) {
    let mut found = Child { key: String::new(), key_span: None, value: root(text) };
    for (depth, step) in path.iter().enumerate() {
        let mut children = open(text, found.value.clone()).into_iter().flat_map(|container| container.children);
        match children.find(|child| child.key == *step) {
            Some(child) => found = child,
            None => return (found, depth),
        }
    }
    (found, path.len())
}

/// The span to underline for a mistake at `path`: a map entry with its key, or else just the value.
pub fn locate(text: &str, path: &[String]) -> Span {
    let (Child { key_span, value, .. }, _) = descend(text, path);
    key_span.filter(|key| text[key.clone()].starts_with('"')).map_or(value.start, |key| key.start)..value.end
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn finds_fields_past_comments_and_tricky_strings() {
        let text = r##"#![enable(implicit_some)] Scenario( // a: (
            a: "\")", /* b: 1, /* ] */ */ b: [(c: r#"x"),"#), (c: Items({"k:": 2.5,}))],)"##;
        let at = |path: &str| &text[locate(text, &path.split('.').map(String::from).collect::<Vec<_>>())];
        assert_eq!(at("a"), r#""\")""#);
        assert_eq!(at("b.0.c"), r##"r#"x"),"#"##);
        assert_eq!(at("b.1.c.k:"), r#""k:": 2.5"#);
        assert_eq!(at("b.1.missing"), r#"(c: Items({"k:": 2.5,}))"#);
    }

    proptest! {
        #![proptest_config(crate::seeded(512))]
        #[test]
        fn any_text_has_an_outline(text in r##"[ar#"\\/*é(){}\[\],: \n]{0,40}"##) {
            let span = locate(&text, &["a".to_owned(), "0".to_owned()]);
            prop_assert!(text.get(span).is_some());
        }
    }
}
