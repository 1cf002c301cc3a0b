//! Whatever the manual prints as RON can be pasted into a scenario.

use std::fs;
use std::path::Path;

use driftline::Scenario;

/// A scenario with a hole for each kind of value.
const PLACES: &[&str] = &[
    "@",
    "(@)",
    "(cost: @)",
    "(size: @)",
    "(sweep: @)",
    "(events: [Lossy(node: \"a\", at: \"0s\", loss: 0, @)])",
    "(overlay: @)",
    "(overlay: Lela(@))",
    "(network: @)",
    "(network: File(path: \"t\", @))",
    "(events: [@])",
    "(sources: [(name: \"s\", items: @)])",
    "(sources: [(name: \"s\", items: File(path: \"t\", @))])",
    "(proxies: [(name: \"p\", @)])",
    "(proxies: [(@)])",
    "(repositories: [(name: \"r\", @)])",
    "(sources: [(name: \"s\", @)])",
    "(cost: (@))",
    "(proxies: [(name: \"p\", server: (@))])",
    "(proxies: [(name: \"p\", protocol: Push(@))])",
    "(proxies: [(name: \"p\", protocol: Report(@))])",
    "(proxies: [(name: \"p\", protocol: Freshness(@))])",
    "(proxies: [(name: \"p\", protocol: Diffusion(@))])",
    "(proxies: [(name: \"p\", protocol: Pap(@))])",
    "(proxies: [(name: \"p\", protocol: Pop(@))])",
    "(proxies: [(name: \"p\", protocol: Papopl(@))])",
    "(proxies: [(name: \"p\", protocol: Cache(@))])",
    "(proxies: [(name: \"p\", protocol: Cache(ttl: \"1s\", @))])",
    "(proxies: [(name: \"p\", queries: [(name: \"q\", weights: {}, threshold: 0, method: HyCea(@))])])",
    "(proxies: [(name: \"p\", queries: [(name: \"q\", threshold: 0, @)])])",
    "(proxies: [(name: \"p\", queries: [(name: \"q\", weights: {}, @)])])",
    "(proxies: [(name: \"p\", groups: [(name: \"g\", items: [], @)])])",
    "(proxies: [(name: \"p\", wants: @)])",
    "(proxies: [(name: \"p\", protocol: @)])",
    "(proxies: [(name: \"p\", protocol: Limd(@))])",
    "(proxies: [(name: \"p\", protocol: Deadband(@))])",
    "(proxies: [(name: \"p\", queries: [(name: \"q\", weights: {}, threshold: 0, @)])])",
    "(proxies: [(name: \"p\", queries: [(name: \"q\", weights: {}, threshold: 0, method: @)])])",
    "(proxies: [(name: \"p\", groups: [(name: \"g\", items: [], within: 0, @)])])",
    "(proxies: [(name: \"p\", groups: [(name: \"g\", items: [], within: 0, of: @)])])",
];

/// Whether a code span reads as `Name(...)`, `(field: ...)` or `field: ...`.
fn is_form(code: &str) -> bool {
    let is_word = |word: &str| !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    let is_named = code.split_once('(').is_some_and(|(name, _)| is_word(name) && name.starts_with(char::is_uppercase));
    let is_field = code.trim_start_matches('(').split_once(": ").is_some_and(|(field, _)| is_word(field));
    is_named || is_field || (code.starts_with('(') && code.contains(':'))
}

fn forms(page: &str) -> Vec<&str> {
    let parts = || page.split("```").enumerate();
    let blocks = parts().filter(|(at, _)| at % 2 == 1).filter_map(|(_, block)| block.strip_prefix("ron\n"));
    let spans = parts().filter(|(at, _)| at % 2 == 0).flat_map(|(_, prose)| prose.split('`').skip(1).step_by(2));
    blocks.chain(spans.filter(|code| is_form(code))).collect()
}

#[test]
fn every_form_in_the_manual_parses() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages =
        fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path()).chain([root.join("README.md")]);
    let pages: Vec<String> = pages
        .filter(|path| path.extension().is_some_and(|end| end == "md"))
        .map(|path| fs::read_to_string(path).unwrap())
        .collect();
    let all: Vec<&str> = pages.iter().flat_map(|page| forms(page)).collect();
    let parses = |form: &str| PLACES.iter().any(|place| Scenario::from_ron(&place.replace('@', form)).is_ok());
    let refused: Vec<_> = all.iter().filter(|form| !parses(form)).collect();
    assert!(refused.is_empty(), "{refused:#?}");
    assert!(all.contains(&"Periodic(every: \"10s\")") && !parses("Push(heartbeat:)"));
}

#[test]
fn none_unsets_a_field_unless_that_takes_text() {
    let mut scenario = Scenario::load("repair").unwrap();
    scenario.set("overlay.heartbeat", "none").unwrap();
    scenario.set("proxies.edge.parent", "none").unwrap();
    let written = scenario.to_ron();
    assert!(!written.contains("heartbeat") && written.contains("parent: \"none\""), "{written}");
}
