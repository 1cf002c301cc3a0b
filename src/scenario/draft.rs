//! A commented scenario for a user's own files.

use super::parse::write_value;
use super::spec::{Items, Network};
use crate::network::topology::{self, Topology};
use crate::text::{clipped, rounded};
use crate::trace::Profile;
use crate::trace::file::{Options, Recording};
use crate::units::Tolerance;

/// Its paths must already be relative to where it will be saved.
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
    overlay: Lela(degree: 4),
)
"#
    )
}

fn wants(recording: &Recording) -> String {
    let lines = recording.items.iter().map(|(name, samples)| {
        let Profile { step, tolerance, .. } = Profile::new(samples, recording.versions);
        match tolerance {
            Tolerance::Value(value) => format!(
                "            {}: {value}, // its typical step is {}\n",
                write_value(name),
                rounded(step.to_f64())
            ),
            Tolerance::Time(age) => format!("            {}: \"{age}\",\n", write_value(name)),
        }
    });
    format!("Items({{\n{}        }})", lines.collect::<String>())
}
