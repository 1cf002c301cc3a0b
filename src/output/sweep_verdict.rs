//! Which point of a sweep is best, and how sure that is, in words.

use std::fmt::{self, Display, Formatter};

use super::{ALERT, BOLD, BY_READS, estimate};
use crate::experiment::sweep::{Comparison, Contest, Plan, Point, Results, SAME_WITHIN, Verdict};
use crate::notation::Degree;
use crate::scenario::spec::{Lela, Overlay};
use crate::text::{counted, printable, rounded};

/// At most this many points are named in one sentence.
const NAMED: usize = 8;
const FORMULA: &str = "The formula of `degree: \"auto\"` (mean delay / send cost / `interested`)";

/// A paragraph for each set of conditions, whose first line is its answer.
pub struct SweepVerdict<'a> {
    pub plan: &'a Plan,
    pub results: &'a Results,
}

/// A word on `point`, which was compared with so many `rivals`, itself among them.
pub fn mark(plan: &Plan, point: &Point, comparison: Option<Comparison>, rivals: usize) -> String {
    let word = match comparison.map(|comparison| comparison.verdict) {
        _ if point.runs < plan.seeds => return counted(point.runs, "run"),
        _ if !point.met => "misses",
        Some(Verdict::Best) if rivals > 1 => "best",
        Some(Verdict::AboutTheSame) => "same",
        Some(Verdict::TooFewSeeds) if plan.seeds > 1 => "unsure",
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
        let Self { plan, results } = *self;
        match (plan.points, results.designs(), plan.goal.requirements.is_empty()) {
            (1, _, true) => return Ok(()),
            (_, 1, true) => writeln!(f, "\n  Only conditions were varied, so there is no design to call best.")?,
            (_, 1, false) => {
                self.without_rivals(f)?;
                if plan.goal.objective.is_some() && plan.points > 1 {
                    writeln!(f, "  Only conditions were varied, so there is no design to call best.")?;
                }
            }
            _ => results.best_by_condition.iter().try_for_each(|contest| self.contest(contest, f))?,
        }
        if results.has_reads() && plan.goal.objective.is_none() {
            writeln!(f, "  {BY_READS}")?;
        }
        let spec = plan.scenario.spec();
        let is_auto = matches!(spec.overlay, Overlay::Lela(Lela { degree: Degree::Auto, .. }));
        let has_degrees = is_auto || plan.axes.iter().any(|axis| axis.path == "overlay.degree");
        match results.auto_degree.filter(|_| has_degrees && !spec.repositories.is_empty()) {
            Some((least, most)) if least == most => writeln!(f, "  {FORMULA} picks degree {least}."),
            Some((least, most)) => {
                writeln!(f, "  {FORMULA} picks {least} to {most}, depending on the run.")
            }
            None => Ok(()),
        }
    }
}

