//! The commented scenario that `init` writes for a user's own files.

use super::draft_wants::wants;
use super::spec::{Items, Network};
use crate::network::topology::{self, Topology};
use crate::notation::write_value;
use crate::text::{clipped, printable};
use crate::trace::file::{Options, Recording};

/// The most warnings about the trace that become comments.
const MOST_WARNINGS: usize = 8;

/// The paths in the options must already be relative to the folder that the draft will be saved in.
pub fn draft(trace: Option<(Options, &Recording)>, network: Option<(topology::Options, &Topology)>) -> String {
    let items = trace
        .as_ref()
        .map_or("Stocks(count: 20)".to_owned(), |(options, _)| write_value(&Items::File(Box::new(options.clone()))));
    let wants = trace.as_ref().map_or("All(0.05)".to_owned(), |(_, recording)| wants(recording));
    let warnings = trace.iter().flat_map(|(_, recording)| &recording.warnings);
    let warnings: String = warnings
        .take(MOST_WARNINGS)
        .map(|warning| format!("    // Check: {}.\n", printable(&warning.finding)))
        .collect();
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
{warnings}    sources: [(name: "origin", items: {items})],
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
