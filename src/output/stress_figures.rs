//! The plots of `stress`.

use super::figure::{Figure, Look, Scale, Series};
use super::stress_summary::{compares_degrees, heading, short_label};
use crate::experiment::goal::Key;
use crate::experiment::stress::{Findings, Probe, Verdict};

pub const TITLE: &str = " against the update rate";
pub const HEADROOM_TITLE: &str = "The highest rate that holds";
const RATE: &str = "Times the traces' own rate";

pub fn loss(findings: &Findings) -> Figure {
    let bounds = findings.goal.requirements.iter().filter(|one| one.key.is_loss());
    let label = if findings.by_reads { "Reads that were stale, late or unanswered, %" } else { "Loss of fidelity, %" };
    curves(findings, "Loss", label, bounds.map(|one| one.bound).collect(), |probe| Some(probe.loss_percent))
}

pub fn measure(findings: &Findings, key: &Key) -> Figure {
    let bounds = findings.goal.requirements.iter().filter(|one| one.key.name == key.name).map(|one| one.bound);
    curves(findings, &key.name, &key.name, bounds.collect(), |probe| probe.measures.get(&key.name).copied())
}

fn curves(
    findings: &Findings,
    name: &str,
    label: &str,
    bounds: Vec<f64>,
    pick: impl Fn(&Probe) -> Option<f64>,
) -> Figure {
    let probes = || findings.designs.iter().flat_map(|one| &one.curve);
    let series = findings.designs.iter().map(|one| {
        let name = if compares_degrees(findings) { one.design.label() } else { short_label(&one.design) };
        Series::new(
            &name,
            Look::JoinedDots,
            one.curve.iter().map(|probe| (probe.rate, pick(probe).unwrap_or(f64::NAN))),
        )
    });
    let guides = bounds.iter().map(|&bound| Series::level(&format!("The limit, {bound}"), bound));
    let seeds = if findings.seeds > 1 {
        format!(", on each design's worst of {} seeds", findings.seeds)
    } else {
        String::new()
    };
    Figure::new(
        &format!("{name}{TITLE}{seeds}"),
        Scale::fitting(RATE, &Vec::from_iter(probes().map(|probe| probe.rate)), 0.0),
        Scale::fitting(label, &Vec::from_iter(probes().filter_map(&pick).chain(bounds.iter().copied())), 0.0),
        series.chain(guides).collect(),
    )
}

pub fn headroom(findings: &Findings) -> Figure {
    let rows = || (0..).map(f64::from).zip(&findings.designs).filter(|(_, one)| one.verdict == Verdict::Breaks);
    let worst = rows().map(|(row, one)| (row, one.rate));
    let mut series =
        vec![Series::new(if findings.seeds > 1 { "On the worst seed" } else { "" }, Look::Dots(4.0), worst)];
    if findings.seeds > 1 {
        let points =
            rows().filter_map(|(row, one)| Some((row, one.over_seeds.mean?, one.over_seeds.ci95.unwrap_or(0.0))));
        series.push(Series {
            name: "Mean, with its 95% interval".to_owned(),
            points: points.collect(),
            look: Look::Dots(4.0),
        });
    }
    let points = || series.iter().flat_map(|one| &one.points);
    let reach = points().map(|point| point.1 + point.2).fold(0.0, f64::max);
    let names = findings.designs.iter().map(|one| match one.verdict {
        Verdict::Breaks => short_label(&one.design),
        Verdict::AlwaysFails => format!("{} (always fails)", short_label(&one.design)),
        Verdict::NeverFails => format!("{} (never fails)", short_label(&one.design)),
    });
    let rates = Scale::fitting(RATE, &Vec::from_iter(points().map(|point| point.1)), reach);
    Figure::new(HEADROOM_TITLE, Scale::named(heading(findings), names.collect()), rates, series)
}
