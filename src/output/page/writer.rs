//! The parts that all pages share. Every text that is passed in is escaped here.

use std::fmt::Write;

use super::table::{self, Column};
use crate::experiment::goal::Goal;
use crate::measure::kinds::Unit;
use crate::rules;
use crate::scenario::Scenario;
use crate::scenario::spec::Items;
use crate::text::{clipped, counted, grouped, markup};
use crate::warning::Warning;

const MOST_WARNINGS: usize = 20;
const MOST_CHARACTERS: usize = 2_000;
const MOST_SCENARIO_BYTES: usize = 500_000;
/// The content security policy. The page may fetch nothing, whatever users' text it contains.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";
const INTRODUCTION: &str = "These figures come from driftline, which emulates how copies of changing values are kept \
    up to date over a network. Each value, or item, changes at a source. Other nodes keep copies, each with a tolerance: \
    how far it may be from the source. Fidelity is the share of the time for which copies are within tolerance, and \
    loss is the rest.";

pub struct Page(String);

pub fn opening(maker: &str) -> String {
    format!("<!doctype html>\n<!-- Made by driftline {maker} -->\n")
}

fn escaped(text: &str) -> String {
    markup(&clipped(text, MOST_CHARACTERS))
}

/// `text` with a capital first and a full stop. A first word that is a name or a key keeps its case.
fn sentence(text: &str) -> String {
    let mut characters = text.trim_end_matches('.').chars();
    let is_word = text.split(' ').next().is_some_and(|word| word.chars().all(char::is_alphabetic));
    let first = characters.next().map(|first| if is_word { first.to_ascii_uppercase() } else { first });
    first.into_iter().chain(characters).chain(['.']).collect()
}

/// A warning as an item of a list, with its remedy in italics.
fn list_item(Warning { subject, finding, remedy }: &Warning) -> String {
    let finding = subject.as_ref().map_or(finding.clone(), |subject| format!("{subject}: {finding}"));
    let remedy = remedy.as_ref().map_or_else(String::new, |remedy| format!(" <i>{}</i>", escaped(&sentence(remedy))));
    format!("<li>{}{remedy}\n", escaped(&sentence(&finding)))
}

impl Page {
    pub fn new(maker: &str, title: &str, answer: &str, warnings: &[Warning], scenario: &Scenario) -> Self {
        let title = escaped(title);
        let style = include_str!("page.css");
        let mut html = opening(maker);
        writeln!(
            html,
            "<html lang=en>\n<meta charset=utf-8>\n<meta name=viewport content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=Content-Security-Policy content=\"{POLICY}\">\n<link rel=icon href=\"data:,\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n<h1>{title}</h1>\n<p id=answer>{}</p>",
            escaped(answer)
        )
        .ok();
        let is_generated =
            scenario.spec().sources.iter().any(|source| matches!(source.items, Items::Stocks(_) | Items::Pages(_)));
        let mut items: String = warnings.iter().take(MOST_WARNINGS).map(list_item).collect();
        if warnings.len() > MOST_WARNINGS {
            writeln!(items, "<li>And {} more.", warnings.len() - MOST_WARNINGS).ok();
        }
        if is_generated {
            items += "<li>The changes are generated, not recorded. Real ones come in bursts, which cost more.\n";
        }
        if !items.is_empty() {
            writeln!(html, "<div id=doubts><b>Reasons to doubt this</b><ul>\n{items}</ul></div>").ok();
        }
        let mut page = Self(html);
        page.note(INTRODUCTION);
        page
    }

    pub fn heading(&mut self, text: &str) {
        writeln!(self.0, "<h2>{}</h2>", escaped(text)).ok();
    }

    pub fn paragraph(&mut self, text: &str) {
        writeln!(self.0, "<p>{}</p>", escaped(text)).ok();
    }

    pub fn note(&mut self, text: &str) {
        writeln!(self.0, "<p class=note>{}</p>", escaped(text)).ok();
    }

    /// Adds a note on what each of the goal's keys means.
    pub fn explain(&mut self, goal: &Goal) {
        for key in goal.keys() {
            if let Some(meaning) = key.kind.meaning {
                let percentiles =
                    if key.kind.unit == Unit::Milliseconds { "; p99 is what 99% stay within" } else { "" };
                self.note(&format!("{} measures {meaning}{percentiles}.", key.name));
            }
        }
    }

    /// Adds a grid of facts. Each fact has a label, its key in the JSON results, and its figure if there is one.
    pub fn facts<'a>(&mut self, facts: impl IntoIterator<Item = (&'a str, &'a str, Option<String>)>) {
        self.0 += "<dl class=facts>\n";
        for (label, key, figure) in facts {
            if let Some(figure) = figure {
                writeln!(
                    self.0,
                    "<div><dt>{}<dd data-key=\"{}\">{}</div>",
                    escaped(label),
                    escaped(key),
                    escaped(&figure)
                )
                .ok();
            }
        }
        self.0 += "</dl>\n";
    }

    pub fn figures(&mut self, drawings: impl IntoIterator<Item = String>) {
        writeln!(self.0, "<div class=figures>\n{}</div>", String::from_iter(drawings)).ok();
    }

    /// Adds a table of `rows`, most important first. `noun` names one row. If rows are left out, a note says that
    /// `file` has them all.
    pub fn table<T>(&mut self, noun: &str, columns: Vec<Column<'_, T>>, rows: &[T], file: &str) {
        let (html, shown) = table::write(&format!("{noun}s"), columns, rows);
        if shown < rows.len() {
            let shown = grouped(shown as u64);
            let all = counted(rows.len(), noun);
            self.note(&format!(
                "Only the first {shown} of {all} are listed; the rest are left out. {file} has them all."
            ));
        }
        self.0 += &html;
    }

    /// Ends the page with the scenario, and the `command` that repeats the work from a saved `scenario.ron`.
    pub fn finish(mut self, scenario: &Scenario, ron: &str, command: &str) -> String {
        self.heading("To repeat it");
        let files = if scenario.files().is_empty() { "" } else { " It needs the files that it names." };
        self.paragraph(&format!("Save this scenario as scenario.ron, and run the command below it.{files}"));
        if let custom @ [_, ..] = &rules::named_in(ron)[..] {
            self.paragraph(&format!(
                "In place of driftline, use the program that adds these rules to it: {}.",
                custom.join(", ")
            ));
        }
        let text = ron.lines().map(markup).collect::<Vec<_>>().join("\n");
        if text.len() <= MOST_SCENARIO_BYTES {
            writeln!(self.0, "<pre id=scenario>{text}</pre>").ok();
        } else {
            self.note("The scenario is left out, because it is too long. It was saved beside this page.");
        }
        writeln!(self.0, "<pre id=command>{}</pre>", markup(command)).ok();
        format!("{}<script>\n{}</script>\n", self.0, include_str!("sort.js"))
    }
}
