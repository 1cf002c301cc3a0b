//! The scenarios that are built into the binary.

macro_rules! bundle {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../scenarios/", $name, ".ron")))),*]
    };
}

const BUNDLED: &[(&str, &str)] = bundle![
    "starter",
    "cooperation",
    "market-feed",
    "telemetry",
    "cdn",
    "storm",
    "missed-update",
    "push-pull",
    "outage",
    "repair",
    "portfolio",
    "newsroom",
    "cooperation-fig3",
    "cooperation-fig5",
    "cooperation-fig6",
    "cooperation-fig7a",
    "cooperation-fig7b",
    "cooperation-fig7c",
    "cooperation-fig8",
    "cooperation-fig9",
    "cooperation-fig10",
    "cooperation-fig11",
    "cooperation-scaling",
    "push-pull-fig2",
    "push-pull-fig4",
    "push-pull-fig7",
    "push-pull-fig11",
    "push-pull-lease",
    "push-pull-table3",
    "push-pull-table4",
    "queries-pull",
    "queries-push",
    "queries-hybrid",
    "queries-chain",
    "mutual-limd",
    "mutual-time",
    "mutual-value"
];

pub fn names() -> impl Iterator<Item = &'static str> {
    BUNDLED.iter().map(|(name, _)| *name)
}

pub fn find(name: &str) -> Option<&'static str> {
    BUNDLED.iter().find(|(bundled, _)| *bundled == name).map(|(_, text)| *text)
}

/// Each scenario's name, with the first line of its opening comment.
pub fn summaries() -> impl Iterator<Item = (&'static str, &'static str)> {
    BUNDLED.iter().map(|(name, text)| (*name, text.lines().next().unwrap_or_default().trim_start_matches("// ")))
}

/// The default scenario of `init`: `starter` with an adaptive degree. `starter` itself keeps its fixed degree, because
/// its figures are released.
pub fn first_draft() -> String {
    let sweep =
        "    // What `driftline sweep` compares.\n    sweep: (vary: {\"overlay.degree\": [2, 3, 6, \"adaptive\"]}),\n";
    let adaptive = format!("    overlay: Lela(degree: \"adaptive\"),\n{sweep}");
    find("starter").unwrap_or_default().replace("    overlay: Lela(degree: 3),\n", &adaptive)
}