impl SweepVerdict<'_> {
    fn design(&self, point: usize) -> String {
        printable(&self.plan.describe(point, |axis| !self.results.conditions[axis])).into_owned()
    }

    /// `a loss of 1%`, or the figures of the goal.
    pub fn figures(&self, point: usize) -> String {
        let (goal, point) = (&self.plan.goal, &self.results.points[point]);
        let loss = goal.objective.is_none().then(|| format!("a loss of {}%", point.loss_percent));
        let measures = goal
            .keys()
            .into_iter()
            .map(|key| format!("{} {}", printable(&key.name), estimate(key, point.measures[&key.name])));
        Vec::from_iter(loss.into_iter().chain(measures)).join(" and ")
    }

    fn without_rivals(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { plan, results } = *self;
        let met = (0..plan.points).filter(|&at| results.points[at].met);
        match Vec::from_iter(met.map(|at| printable(&plan.describe(at, |_| true)).into_owned())) {
            none if none.is_empty() => self.none_meets("", results.nearest, f),
            some => {
                writeln!(f, "\n  {} holds for {BOLD}{}{BOLD:#}.", plan.goal.conditions(), sentence(some.into_iter()))
            }
        }
    }

    fn none_meets(&self, condition: &str, nearest: Option<usize>, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "\n  {ALERT}No point{condition} meets {}.{ALERT:#}", self.plan.goal.conditions())?;
        match nearest {
            Some(at) => {
                let point = printable(&self.plan.describe(at, |_| true)).into_owned();
                writeln!(f, " The nearest is {BOLD}{point}{BOLD:#}, with {}.", self.figures(at))
            }
            None => writeln!(f, " None has a value for all of that in every run, so none is nearest."),
        }
    }

    /// The best of one contest, and how sure that is.
    fn contest(&self, contest: &Contest, f: &mut Formatter<'_>) -> fmt::Result {
        let (&Self { plan, results }, goal) = (self, &self.plan.goal);
        let condition = match results.conditions.contains(&true) {
            true => format!(" at {}", printable(&plan.describe(contest.points[0], |axis| results.conditions[axis]))),
            false => String::new(),
        };
        let points = || contest.points.iter().map(|&at| &results.points[at]);
        let best = match (contest.best, &goal.objective) {
            (Some(best), _) => best,
            _ if points().all(|point| point.runs == 0) => return Ok(()),
            (None, Some(objective)) if points().any(|point| point.met) => {
                let key = printable(&objective.key.name);
                return writeln!(
                    f,
                    "\n  There is no best{condition}: no design that qualifies has a value for {key} in every run."
                );
            }
            _ => return self.none_meets(&condition, contest.nearest, f),
        };
        let aim = goal.objective.as_ref().map_or_else(String::new, |objective| format!(" by {objective}"));
        let within = if goal.requirements.is_empty() { String::new() } else { format!(" where {}", goal.conditions()) };
        writeln!(
            f,
            "\n  Best{condition}{aim}{within}: {BOLD}{}{BOLD:#}, with {}.",
            self.design(best),
            self.figures(best)
        )?;
        let Point { seeds_met, runs, .. } = results.points[best];
        if seeds_met < runs {
            writeln!(
                f,
                "  {ALERT}Its means meet the requirements, but only {seeds_met} of its {runs} runs do.{ALERT:#}"
            )?;
            if let Some(safe) = contest.best_on_all_seeds {
                writeln!(
                    f,
                    "  The best that holds in every run is {}, with {}.",
                    self.design(safe),
                    self.figures(safe)
                )?;
            }
        }
        if plan.seeds == 1 {
            return writeln!(f, "  One seed is too few to say whether that is chance.");
        }
        let rivals = |verdict: Verdict| {
            let compared = contest.points.iter().filter_map(|&at| Some((at, results.points[at].against_best?)));
            compared.filter(|(_, comparison)| comparison.verdict == verdict).collect::<Vec<_>>()
        };
        let (same, unsure) = (rivals(Verdict::AboutTheSame), rivals(Verdict::TooFewSeeds));
        if !same.is_empty() {
            let names = sentence(same.iter().map(|&(at, _)| self.design(at)));
            writeln!(f, "  About the same, within {:.0}%: {names}.", (SAME_WITHIN - 1.0) * 100.0)?;
        }
        let (worse, fault) = if goal.objective.is_some() { ("is worse", "as bad") } else { ("loses more", "the loss") };
        if !unsure.is_empty() {
            let times = |one: Comparison| {
                one.ratio_ci95.map_or_else(|| rounded(one.ratio), |ends| ends.map(rounded).join(" to "))
            };
            let names =
                sentence(unsure.iter().map(|&(at, one)| format!("{} ({} times {fault})", self.design(at), times(one))));
            writeln!(f, "  Too few seeds to say: {names}.")?;
        }
        if !rivals(Verdict::Worse).is_empty() {
            let among = if goal.requirements.is_empty() { "" } else { " that qualifies" };
            writeln!(f, "  Every other design{among} {worse}, by a paired t-test on ratios at 95%.")?;
        }
        Ok(())
    }
}

fn sentence(names: impl ExactSizeIterator<Item = String>) -> String {
    let more = names.len().saturating_sub(NAMED);
    names.take(NAMED).chain((more > 0).then(|| format!("and {more} more"))).collect::<Vec<_>>().join("; ")
}
