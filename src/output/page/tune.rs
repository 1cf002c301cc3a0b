//! The page of `tune`.

use super::table::Column;
use super::writer::Page;
use crate::experiment::tune::{Design, Finalist, Request, Tuning};
use crate::output::figure::NARROW;
use crate::output::tune_summary::{
    Check, Finding, RIVALS_RULED_OUT, aim, checks, describe, figures, further_keys, has_better_looking_rivals, mark,
    warnings_of_winner,
};
use crate::output::{measure, tune_figure};
use crate::scenario::Scenario;
use crate::text::{bytes, counted, fidelity, grouped, rounded, shell_word, span};
use crate::warning::Warning;

pub fn write(maker: &str, scenario: &Scenario, request: &Request<'_>, tuning: &Tuning, warnings: &[Warning]) -> String {
    let winner = &tuning.winner;
    let aim = aim(tuning);
    let design = if winner.set.is_empty() { "the scenario as given".to_owned() } else { describe(&winner.set, tuning) };
    let answer = match tuning.met {
        true => format!("The design with {aim} is {design}. Its fidelity is {}.", figures(winner, tuning)),
        false => format!(
            "The goal, {aim}, is out of reach. Nearest is {design}, with a fidelity of {}.",
            figures(winner, tuning)
        ),
    };
    let checks = checks(tuning);
    let sentence = |check: &Check| format!("{} {}", check.finding, check.detail);
    let stays_deaf = tuning.finalists.first().is_some_and(|first| !first.in_a_crash.recovers);
    let found = [
        stays_deaf.then(|| "If a source crashes, this design never hears from it again".to_owned()),
        Some(format!(
            "The search tried {} of {}, so a better one may exist",
            grouped(tuning.runs as u64),
            counted(tuning.designs, "design")
        )),
    ];
    let unconfirmed =
        checks.iter().filter(|check| matches!(check.finding, Finding::Misses | Finding::Untested)).map(sentence);
    let warnings: Vec<Warning> = warnings_of_winner(tuning, scenario.spec())
        .into_iter()
        .chain(unconfirmed.map(Warning::without_remedy))
        .chain(warnings.iter().cloned())
        .chain(found.into_iter().flatten().map(Warning::without_remedy))
        .collect();

    let mut page =
        Page::new(maker, &format!("{}: the best design", scenario.short_name()), &answer, &warnings, scenario);
    page.explain(&tuning.goal);
    page.facts([
        ("Fidelity", "fidelity_percent", Some(fidelity(winner.score.fidelity_percent))),
        ("Messages", "messages", Some(grouped(winner.score.messages))),
        ("Bytes", "bytes", Some(bytes(winner.score.bytes as f64))),
    ]);
    page.paragraph(&format!(
        "The scenario as given, called yours below, has a fidelity of {}.",
        figures(&tuning.own, tuning)
    ));
    checks.iter().for_each(|check| page.paragraph(&sentence(check)));
    if has_better_looking_rivals(tuning) {
        page.paragraph(RIVALS_RULED_OUT);
    }
    if !winner.set.is_empty() {
        page.heading("What to change");
        let columns = vec![
            Column::text("Field", |set: &(String, String)| set.0.clone()),
            Column::text("Value", |set: &(String, String)| set.1.clone()),
        ];
        page.table("change", columns, &winner.set, "The saved scenario");
        page.note("Headroom scales the tolerance that nodes aim for. A batch gathers updates for that long, and sends them as one.");
    }
    page.heading("The frontier");
    page.figures([tune_figure::frontier(scenario.short_name(), tuning).to_svg(NARROW)]);
    page.table("design", columns(tuning, |design| design), &tuning.frontier, "The output of --json");
    page.heading("The finalists");
    page.note(&format!("Each was also run with its sources down for {}, halfway through.", span(tuning.crash_s)));
    let mut columns = columns(tuning, |finalist: &Finalist| &finalist.design);
    columns.extend([
        Column::number("Fidelity in a crash", fidelity, |one: &Finalist| Some(one.in_a_crash.fidelity_percent)),
        Column::text("Afterwards", |one: &Finalist| {
            if one.in_a_crash.recovers { "recovers" } else { "stays deaf" }.to_owned()
        }),
    ]);
    page.table("finalist", columns, &tuning.finalists, "The output of --json");
    page.finish(scenario, &scenario.to_ron(), &command(request))
}

fn columns<'a, T: 'a>(tuning: &'a Tuning, design: fn(&T) -> &Design) -> Vec<Column<'a, T>> {
    let mut columns = vec![
        Column::text("Design", move |row| describe(&design(row).set, tuning)),
        Column::text("Verdict", move |row| mark(design(row), tuning)),
        Column::number("Fidelity", fidelity, move |row| Some(design(row).score.fidelity_percent)),
        Column::number("Messages", rounded, move |row| Some(design(row).score.messages as f64)),
        Column::number("Bytes", bytes, move |row| Some(design(row).score.bytes as f64)),
    ];
    for key in further_keys(tuning) {
        columns.push(Column::number(
            &key.name,
            move |value| measure(key, value),
            move |row| design(row).measures.get(&key.name).copied(),
        ));
    }
    columns
}

fn command(request: &Request<'_>) -> String {
    let flags = [
        request.min_fidelity.map(|percent| format!(" --min-fidelity {percent}")),
        request.max_messages.map(|budget| format!(" --max-messages {budget}")),
        Some(request.goal.flags()),
        (!request.without.is_empty()).then(|| format!(" --without {}", shell_word(&request.without.join(",")))),
        request.ignores_crashes.then(|| " --ignore-crashes".to_owned()),
    ];
    format!("driftline tune scenario.ron{} --out results/best.ron", String::from_iter(flags.into_iter().flatten()))
}
