//! The designs that apply to a scenario. None changes what anyone wants.

use crate::error::{Error, Result};
use crate::experiment::statistics::three_digits;
use crate::measure::report::NodeKind;
use crate::scenario::World;
use crate::scenario::spec::{Overlay, Spec};
use crate::text::{quoted, suggest};
use crate::units::Time;

pub type Overrides = Vec<(String, String)>;

/// What a user can rule out.
pub const OPTIONS: [&str; 23] = [
    "push",
    "poll",
    "headroom",
    "conflate",
    "Lela",
    "PerItem",
    "Direct",
    "Distributed",
    "Centralized",
    "Naive",
    "Unfiltered",
    "Deadband",
    "Periodic",
    "Freshness",
    "Pull",
    "Pap",
    "Diffusion",
    "Limd",
    "StaticPull",
    "PullCea",
    "PushCea",
    "HyCea",
    "SlackBand",
];
/// Designs at proxies that only poll, and that poll and push. The rest only push.
const POLLING: [&str; 7] = ["Periodic", "Freshness", "Pull", "Diffusion", "Limd", "StaticPull", "PullCea"];
const HYBRID: [&str; 5] = ["Pap", "Pop", "Papop", "Papopl", "HyCea"];
/// Neighbouring steps differ by this ratio, which is a few percent in messages.
const RATIO: f64 = 1.05;

/// One design at rising effort: each step should take more messages and lose less.
#[derive(Clone, Debug)]
pub struct Line {
    pub steps: Vec<Overrides>,
}

