//! A design's score, and the ranking of two scores.

use std::cmp::Ordering;

use serde::Serialize;

use crate::experiment::goal::{Goal, Key, Objective, Requirement};
use crate::measure::kinds;
use crate::measure::mean;
use crate::measure::report::Report;
use crate::scenario::World;

const MESSAGES: &str = "messages.total";
const FIDELITY: &str = "fidelity_percent";

/// The form of the goal, which decides how to search. The first two forms assume that more messages buy more fidelity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    MinFidelity(f64),
    MaxMessages(f64),
    Keyed,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Score {
    pub fidelity_percent: f64,
    pub messages: u64,
    pub bytes: u64,
    /// For [`Target::Keyed`]: how far the design is from meeting the requirements.
    #[serde(skip)]
    pub shortfall: f64,
    /// For [`Target::Keyed`]: the two measures of the frontier as costs, where less is better.
    #[serde(skip)]
    pub costs: [f64; 2],
}

/// The least of three mean fidelities: of the copies, of the queries and of the groups. A proxy with readers is judged
/// by its reads.
pub fn judged_fidelity(report: &Report) -> f64 {
    let answers = [
        mean(report.queries.iter().map(|query| query.fidelity_percent)),
        mean(report.groups.iter().map(|group| group.fidelity_percent)),
    ];
    answers.into_iter().flatten().fold(100.0 - report.judged_loss_percent(), f64::min)
}

fn fidelity_key(world: &World) -> Key {
    let is_plain = !world.has_readers() && world.nodes.iter().all(|node| node.queries.len() + node.groups.len() == 0);
    let (name, kind) =
        if is_plain { (FIDELITY, &kinds::FIDELITY) } else { ("judged_fidelity_percent", &kinds::JUDGED_FIDELITY) };
    Key::derived(name, kind, judged_fidelity)
}

/// `goal` with the short forms written out, and with a default objective. The default is the best fidelity if only
/// traffic is limited, and otherwise the fewest messages.
pub fn complete(goal: &Goal, min_fidelity: Option<f64>, max_messages: Option<f64>, world: &World) -> Goal {
    let short_forms = [
        min_fidelity.map(|bound| Requirement { key: fidelity_key(world), at_least: true, bound }),
        max_messages.map(|bound| Requirement { key: Key::new(MESSAGES), at_least: false, bound }),
    ];
    let requirements: Vec<Requirement> = short_forms.into_iter().flatten().chain(goal.requirements.clone()).collect();
    let is_budget = |one: &Requirement| [MESSAGES, "bytes.total"].contains(&&*one.key.name) && !one.at_least;
    let usual = match requirements.iter().all(is_budget) {
        true => Objective { key: fidelity_key(world), maximize: true },
        false => Objective { key: Key::new(MESSAGES), maximize: false },
    };
    Goal { objective: Some(goal.objective.clone().unwrap_or(usual)), requirements }
}

/// The two measures of [`Target::costs`]: usually the objective, and the measure that it is traded against.
pub fn axes(goal: &Goal, world: &World) -> [Objective; 2] {
    let messages = Objective { key: Key::new(MESSAGES), maximize: false };
    let fidelity = Objective { key: fidelity_key(world), maximize: true };
    if Target::of(goal, world) != Target::Keyed {
        return [messages, fidelity];
    }
    let objective = goal.objective.clone().unwrap_or(messages.clone());
    let other = match goal.requirements.iter().find(|one| one.key.name != objective.key.name) {
        Some(one) => Objective { key: one.key.clone(), maximize: one.at_least },
        None if objective.key.is_freshness() => messages,
        None => fidelity,
    };
    [objective, other]
}

impl Target {
    pub fn of(goal: &Goal, world: &World) -> Self {
        let Some(objective) = &goal.objective else { return Self::Keyed };
        let [Requirement { key, at_least, bound }] = &goal.requirements[..] else { return Self::Keyed };
        let judged = fidelity_key(world).name;
        let is_fidelity = |key: &Key, more: bool| more && key.name == judged;
        let is_loss = |key: &Key, more: bool| !more && key.name == "loss_percent" && judged == FIDELITY;
        let wants_fewest = objective.key.name == MESSAGES && !objective.maximize;
        let wants_freshest =
            is_fidelity(&objective.key, objective.maximize) || is_loss(&objective.key, objective.maximize);
        match key {
            key if wants_fewest && is_fidelity(key, *at_least) => Self::MinFidelity(*bound),
            key if wants_fewest && is_loss(key, *at_least) => Self::MinFidelity(100.0 - bound),
            key if wants_freshest && key.name == MESSAGES && !at_least => Self::MaxMessages(*bound),
            _ => Self::Keyed,
        }
    }

    pub fn is_met(self, score: Score) -> bool {
        match self {
            Self::MinFidelity(percent) => score.fidelity_percent >= percent,
            Self::MaxMessages(budget) => score.messages as f64 <= budget,
            Self::Keyed => score.shortfall == 0.0,
        }
    }

    /// The two measures that are traded, as costs where less is better.
    pub fn costs(self, score: Score) -> [f64; 2] {
        if self == Self::Keyed { score.costs } else { [score.messages as f64, -score.fidelity_percent] }
    }

    /// Orders two scores with the better first. Of two scores that miss the goal, the nearer is better.
    pub fn rank(self, a: Score, b: Score) -> Ordering {
        let cheaper = a.messages.cmp(&b.messages);
        let fresher = b.fidelity_percent.total_cmp(&a.fidelity_percent);
        if self == Self::Keyed {
            return a
                .shortfall
                .total_cmp(&b.shortfall)
                .then(a.costs[0].total_cmp(&b.costs[0]))
                .then(fresher)
                .then(cheaper);
        }
        let by_cost = matches!(self, Self::MinFidelity(_)) == self.is_met(a);
        self.is_met(b).cmp(&self.is_met(a)).then(if by_cost { cheaper.then(fresher) } else { fresher.then(cheaper) })
    }

    /// Whether `a` would be better than `b` if both met the goal.
    pub fn would_prefer(self, a: Score, b: Score) -> bool {
        let any = match self {
            Self::MinFidelity(_) => Self::MinFidelity(0.0),
            Self::MaxMessages(_) => Self::MaxMessages(f64::INFINITY),
            Self::Keyed => self,
        };
        any.rank(Score { shortfall: 0.0, ..a }, Score { shortfall: 0.0, ..b }).is_lt()
    }

    /// Whether the best step of a line lies at or below a step with this score.
    pub fn calls_for_less(self, score: Score) -> bool {
        self.is_met(score) == matches!(self, Self::MinFidelity(_))
    }
}
