//! The commented scenario that `init` writes for a user's own files.

use std::collections::BTreeMap;

use super::spec::{Items, Network};
use crate::network::topology::{self, Topology};
use crate::notation::write_value;
use crate::sorting::Arrange;
use crate::text::{clipped, rounded};
use crate::trace::Profile;
use crate::trace::file::{Options, Recording};
use crate::units::Tolerance;

/// The most lines of wants in a draft. More items than this are grouped by patterns.
const LINES: usize = 20;

/// The paths in the options must already be relative to the folder that the draft will be saved in.
pub fn draft(trace: Option<(Options, &Recording)>, network: Option<(topology::Options, &Topology)>) -> String {
    let items = trace
        .as_ref()
        .map_or("Stocks(count: 20)".to_owned(), |(options, _)| write_value(&Items::File(Box::new(options.clone()))));
    let wants = trace.as_ref().map_or("All(0.05)".to_owned(), |(_, recording)| wants(recording));
    let (about_network, network) = match network {
        Some((options, topology)) => {
            let example = write_value(&clipped(&topology.places[topology.components()[0][0] as usize], 60));
            (
                format!("Nodes are spread over its places by the seed. `at: {example}` pins one."),
                write_value(&Network::File(options)),
            )
        }
        None => {
            ("The delay between two nodes. Or File(path: \"topology.gml\").".to_owned(), "Fixed(\"20ms\")".to_owned())
        }
    };
    format!(
        r#"// Copies of your own data. `driftline run` runs this, and `driftline tune` looks for a better design.
Scenario(
    seed: 1,
    // The run lasts to the last sample, unless you add a `duration`.
    sources: [(name: "origin", items: {items})],
    // {about_network}
    network: {network},
    // How long a node is busy for each update that it sends.
    cost: (send: "1ms"),
    // Who keeps copies, and how far each may be from the truth. For caches that poll, rename
    // this to `proxies` and add `protocol: Periodic(every: "10s")`.
    repositories: [(
        name: "copy",
        count: 10,
        wants: {wants},
    )],
    // Each node finds how many others it can serve. A number fixes that.
    overlay: Lela(degree: "adaptive"),
    // What `driftline sweep` compares.
    sweep: (vary: {{"overlay.degree": [2, 4, 10, "adaptive"]}}),
)
"#
    )
}

fn wants(recording: &Recording) -> String {
    let profiles: Vec<(&str, Profile)> =
        recording.items.iter().map(|(name, samples)| (&**name, Profile::new(samples, recording.versions))).collect();
    let line = |name: &str, profile: &Profile, about: &str| match profile.tolerance {
        Tolerance::Value(value) => format!(
            "            {}: {value}, // {about} typical step is {}\n",
            write_value(&name),
            rounded(profile.step.to_f64())
        ),
        Tolerance::Time(age) => format!("            {}: \"{age}\",\n", write_value(&name)),
    };
    let lines = groups(&profiles).into_iter().map(|(pattern, mut members)| match members[..] {
        [(name, profile)] => line(name, profile, "its"),
        _ => {
            let count = members.len();
            if members.iter().any(|(_, profile)| profile.changes > 0) {
                members.retain(|(_, profile)| profile.changes > 0);
            }
            members.arrange_by_key(|(_, profile)| profile.tolerance);
            let [finest, middle, coarsest] = [0, members.len() / 2, members.len() - 1].map(|at| &members[at].1);
            // With the median tolerance, an item with far finer steps could never be stale.
            if coarsest.step.to_f64() > 10.0 * finest.step.to_f64() {
                let most = rounded(coarsest.step.to_f64());
                line(
                    &pattern,
                    finest,
                    &format!("{count} items that differ widely, with steps up to {most}; the finest one's"),
                )
            } else {
                line(&pattern, middle, &format!("{count} items; the middle one's"))
            }
        }
    });
    format!("Items({{\n{}        }})", lines.collect::<String>())
}

type Groups<'a> = BTreeMap<String, Vec<&'a (&'a str, Profile)>>;

/// Groups the items. A few items keep their own names. Many items go under the patterns that give the most items their
/// own suggested tolerance.
fn groups<'a>(profiles: &'a [(&'a str, Profile)]) -> Groups<'a> {
    let by = |pattern: &dyn Fn(&str) -> String| {
        let mut groups = Groups::new();
        profiles.iter().for_each(|item| groups.entry(pattern(item.0)).or_default().push(item));
        groups
    };
    if profiles.len() <= LINES {
        return by(&str::to_owned);
    }
    // A name that two such patterns match goes to the longer pattern, which is the one made from that name.
    let is_break = |c: char| "._-/: ".contains(c);
    let by_end = |name: &str| name.rfind(is_break).map_or("*".to_owned(), |at| format!("*{}", &name[at..]));
    let by_start = |name: &str| name.find(is_break).map_or("*".to_owned(), |at| format!("{}*", &name[..=at]));
    let by_letters =
        |name: &str| name.find(|c: char| c.is_ascii_digit()).map_or("*".to_owned(), |at| format!("{}*", &name[..at]));
    let as_the_middle = |groups: &Groups<'_>| {
        let alike = |members: &Vec<&(&str, Profile)>| {
            let mut tolerances: Vec<Tolerance> = members.iter().map(|(_, profile)| profile.tolerance).collect();
            tolerances.arrange();
            tolerances.iter().filter(|&&tolerance| tolerance == tolerances[tolerances.len() / 2]).count()
        };
        groups.values().map(alike).sum::<usize>()
    };
    let is_usable = |groups: &Groups<'_>| {
        groups.len() <= LINES && groups.keys().all(|pattern| pattern.matches(['*', '?']).count() == 1)
    };
    let everything = || by(&|_| "*".to_owned());
    let choices = [everything(), by(&by_letters), by(&by_start), by(&by_end)].into_iter().filter(is_usable);
    choices.max_by_key(|groups| (as_the_middle(groups), std::cmp::Reverse(groups.len()))).unwrap_or_else(everything)
}
