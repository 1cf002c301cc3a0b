//! The page of `stress`.

use super::table::Column;
use super::writer::Page;
use crate::experiment::stress::{Breaking, Findings, Request, Verdict};
use crate::output::figure::NARROW;
use crate::output::stress_summary::{
    conclusions, extreme, extremes, further_keys, heading, limit, requirement, short_label,
};
use crate::output::{measure, plain, stress_figures, vary_flags};
use crate::scenario::Scenario;
use crate::text::{counted, rounded};
use crate::warning::Warning;

pub const MAKER: &str = "stress";
const FIRST_ANSWERS: usize = 2;
const MOST_SENTENCES: usize = 24;

pub fn write(scenario: &Scenario, request: &Request<'_>, findings: &Findings, warnings: &[Warning]) -> String {
    let never_fails =
        || findings.designs.iter().find(|one| one.verdict == Verdict::NeverFails).map(|one| extreme(one, findings));
    let best = Some(Vec::from_iter(conclusions(findings).take(FIRST_ANSWERS).map(plain)).join(" "))
        .filter(|best| !best.is_empty())
        .or_else(never_fails)
        .unwrap_or("No design holds at any rate that was tried.".to_owned());
    let answer = format!("{best} The requirement is {}.", requirement(findings));
    let limits = [
        (!findings.not_done.is_empty())
            .then(|| format!("The work was interrupted, with {} not done", counted(findings.not_done.len(), "design"))),
        (findings.seeds == 1).then(|| "One seed is too few to say whether a small difference is chance".to_owned()),
        Some("The search assumes that a higher rate only makes things worse, and does not try every rate".to_owned()),
    ];
    let limits = limits.into_iter().flatten().map(Warning::without_remedy);
    let warnings: Vec<Warning> = findings.warnings.iter().chain(warnings).cloned().chain(limits).collect();
    let mut page =
        Page::new(MAKER, &format!("{}: how much load it takes", scenario.short_name()), &answer, &warnings, scenario);
    page.note(
        "The recorded or generated changes, called traces, were replayed faster and faster until each design broke.",
    );
    if findings.designs.iter().any(|one| one.design.degree.is_some()) {
        page.note("A degree is the most nodes that any one passes updates on to. An adaptive degree is found by each node as it runs.");
    }
    page.explain(&findings.goal);
    page.heading("Curves");
    let chosen = further_keys(findings).into_iter().take(4).map(|key| stress_figures::measure(findings, key));
    let figures =
        [stress_figures::headroom(findings)].into_iter().chain(chosen).chain([stress_figures::loss(findings)]);
    page.figures(figures.map(|figure| figure.to_svg(NARROW)));
    page.heading("Every design");
    conclusions(findings)
        .skip(FIRST_ANSWERS)
        .map(plain)
        .chain(extremes(findings))
        .take(MOST_SENTENCES)
        .for_each(|sentence| page.paragraph(&sentence));
    let at_its_limit = |one: &Breaking, figure: f64| (one.verdict == Verdict::Breaks).then_some(figure);
    let mut columns = vec![
        Column::text(heading(findings), |one: &Breaking| short_label(&one.design)),
        Column::number("Highest rate", rounded, |one: &Breaking| one.max_rate),
        Column::estimate(
            "Mean over seeds",
            |mean| mean.to_string(),
            |one: &Breaking| {
                if findings.seeds > 1 { one.over_seeds } else { Default::default() }
            },
        ),
        Column::number("Changes a second", rounded, |one: &Breaking| at_its_limit(one, one.changes_per_second)),
        Column::text("Limited by", limit),
        Column::number("Loss there, %", rounded, |one: &Breaking| at_its_limit(one, one.loss_percent)),
    ];
    for key in further_keys(findings) {
        let value = move |one: &Breaking| at_its_limit(one, *one.measures.get(&key.name)?);
        columns.push(Column::number(&key.name, move |value| measure(key, value), value));
    }
    page.table("design", columns, &findings.designs, "stress.csv");
    page.finish(scenario, &scenario.to_ron(), &command(request))
}

fn command(request: &Request<'_>) -> String {
    let degrees = Vec::from_iter(request.degrees.iter().map(ToString::to_string)).join(",");
    let flags = [
        Some(vary_flags(request.axes) + &request.goal.flags()),
        (!degrees.is_empty()).then(|| format!(" --degrees {degrees}")),
        request.max_loss.map(|loss| format!(" --max-loss {loss}")),
        (request.seeds > 1).then(|| format!(" --seeds {}", request.seeds)),
    ];
    format!("driftline stress scenario.ron{} --out results", String::from_iter(flags.into_iter().flatten()))
}
