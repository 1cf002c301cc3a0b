//! Every combination of some fields' values, replicated over seeds.

mod comparison;
mod folder;
mod packing;
mod plan;
mod record;
mod results;

pub use comparison::{Comparison, Ranking, SAME_WITHIN};
pub use folder::{Folder, SCENARIO};
pub use plan::Plan;
pub use record::{Record, metric_names};
pub use results::{Contest, Point, Results, as_json};

use super::Pool;
use crate::error::Result;
use crate::sorting::Arrange;
use crate::warning::Warning;

/// Shard number `index` of `count`, counted from 1.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

impl Shard {
    pub const ALL: Self = Self { index: 1, count: 1 };
}

/// Receives each run as it ends, with its packed report.
pub type Save<'a> = &'a mut dyn FnMut(usize, &Record, Option<String>) -> Result<()>;

/// Does the runs of `shard` that `records` lacks. A failed run stays missing, and the other runs go on.
///
/// Returns one warning for each failed run. `known_warnings` have already been shown, and are not recorded again.
pub fn fill(
    plan: &Plan,
    known_warnings: &[Warning],
    shard: Shard,
    records: &mut [Option<Record>],
    pool: &Pool,
    mut save: Option<Save<'_>>,
) -> Result<Vec<Warning>> {
    let missing: Vec<usize> =
        (shard.index - 1..plan.runs()).step_by(shard.count).filter(|&run| records[run].is_none()).collect();
    let mut failures = Vec::new();
    let is_saved = save.is_some();
    let work = |task: usize| {
        let report = pool.run(&plan.scenario_of_run(missing[task])?)?;
        Ok((Record::new(&report, &plan.goal, known_warnings), is_saved.then(|| packing::pack(&report)).flatten()))
    };
    pool.each(missing.len(), work, |task, result| {
        let run = missing[task];
        match result {
            Ok((record, report)) => {
                let record = records[run].insert(record);
                return save.as_mut().map_or(Ok(()), |save| save(run, record, report));
            }
            Err(error) => failures.push((run, error)),
        }
        Ok(())
    })?;
    failures.arrange_by_key(|(run, _)| *run);
    let describe = |(run, error): (usize, crate::Error)| {
        let (point, replication) = plan.split(run);
        let remedy = if error.is_out_of_memory() { error.remedy().map(str::to_owned) } else { None };
        let finding =
            format!("run {} of {} failed: {}", replication + 1, plan.describe(point, |_| true), error.cause());
        Warning { subject: None, finding, remedy }
    };
    Ok(failures.into_iter().map(describe).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scenario;
    use crate::scenario::Axis;

    #[test]
    fn a_failed_run_is_reported_and_the_rest_go_on() {
        let axis = Axis::parse("repositories.far.parent", "origin,nobody,near").unwrap();
        let plan = Plan::new(Scenario::load("missed-update").unwrap(), vec![axis], Some(1)).unwrap();
        let mut records = vec![None; 3];
        let failures =
            fill(&plan, &[], Shard::ALL, &mut records, &Pool::new(Some(1), Default::default()), None).unwrap();
        let finding = "run 1 of repositories.far.parent=nobody failed: unknown parent `nobody`";
        assert_eq!(failures, [Warning::without_remedy(finding)]);
        assert_eq!(Results::new(&plan, &records).points.iter().map(|point| point.runs).collect::<Vec<_>>(), [1, 0, 1]);
    }
}