/// The options that the user has ruled out.
pub struct Bans(Vec<&'static str>);

impl Bans {
    pub fn new(names: &[String]) -> Result<Self> {
        let known = |name: &String| OPTIONS.into_iter().find(|option| option.eq_ignore_ascii_case(name));
        names
            .iter()
            .map(|name| {
                known(name)
                    .ok_or_else(|| Error::input(format!("unknown option {}", quoted(name)), suggest(name, OPTIONS)))
            })
            .collect::<Result<_>>()
            .map(Self)
    }

    /// Whether a value, as a scenario writes it, is allowed.
    fn allow(&self, value: &str) -> bool {
        !self.0.contains(&value.split('(').next().unwrap_or_default())
    }

    fn allow_at_proxy(&self, value: &str) -> bool {
        let name = value.split('(').next().unwrap_or_default();
        let (polls, pushes) = (POLLING.contains(&name) || HYBRID.contains(&name), !POLLING.contains(&name));
        self.allow(value) && (!polls || self.allow("poll")) && (!pushes || self.allow("push"))
    }

    /// Whether the scenario as it stands uses nothing that is ruled out.
    pub fn permit(&self, spec: &Spec) -> bool {
        let protocols =
            spec.proxies.iter().filter(|proxy| proxy.wants.is_some()).map(|proxy| format!("{:?}", proxy.protocol));
        let methods = spec.proxies.iter().flat_map(|proxy| &proxy.queries).map(|query| format!("{:?}", query.method));
        let overlay = spec.repositories.is_empty()
            || (self.allow(&format!("{:?}", spec.overlay)) && self.allow(&format!("{:?}", spec.filter)));
        overlay
            && (!spec.conflate || self.allow("conflate"))
            && protocols.chain(methods).all(|value| self.allow_at_proxy(&value))
    }
}

/// Falling numbers of three digits from `high` to `low`, passing through 1 if that lies between.
fn falling(high: f64, low: f64) -> impl Iterator<Item = f64> + Clone {
    let powers = (low.log(RATIO).ceil() as i32..=high.max(low * RATIO).log(RATIO).floor() as i32).rev();
    powers.map(|power| three_digits(RATIO.powi(power)))
}

fn set(path: &str, value: impl ToString) -> (String, String) {
    (path.to_owned(), value.to_string())
}

fn headrooms(bans: &Bans) -> Vec<f64> {
    if bans.allow("headroom") { falling(8.0, 0.125).collect() } else { vec![1.0] }
}

/// The lines for each part of the scenario that can be tuned: overlay, proxies and queries.
pub fn parts(spec: &Spec, world: &World, bans: &Bans) -> Vec<Vec<Line>> {
    // The quickest polling tried makes a few million messages.
    let taps: usize =
        world.nodes.iter().filter_map(|node| node.role.client.as_ref()).map(|client| client.leads().count()).sum();
    let (slowest, quickest) = (world.end.secs() / 2.0, (world.end.secs() * taps.max(20) as f64 / 1e6).max(1e-6));
    let periods = || falling(slowest, quickest).map(|seconds| format!("\"{}\"", Time::from_secs_f64(seconds)));
    let ttr_min = format!(
        "ttr_min: \"{}\"",
        Time::from_secs_f64(falling(slowest, quickest).last().unwrap_or(1.0)).min(Time::SECOND)
    );
    let by_period = |start: &str| {
        periods().map(|period| (format!("{start}{period})"), None)).collect::<Vec<(String, Option<f64>)>>()
    };
    let by_number =
        |start: &str, high, low| falling(high, low).map(|number| (format!("{start}{number})"), None)).collect();
    let by_headroom =
        |value: &str| headrooms(bans).into_iter().map(|headroom| (value.to_owned(), Some(headroom))).collect();
    let lines = |paths: Vec<String>, choices: Vec<Vec<(String, Option<f64>)>>| {
        let step = |(value, headroom): &(String, Option<f64>)| {
            paths
                .iter()
                .map(|path| set(path, value))
                .chain(headroom.map(|headroom| set("headroom", headroom)))
                .collect()
        };
        let allowed = choices
            .iter()
            .filter(|steps| !paths.is_empty() && steps.first().is_some_and(|step| bans.allow_at_proxy(&step.0)));
        allowed.map(|steps| Line { steps: steps.iter().map(step).collect() }).collect()
    };

    let keepers = spec
        .proxies
        .iter()
        .filter(|proxy| proxy.wants.is_some() || (proxy.queries.is_empty() && proxy.groups.is_empty()));
    let protocols = vec![
        by_headroom("Push()"),
        by_number(
            &format!("Diffusion({ttr_min}, ttr_max: \"{}\", k: ", Time::from_secs(slowest.ceil() as i64)),
            slowest * 100.0,
            quickest / 100.0,
        ),
        by_period("Periodic(every: "),
        by_number("Limd(l: ", 1.0, 0.005),
        by_headroom("Pap(ttr_max: \"10m\")"),
        by_period(&format!("Pull({ttr_min}, ttr_max: ")),
        by_number(&format!("Freshness({ttr_min}, fraction: "), 1.0, 0.01),
    ];
    let queries = spec.proxies.iter().flat_map(|proxy| {
        proxy.queries.iter().map(|query| format!("proxies.{}.queries.{}.method", proxy.name, query.name))
    });
    let methods = vec![
        by_number("SlackBand(sigma: ", 50.0, 0.99),
        by_number("PushCea(sigma: ", 50.0, 0.99),
        by_period("Periodic(every: "),
        by_period(&format!("PullCea({ttr_min}, ttr_max: ")),
        by_period(&format!("HyCea({ttr_min}, ttr_max: ")),
    ];
    let proxies = lines(keepers.map(|proxy| format!("proxies.{}.protocol", proxy.name)).collect(), protocols);
    [overlays(spec, world, bans), proxies, lines(queries.collect(), methods)]
        .into_iter()
        .filter(|lines: &Vec<Line>| !lines.is_empty())
        .collect()
}

fn overlays(spec: &Spec, world: &World, bans: &Bans) -> Vec<Line> {
    let repositories = world.count(NodeKind::Repository);
    if repositories == 0 {
        return Vec::new();
    }
    // What nodes offer, and whether they check on each other, is not the search's to change.
    let lela = spec.overlay.as_lela();
    let heartbeat = lela.heartbeat.map_or_else(String::new, |period| format!(", heartbeat: \"{}\"", period.0));
    let limit = lela.limit.map_or_else(String::new, |limit| format!(", limit: {}", limit.0));
    let is_limited =
        spec.sources.iter().any(|source| source.limit.is_some()) || lela.limit.is_some() || lela.heartbeat.is_some();
    let degrees = [4, 10, 2, 6, 20, 50].into_iter().filter(|&degree| degree < repositories || degree == 4);
    let lelas = degrees.map(|degree| format!("Lela(degree: {degree}{limit}{heartbeat})"));
    let trees = ["\"auto\"", "2", "4"]
        .into_iter()
        .filter(|_| repositories > 2)
        .map(|degree| format!("PerItem(degree: {degree}{limit}{heartbeat})"));
    let direct = (!is_limited || spec.overlay == Overlay::Direct).then(|| "Direct".to_owned());
    let overlays: Vec<String> =
        direct.into_iter().chain(lelas).chain(trees).filter(|overlay| bans.allow(overlay)).collect();
    let mut lines = Vec::new();
    for filter in ["Distributed", "Naive", "Centralized"].into_iter().filter(|filter| bans.allow(filter)) {
        lines.extend(
            overlays
                .iter()
                .filter(|overlay| *overlay != "Direct" || filter != "Naive" || !bans.allow("Distributed"))
                .map(|overlay| {
                    let step = |headroom| {
                        vec![
                            set("overlay", overlay),
                            set("filter", filter),
                            set("conflate", bans.allow("conflate")),
                            set("headroom", headroom),
                        ]
                    };
                    Line { steps: headrooms(bans).into_iter().map(step).collect() }
                }),
        );
    }
    lines
}
