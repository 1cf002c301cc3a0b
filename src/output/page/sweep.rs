//! The page of a sweep.

use super::table::{Cell, Column};
use super::writer::Page;
use crate::error::Result;
use crate::experiment::sweep::{Plan, Results};
use crate::output::figure::NARROW;
use crate::output::sweep_verdict::{Remark, Role, SweepVerdict, mark};
use crate::output::{estimate, plain, sweep_figures};
use crate::text::counted;
use crate::warning::Warning;

pub const MAKER: &str = "sweep";
/// The page opens with the answers for this many sets of conditions.
const FIRST_ANSWERS: usize = 2;
/// The most sets of conditions that the page has answers for.
const MOST_ANSWERS: usize = 40;
const MOST_KEYS_PLOTTED: usize = 4;

pub fn write(plan: &Plan, results: &Results, warnings: &[Warning]) -> Result<String> {
    let verdict = SweepVerdict { plan, results };
    let remarks = verdict.remarks();
    let paragraphs: Vec<&[Remark]> = remarks.chunk_by(|_, next| next.role != Role::Answer).collect();
    let opening = |role: Role| -> Vec<String> {
        let remarks = paragraphs.iter().take(FIRST_ANSWERS).copied().flatten();
        remarks.filter(|remark| remark.role == role).map(|remark| plain(&remark.text)).collect()
    };
    let mut answers = opening(Role::Answer);
    if answers.is_empty() {
        answers.push(format!("The scenario has {}.", verdict.figures(0)));
    }
    answers.extend((paragraphs.len() > FIRST_ANSWERS).then(|| "Other conditions follow below.".to_owned()));
    let mut caveats = opening(Role::Warning);
    caveats.dedup();
    let warnings: Vec<Warning> =
        caveats.into_iter().map(Warning::without_remedy).chain(warnings.iter().cloned()).collect();

    let title = format!("{}: a comparison of {}", plan.scenario.short_name(), counted(plan.points, "setting"));
    let mut page = Page::new(MAKER, &title, &answers.join(" "), &warnings, &plan.scenario);
    page.note(&format!(
        "Each setting was run with {}, where a seed fixes whatever is left to chance. A figure is the mean over those, and after ± comes its 95% interval.",
        counted(plan.seeds, "seed")
    ));
    page.explain(&plan.goal);
    page.heading("Curves");
    let keys = plan.goal.keys();
    let chosen = keys.iter().take(MOST_KEYS_PLOTTED).map(|key| sweep_figures::measure(plan, results, key));
    let usual = [
        ("loss_percent", sweep_figures::loss(plan, results)),
        ("messages.total", sweep_figures::messages(plan, results)),
    ];
    let usual =
        usual.into_iter().filter(|(name, _)| keys.iter().all(|key| key.name != *name)).map(|(_, figure)| figure);
    page.figures(chosen.chain(usual).map(|figure| figure.to_svg(NARROW)));
    page.heading("Every setting");
    for paragraph in paragraphs.iter().take(MOST_ANSWERS) {
        page.paragraph(&Vec::from_iter(paragraph.iter().map(|remark| plain(&remark.text))).join(" "));
    }
    if paragraphs.len() > MOST_ANSWERS {
        page.note(&format!(
            "The verdicts for {} more conditions are left out. summary.csv has them.",
            paragraphs.len() - MOST_ANSWERS
        ));
    }
    page.table("setting", columns(plan, results), &Vec::from_iter(0..plan.points), "summary.csv");
    let command = format!("driftline sweep scenario.ron{} --out results", plan.goal.flags());
    Ok(page.finish(&plan.scenario, &plan.to_ron()?, &command))
}

fn columns<'a>(plan: &'a Plan, results: &'a Results) -> Vec<Column<'a, usize>> {
    let mut columns = Vec::new();
    for (at, axis) in plan.axes.iter().enumerate() {
        let numbers = axis.quantities().map(|(numbers, _)| numbers);
        columns.push(Column::new(&axis.path, move |&point: &usize| {
            let choice = plan.choice(point, at);
            let label = axis.label(plan.choice(point, at));
            numbers.as_ref().map_or(Cell::Text(label.clone()), |numbers| Cell::Number(numbers[choice], label))
        }));
    }
    let point = |at: &usize| &results.points[*at];
    columns.push(Column::text("Verdict", move |at| mark(plan, point(at), point(at).against_best, results.designs())));
    for key in plan.goal.keys() {
        columns.push(Column::estimate(
            &key.name,
            move |one| estimate(key, one),
            move |at| point(at).measures[&key.name],
        ));
    }
    let loss = if results.has_reads() { "Bad reads, %" } else { "Loss, %" };
    columns.extend([
        Column::estimate(loss, |one| one.to_string(), move |at| point(at).loss_percent),
        Column::estimate("Messages", |one| one.to_string(), move |at| point(at).messages),
    ]);
    if plan.goal.keys().iter().all(|key| key.name != "bytes.total") {
        columns.push(Column::estimate("Bytes", |one| one.to_string(), move |at| point(at).bytes));
    }
    columns
}
