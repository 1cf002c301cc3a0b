//! `driftline list`

use clap::Args;
use serde_json::json;

use super::console;
use crate::error::Result;
use crate::output::table::Table;
use crate::scenario::bundled;

/// Name the bundled scenarios
#[derive(Args)]
#[command(after_help = "Examples:\n  driftline list\n  driftline list --json")]
pub struct List {
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
}

impl List {
    pub fn execute(self) -> Result<()> {
        let mut table = Table::new(["Name", "What it shows"]);
        bundled::summaries().for_each(|(name, summary)| table.row([name.to_owned(), summary.to_owned()]));
        let scenarios: Vec<_> =
            bundled::summaries().map(|(name, summary)| json!({"name": name, "summary": summary})).collect();
        let text =
            format!("{table}\n`driftline run NAME` runs one, and `driftline init NAME` writes it out to edit.\n");
        console::answer(self.json, &json!({"scenarios": scenarios}), text)
    }
}
