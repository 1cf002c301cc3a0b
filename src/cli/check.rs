//! `driftline check`

use clap::Args;
use serde_json::json;

use super::options::ScenarioOptions;
use super::{console, progress};
use crate::error::Result;
use crate::experiment::sweep::Plan;
use crate::output::summary::population;
use crate::text::{counted, printable, span};

/// Validate a scenario and the files that it names, without running it
#[derive(Args)]
#[command(after_help = "Examples:\n  driftline check mine.ron\n  driftline check cooperation --set rate=10 --json")]
pub struct Check {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
}

impl Check {
    pub fn execute(self) -> Result<()> {
        let scenario = self.scenario.load()?;
        let world = progress::of_steps(|| scenario.resolve())?;
        console::warnings(&world.warnings);
        if scenario.spec().sweep.is_some() {
            let plan = Plan::new(scenario.clone(), Vec::new(), None)?;
            (0..plan.points).try_for_each(|point| plan.scenario_of_point(point).map(drop))?;
        }
        let changes: usize = world.items.iter().map(|item| item.series.changes()).sum();
        let nodes = world.nodes.len();
        let items = world.items.len();
        let duration_s = world.end.secs();
        let document = json!({"valid": true, "nodes": nodes, "items": items, "changes": changes, "duration_s": duration_s, "warnings": world.warnings});
        let name = printable(scenario.name());
        let cast = population(|kind| world.count(kind), items);
        console::answer(
            self.json,
            &document,
            format_args!("{name} is valid: {cast}, {} in {}\n", counted(changes, "change"), span(duration_s)),
        )
    }
}
