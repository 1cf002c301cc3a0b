//! The busiest processor and uplink of a run, in the terminal.

use std::fmt::{self, Display, Formatter};

use super::{ALERT, line};
use crate::measure::report::{Node, Report};
use crate::model::SATURATED_PERCENT;
use crate::text::{counted, grouped, printable, rounded};

pub struct LoadSummary<'a>(pub &'a Report);

impl Display for LoadSummary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let report = self.0;
        let bottleneck = report.nodes.iter().find(|node| Some(&node.name) == report.bottleneck.as_ref());
        let slow_node = bottleneck.filter(|node| node.utilization_percent >= SATURATED_PERCENT);
        let full_uplink = bottleneck.filter(|node| node.uplink_percent >= SATURATED_PERCENT);
        if let Some(node) = slow_node {
            writeln!(f, "  {ALERT}Bottleneck  {} is saturated{ALERT:#}{}", printable(&node.name), processor(node))?;
            self.advise(node, |fewer| format!("{fewer} or looser tolerances"), f)?;
        } else if let Some(node) = report.busiest_by(|node| node.utilization_percent) {
            line(f, "Busiest", printable(&node.name), processor(node))?;
        }
        if let Some(node) = full_uplink {
            writeln!(
                f,
                "  {ALERT}Bottleneck  the uplink of {} is full{ALERT:#}{}",
                printable(&node.name),
                uplink(node)
            )?;
            let batch = if report.messages.push > report.messages.reply { ", a batch" } else { "" };
            self.advise(node, |fewer| format!("more bandwidth{batch} or {fewer}"), f)?;
            if report.incidents.timeouts > 0 {
                line(f, "", "", "What times out is sent again, so a longer `timeout` may help too.")?;
            }
        } else if let Some(node) = report.busiest_by(|node| node.uplink_percent) {
            line(f, "Uplink", printable(&node.name), uplink(node))?;
        }
        Ok(())
    }
}

impl LoadSummary<'_> {
    /// Prints advice for a saturated node. `remedies` builds the advice around the way to give the node less work.
    fn advise(&self, node: &Node, remedies: impl Fn(&str) -> String, f: &mut Formatter<'_>) -> fmt::Result {
        let fewer = match (node.degree, node.dependents) {
            (1.., _) if self.0.overlay.adaptive => "fewer items",
            (1.., _) => "a lower or \"adaptive\" degree",
            (0, 0) => "fewer requests",
            (0, _) if self.0.messages.poll > 0 => "fewer polls",
            (0, _) => "fewer dependents",
        };
        line(f, "", "", format_args!("It serves {}: try {}.", counted(node.dependents, "dependent"), remedies(fewer)))
    }
}

fn processor(node: &Node) -> String {
    format!(" ({}% busy; queue up to {})", rounded(node.utilization_percent), grouped(node.max_queue as u64))
}

fn uplink(node: &Node) -> String {
    format!(" ({}% full; queue up to {})", rounded(node.uplink_percent), grouped(node.max_uplink_queue as u64))
}
