//! The verdict of a sweep: which point is best, and how certain that is.

use std::fmt::{self, Display, Formatter};

use super::{ALERT, BOLD, BY_READS, estimate};
use crate::experiment::sweep::{Comparison, Contest, Plan, Point, Ranking, Results, SAME_WITHIN};
use crate::notation::Degree;
use crate::scenario::spec::{Lela, Overlay};
use crate::text::{counted, printable, rounded};

/// At most this many points are named in one sentence.
const NAMED: usize = 8;
const NO_DESIGNS: &str = "Only conditions were varied, so there is no design to call best.";
const FORMULA: &str = "The formula of `degree: \"auto\"` (mean delay / send cost / `interested`)";

/// The purpose of one sentence of the verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The answer for one set of conditions, which starts a paragraph.
    Answer,
    /// A reason not to trust that answer.
    Warning,
    Detail,
}

pub struct Remark {
    pub role: Role,
    /// The sentence, with the terminal's styles.
    pub text: String,
}

fn remark(role: Role, text: impl Into<String>) -> Remark {
    Remark { role, text: text.into() }
}

pub struct SweepVerdict<'a> {
    pub plan: &'a Plan,
    pub results: &'a Results,
}

/// The mark beside `point` in a table. `rivals` is the count of points in the comparison, including `point`.
pub fn mark(plan: &Plan, point: &Point, comparison: Option<Comparison>, rivals: usize) -> String {
    let word = match comparison.map(|comparison| comparison.verdict) {
        _ if point.runs < plan.seeds => return counted(point.runs, "run"),
        _ if !point.met => "misses",
        Some(Ranking::Best) if rivals > 1 => "best",
        Some(Ranking::AboutTheSame) => "same",
        Some(Ranking::TooFewSeeds) if plan.seeds > 1 => "unsure",
        _ if !plan.goal.requirements.is_empty() => "meets",
        _ => "",
    };
    match point.seeds_met {
        seeds if (1..point.runs).contains(&seeds) => format!("{word} (holds on {seeds} of {})", point.runs),
        _ => word.to_owned(),
    }
}

impl Display for SweepVerdict<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for Remark { role, text } in self.remarks() {
            if role == Role::Answer {
                writeln!(f)?;
            }
            writeln!(f, "  {text}")?;
        }
        Ok(())
    }
}

