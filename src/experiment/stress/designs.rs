//! The designs that `stress` compares.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;
use serde_json::Value as Json;

use crate::error::{Error, Result};
use crate::experiment::sweep::{Plan, as_json};
use crate::measure::report::NodeKind;
use crate::scenario::spec::Overlay;
use crate::scenario::{Axis, Scenario, World};

const DEFAULT_DEGREES: [usize; 8] = [1, 2, 4, 6, 10, 20, 50, 100];

/// A degree to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum TestedDegree {
    Adaptive,
    #[serde(untagged)]
    Fixed(usize),
}

impl fmt::Display for TestedDegree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Adaptive => f.write_str("adaptive"),
            Self::Fixed(degree) => degree.fmt(f),
        }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Design {
    /// `None` if degrees are not compared.
    pub degree: Option<TestedDegree>,
    /// The value of each varied field.
    pub set: BTreeMap<String, Json>,
    /// The same settings in words, as `path=value, ...`.
    #[serde(skip)]
    pub settings: String,
    /// The values alone, in words.
    #[serde(skip)]
    pub values: Vec<String>,
    /// The settings that are conditions, in words. Only designs with the same conditions compete.
    #[serde(skip)]
    pub condition: String,
    #[serde(skip)]
    pub scenario: Scenario,
}

impl Design {
    /// The design's name in messages, such as `degree 4` or `filter=Naive, degree 4`.
    pub fn label(&self) -> String {
        match self.degree {
            None if self.set.is_empty() => "the scenario".to_owned(),
            None => self.settings.clone(),
            Some(degree) if self.set.is_empty() => format!("degree {degree}"),
            Some(degree) => format!("{}, degree {degree}", self.settings),
        }
    }
}

/// Every combination of the `axes` and the `asked` degrees. If both are empty, a default range of degrees.
pub fn designs(scenario: &Scenario, world: &World, axes: &[Axis], asked: &[TestedDegree]) -> Result<Vec<Design>> {
    if axes.iter().any(|axis| axis.path == "rate") {
        return Err(Error::input("`rate` is what `stress` searches", "leave it out of `--vary`, or use `sweep`"));
    }
    if !asked.is_empty() && axes.iter().any(|axis| axis.path == "overlay.degree") {
        return Err(Error::input("the degree is varied twice", "leave out `--degrees`"));
    }
    let repositories = world.count(NodeKind::Repository);
    // `PerItem` has no adaptive degree.
    let may_adapt = !matches!(scenario.spec().overlay, Overlay::PerItem(_));
    let fixed = DEFAULT_DEGREES.iter().map(|&degree| TestedDegree::Fixed(degree.min(repositories)));
    let mut degrees: Vec<Option<TestedDegree>> = match asked {
        [] if repositories == 0 || !axes.is_empty() => vec![None],
        [] => fixed.chain(may_adapt.then_some(TestedDegree::Adaptive)).map(Some).collect(),
        given => given.iter().copied().map(Some).collect(),
    };
    degrees.dedup();
    let as_given = Design {
        degree: None,
        set: BTreeMap::new(),
        settings: String::new(),
        values: Vec::new(),
        condition: String::new(),
        scenario: scenario.clone(),
    };
    let mut points = vec![as_given];
    if !axes.is_empty() {
        let plan = Plan::new(scenario.clone(), axes.to_vec(), Some(1))?;
        let point = |point| {
            let set = plan.axes.iter().map(|axis| axis.path.clone()).zip(plan.labels(point).map(as_json)).collect();
            let scenario = plan.scenario_of_point(point)?;
            let is_condition = |axis: usize| scenario.is_condition(&plan.axes[axis].path);
            let condition =
                if (0..plan.axes.len()).any(is_condition) { plan.describe(point, is_condition) } else { String::new() };
            Ok(Design {
                degree: None,
                set,
                settings: plan.describe(point, |_| true),
                values: plan.labels(point).collect(),
                condition,
                scenario,
            })
        };
        points = (0..plan.points).map(point).collect::<Result<_>>()?;
    }
    let mut designs = Vec::new();
    for point in points {
        for &degree in &degrees {
            let mut design = Design { degree, ..point.clone() };
            if let Some(degree) = degree {
                if design.scenario.spec().overlay == Overlay::Direct && repositories > 0 {
                    design.scenario.set("overlay", "Lela()")?;
                }
                design.scenario.set_from("--degrees", "overlay.degree", &degree.to_string())?;
            }
            design.scenario.tie_events_to_traces();
            designs.push(design);
        }
    }
    Ok(designs)
}