impl SweepVerdict<'_> {
    pub fn remarks(&self) -> Vec<Remark> {
        let Self { plan, results } = *self;
        let mut remarks = Vec::new();
        match (plan.points, results.designs(), plan.goal.requirements.is_empty()) {
            (1, _, true) => return remarks,
            (_, 1, true) => remarks.push(remark(Role::Answer, NO_DESIGNS)),
            (_, 1, false) => {
                remarks.push(self.without_rivals());
                if plan.goal.objective.is_some() && plan.points > 1 {
                    remarks.push(remark(Role::Detail, NO_DESIGNS));
                }
            }
            _ => remarks.extend(results.best_by_condition.iter().flat_map(|contest| self.contest(contest))),
        }
        if results.has_reads() && plan.goal.objective.is_none() {
            remarks.push(remark(Role::Detail, BY_READS));
        }
        remarks.extend(self.automatic_degree());
        remarks
    }

    fn automatic_degree(&self) -> Option<Remark> {
        let spec = self.plan.scenario.spec();
        let is_auto = matches!(spec.overlay, Overlay::Lela(Lela { degree: Degree::Auto, .. }));
        let has_degrees = is_auto || self.plan.axes.iter().any(|axis| axis.path == "overlay.degree");
        if !has_degrees || spec.repositories.is_empty() {
            return None;
        }
        let text = match self.results.auto_degree? {
            (least, most) if least == most => format!("{FORMULA} picks degree {least}."),
            (least, most) => format!("{FORMULA} picks {least} to {most}, depending on the run."),
        };
        Some(remark(Role::Detail, text))
    }

    fn design(&self, point: usize) -> String {
        printable(&self.plan.describe(point, |axis| !self.results.conditions[axis])).into_owned()
    }

    /// The point's figures in words: its loss, or the goal's keys.
    pub fn figures(&self, point: usize) -> String {
        let goal = &self.plan.goal;
        let point = &self.results.points[point];
        let loss = goal.objective.is_none().then(|| format!("a loss of {}%", point.loss_percent));
        let measures = goal
            .keys()
            .into_iter()
            .map(|key| format!("{} {}", printable(&key.name), estimate(key, point.measures[&key.name])));
        Vec::from_iter(loss.into_iter().chain(measures)).join(" and ")
    }

    fn without_rivals(&self) -> Remark {
        let Self { plan, results } = *self;
        let met = (0..plan.points).filter(|&at| results.points[at].met);
        let names = Vec::from_iter(met.map(|at| printable(&plan.describe(at, |_| true)).into_owned()));
        if names.is_empty() {
            return self.none_meets("", results.nearest);
        }
        remark(
            Role::Answer,
            format!("{} holds for {BOLD}{}{BOLD:#}.", plan.goal.conditions(), sentence(names.into_iter())),
        )
    }

    fn none_meets(&self, condition: &str, nearest: Option<usize>) -> Remark {
        let nearest = match nearest {
            Some(at) => {
                let point = printable(&self.plan.describe(at, |_| true)).into_owned();
                format!("The nearest is {BOLD}{point}{BOLD:#}, with {}.", self.figures(at))
            }
            None => "None has a value for all of that in every run, so none is nearest.".to_owned(),
        };
        remark(
            Role::Answer,
            format!("{ALERT}No point{condition} meets {}.{ALERT:#} {nearest}", self.plan.goal.conditions()),
        )
    }

    /// The best point of one contest, and how certain that is.
    fn contest(&self, contest: &Contest) -> Vec<Remark> {
        let Self { plan, results } = *self;
        let goal = &plan.goal;
        let condition = match results.conditions.contains(&true) {
            true => format!(" at {}", printable(&plan.describe(contest.points[0], |axis| results.conditions[axis]))),
            false => String::new(),
        };
        let points = || contest.points.iter().map(|&at| &results.points[at]);
        let best = match (contest.best, &goal.objective) {
            (Some(best), _) => best,
            _ if points().all(|point| point.runs == 0) => return Vec::new(),
            (None, Some(objective)) if points().any(|point| point.met) => {
                let key = printable(&objective.key.name);
                let text = format!(
                    "There is no best{condition}: no design that qualifies has a value for {key} in every run."
                );
                return vec![remark(Role::Answer, text)];
            }
            _ => return vec![self.none_meets(&condition, contest.nearest)],
        };
        let aim = goal.objective.as_ref().map_or_else(String::new, |objective| format!(" by {objective}"));
        let within = if goal.requirements.is_empty() { String::new() } else { format!(" where {}", goal.conditions()) };
        let answer =
            format!("Best{condition}{aim}{within}: {BOLD}{}{BOLD:#}, with {}.", self.design(best), self.figures(best));
        let mut remarks = vec![remark(Role::Answer, answer)];
        let Point { seeds_met, runs, .. } = results.points[best];
        if seeds_met < runs {
            let text =
                format!("{ALERT}Its means meet the requirements, but only {seeds_met} of its {runs} runs do.{ALERT:#}");
            remarks.push(remark(Role::Warning, text));
            if let Some(safe) = contest.best_on_all_seeds {
                let text =
                    format!("The best that holds in every run is {}, with {}.", self.design(safe), self.figures(safe));
                remarks.push(remark(Role::Detail, text));
            }
        }
        remarks.extend(self.rivals(contest));
        remarks
    }

    /// How the other designs of a contest compare with the best.
    fn rivals(&self, contest: &Contest) -> Vec<Remark> {
        let goal = &self.plan.goal;
        if self.plan.seeds == 1 {
            return vec![remark(Role::Warning, "One seed is too few to say whether that is chance.")];
        }
        let rivals = |verdict: Ranking| {
            let compared = contest.points.iter().filter_map(|&at| Some((at, self.results.points[at].against_best?)));
            compared.filter(|(_, comparison)| comparison.verdict == verdict).collect::<Vec<_>>()
        };
        let mut remarks = Vec::new();
        let same = rivals(Ranking::AboutTheSame);
        if !same.is_empty() {
            let names = sentence(same.iter().map(|&(at, _)| self.design(at)));
            remarks.push(remark(
                Role::Detail,
                format!("About the same, within {:.0}%: {names}.", (SAME_WITHIN - 1.0) * 100.0),
            ));
        }
        let (worse, fault) = if goal.objective.is_some() { ("is worse", "as bad") } else { ("loses more", "the loss") };
        let unsure = rivals(Ranking::TooFewSeeds);
        if !unsure.is_empty() {
            let times = |one: Comparison| {
                one.ratio_ci95.map_or_else(|| rounded(one.ratio), |ends| ends.map(rounded).join(" to "))
            };
            let names =
                sentence(unsure.iter().map(|&(at, one)| format!("{} ({} times {fault})", self.design(at), times(one))));
            remarks.push(remark(Role::Warning, format!("Too few seeds to say: {names}.")));
        }
        if !rivals(Ranking::Worse).is_empty() {
            let among = if goal.requirements.is_empty() { "" } else { " that qualifies" };
            remarks.push(remark(
                Role::Detail,
                format!("Every other design{among} {worse}, by a paired t-test on ratios at 95%."),
            ));
        }
        remarks
    }
}

fn sentence(names: impl ExactSizeIterator<Item = String>) -> String {
    let more = names.len().saturating_sub(NAMED);
    names.take(NAMED).chain((more > 0).then(|| format!("and {more} more"))).collect::<Vec<_>>().join("; ")
}
