//! The designs that apply to a scenario. None changes what anyone wants.

use super::bans::Bans;
use crate::experiment::statistics::three_digits;
use crate::measure::report::NodeKind;
use crate::protocol::terms::Silence;
use crate::scenario::spec::{Event, Overlay, Proxy, Spec};
use crate::scenario::{Overrides, World};
use crate::units::Time;

/// Neighbouring steps differ by this ratio, which is a few percent in messages.
const RATIO: f64 = 1.05;
/// Unless the user's own is slower, a heartbeat comes this often in a run, so that a crash costs about a point.
const LEAST_BEATS: f64 = 100.0;

/// One design at rising effort: each step should take more messages and lose less.
#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub steps: Vec<Overrides>,
}

/// The steps of a line: a protocol or method, and the headroom that goes with it, if that is set.
type Dial = Vec<(String, Option<f64>)>;

/// What the designs are fitted to.
pub struct Space<'a> {
    pub spec: &'a Spec,
    pub world: &'a World,
    pub bans: &'a Bans,
    /// Whether a design that recovers from a crash may give way to one that does not.
    pub ignores_crashes: bool,
}

/// Falling numbers of three digits from `high` to `low`, passing through 1 if that lies between.
fn falling(high: f64, low: f64) -> impl Iterator<Item = f64> + Clone {
    let powers = (low.log(RATIO).ceil() as i32..=high.max(low * RATIO).log(RATIO).floor() as i32).rev();
    powers.map(|power| three_digits(RATIO.powi(power)))
}

fn set(path: &str, value: impl ToString) -> (String, String) {
    (path.to_owned(), value.to_string())
}

/// As a scenario writes it.
fn period(seconds: f64) -> String {
    format!("\"{}\"", Time::from_secs_f64(three_digits(seconds)).max(Time::TICK))
}

/// `start` is a design up to its last value.
fn by_number(start: &str, high: f64, low: f64) -> Dial {
    falling(high, low).map(|number| (format!("{start}{number})"), None)).collect()
}

impl Space<'_> {
    /// The lines for each part of the scenario that can be tuned: overlay, proxies, queries and batches.
    pub fn parts(&self) -> Vec<Vec<Line>> {
        [self.overlays(), self.proxies(), self.queries(), self.batches()]
            .into_iter()
            .filter(|lines| !lines.is_empty())
            .collect()
    }

    /// The longest period tried, in seconds.
    fn slowest(&self) -> f64 {
        self.world.end.secs() / 2.0
    }

    /// The shortest, which makes a few million messages.
    fn quickest(&self) -> f64 {
        let clients = self.world.nodes.iter().filter_map(|node| node.role.client.as_ref());
        let connections: usize = clients.map(|client| client.upstreams().count()).sum();
        (self.world.end.secs() * connections.max(20) as f64 / 1e6).max(1e-6)
    }

    fn ttr_min(&self) -> String {
        let least = falling(self.slowest(), self.quickest()).last().unwrap_or(1.0);
        format!("ttr_min: {}", period(least.min(1.0)))
    }

    /// The slowest heartbeat tried, in seconds, given the user's own.
    fn slowest_beat(&self, own: impl Iterator<Item = Silence>) -> f64 {
        let shortest = own.map(|silence| silence.longest.secs()).reduce(f64::min);
        (self.world.end.secs() / LEAST_BEATS).max(shortest.unwrap_or(0.0))
    }

    fn headrooms(&self) -> Vec<f64> {
        if self.bans.allow("headroom") { falling(8.0, 0.125).collect() } else { vec![1.0] }
    }

    fn by_headroom(&self, design: &str) -> Dial {
        self.headrooms().into_iter().map(|headroom| (design.to_owned(), Some(headroom))).collect()
    }

    fn by_period(&self, start: &str, slowest: f64, headroom: Option<f64>) -> Dial {
        falling(slowest, self.quickest()).map(|seconds| (format!("{start}{})", period(seconds)), headroom)).collect()
    }

    /// Each dial that is allowed, applied to all of `paths`.
    fn lines(&self, paths: &[String], dials: &[Dial]) -> Vec<Line> {
        let step = |(design, headroom): &(String, Option<f64>)| {
            paths
                .iter()
                .map(|path| set(path, design))
                .chain(headroom.map(|headroom| set("headroom", headroom)))
                .collect()
        };
        let is_allowed = |dial: &&Dial| dial.first().is_some_and(|(design, _)| self.bans.allow_at_proxy(design));
        let allowed = dials.iter().filter(is_allowed).filter(|_| !paths.is_empty());
        allowed.map(|dial| Line { steps: dial.iter().map(step).collect() }).collect()
    }

    fn loses_messages(&self) -> bool {
        let loses = |event: &Event| matches!(event, Event::Cut { .. } | Event::Lossy { .. });
        self.spec.events.iter().any(loses) || self.world.nodes.iter().any(|node| node.uplink.buffer.is_some())
    }

    /// Where the scenario has a batch or a bandwidth, from the longest batch to none.
    fn batches(&self) -> Vec<Line> {
        let mut paths: Vec<String> = self.spec.batches().map(|(path, _)| path).collect();
        if paths.is_empty() && self.world.has_limited_uplinks() && self.bans.allow("batch") {
            paths.push("batch".to_owned());
        }
        let periods = falling(self.slowest(), self.quickest() / 100.0).map(period).filter(|_| self.bans.allow("batch"));
        let step = |period: String| paths.iter().map(|path| set(path, &period)).collect();
        let steps = periods.chain(["\"0s\"".to_owned()]).map(step).collect();
        Vec::from_iter((!paths.is_empty()).then_some(Line { steps }))
    }

    fn proxies(&self) -> Vec<Line> {
        let keeps_copies =
            |proxy: &&Proxy| proxy.wants.is_some() || (proxy.queries.is_empty() && proxy.groups.is_empty());
        let keepers = || self.spec.proxies.iter().filter(keeps_copies);
        let must_recover = !self.ignores_crashes && keepers().any(|proxy| proxy.protocol.recovers());
        let (slowest, ttr_min) = (self.slowest(), self.ttr_min());
        let beat = self.slowest_beat(keepers().filter_map(|proxy| proxy.protocol.silence()));
        let mut dials = Vec::new();
        if !must_recover {
            dials.extend([self.by_headroom("Push()"), self.by_headroom("Deadband()")]);
        }
        // Where messages are lost, either a quicker heartbeat or an earlier push makes up for it.
        for start in ["Push(heartbeat: ", "Deadband(max_interval: "] {
            dials.push(self.by_headroom(&format!("{start}{})", period(beat))));
            dials.push(self.by_period(start, beat, Some(1.0)));
        }
        if self.bans.allow("headroom") {
            dials.extend(
                [4.0, 16.0].map(|often| self.by_headroom(&format!("Push(heartbeat: {})", period(beat / often)))),
            );
            dials.push(self.by_period("Push(heartbeat: ", beat, Some(0.5)));
        }
        if self.loses_messages() || keepers().any(|proxy| proxy.protocol.acknowledges()) {
            dials.extend((!must_recover).then(|| self.by_headroom("Push(ack: true)")));
            dials.push(self.by_headroom(&format!("Push(ack: true, heartbeat: {})", period(beat))));
        }
        // A cache that nobody reads sends nothing, and is never refreshed.
        if self.world.has_readers() {
            dials.push(self.by_period("Cache(ttl: ", slowest, None));
        }
        let diffusion = format!("Diffusion({ttr_min}, ttr_max: \"{}\", k: ", Time::from_secs(slowest.ceil() as i64));
        dials.extend([
            self.by_period(
                &format!("Deadband(max_interval: {}, min_interval: ", period(beat)),
                beat / RATIO,
                Some(1.0),
            ),
            by_number(&diffusion, slowest * 100.0, self.quickest() / 100.0),
            self.by_period("Periodic(every: ", slowest, None),
            self.by_period("Report(every: ", slowest, None),
            by_number("Limd(l: ", 1.0, 0.005),
            self.by_headroom(&format!(
                "Pap(ttr_max: {})",
                period(if must_recover { beat.clamp(1.0, 600.0) } else { 600.0 })
            )),
            self.by_period(&format!("Pull({ttr_min}, ttr_max: "), slowest, None),
            by_number(&format!("Freshness({ttr_min}, fraction: "), 1.0, 0.01),
        ]);
        self.lines(&keepers().map(|proxy| format!("proxies.{}.protocol", proxy.name)).collect::<Vec<_>>(), &dials)
    }

    fn queries(&self) -> Vec<Line> {
        let queries =
            || self.spec.proxies.iter().flat_map(|proxy| proxy.queries.iter().map(move |query| (proxy, query)));
        let must_recover = !self.ignores_crashes && queries().any(|(_, query)| query.method.recovers());
        let (slowest, ttr_min) = (self.slowest(), self.ttr_min());
        let beat = self.slowest_beat(queries().filter_map(|(_, query)| query.method.silence()));
        let mut dials = Vec::new();
        for method in ["SlackBand", "PushCea"] {
            dials.extend((!must_recover).then(|| by_number(&format!("{method}(sigma: "), 50.0, 0.99)));
            dials.push(by_number(&format!("{method}(heartbeat: {}, sigma: ", period(beat)), 50.0, 0.99));
            dials.push(self.by_period(&format!("{method}(heartbeat: "), beat, None));
        }
        dials.extend([
            self.by_period("Periodic(every: ", slowest, None),
            self.by_period(&format!("PullCea({ttr_min}, ttr_max: "), slowest, None),
            self.by_period(&format!("HyCea({ttr_min}, ttr_max: "), slowest, None),
        ]);
        let paths = queries().map(|(proxy, query)| format!("proxies.{}.queries.{}.method", proxy.name, query.name));
        self.lines(&paths.collect::<Vec<_>>(), &dials)
    }

    /// The overlays to try. What nodes offer is not the search's to change, and a heartbeat is never taken away.
    fn shapes(&self) -> Vec<String> {
        let (spec, repositories) = (self.spec, self.world.count(NodeKind::Repository));
        let lela = spec.overlay.as_lela();
        let mut heartbeats = Vec::from_iter(lela.heartbeat.map(|own| format!(", heartbeat: \"{}\"", own.0)));
        let may_go_without = heartbeats.is_empty() || self.ignores_crashes;
        if heartbeats.is_empty() && (!spec.events.is_empty() || self.loses_messages()) {
            // A silent parent is given up on after three beats or four.
            let beat = self.slowest_beat(std::iter::empty()) / 4.0;
            heartbeats.extend([beat, beat / 4.0].map(|beat| format!(", heartbeat: {}", period(beat))));
        }
        if may_go_without {
            heartbeats.insert(0, String::new());
        }
        let limit = lela.limit.map_or_else(String::new, |limit| format!(", limit: {}", limit.0));
        let candidates = lela.candidates.map_or_else(String::new, |most| format!(", candidates: {}", most.0));
        let review = lela.review.map_or_else(String::new, |period| format!(", review: \"{}\"", period.0));
        let is_limited = spec.sources.iter().any(|source| source.limit.is_some()) || lela.limit.is_some();
        let allows_direct = (!is_limited && may_go_without) || spec.overlay == Overlay::Direct;
        let mut shapes = Vec::from_iter(allows_direct.then(|| "Direct".to_owned()));
        for heartbeat in heartbeats {
            let degrees = [4, 10, 2, 6, 20, 50].into_iter().filter(|&degree| degree < repositories || degree == 4);
            shapes.extend(degrees.map(|degree| format!("Lela(degree: {degree}{limit}{candidates}{heartbeat})")));
            shapes.extend(
                (repositories > 2).then(|| format!("Lela(degree: \"adaptive\"{limit}{candidates}{review}{heartbeat})")),
            );
            let trees = ["\"auto\"", "2", "4"].into_iter().filter(|_| repositories > 2);
            shapes.extend(trees.map(|degree| format!("PerItem(degree: {degree}{limit}{heartbeat})")));
        }
        shapes.retain(|shape| {
            repositories > 0 && self.bans.allow(shape) && (!shape.contains("adaptive") || self.bans.allow("adaptive"))
        });
        shapes
    }

    fn overlays(&self) -> Vec<Line> {
        let (shapes, mut lines) = (self.shapes(), Vec::new());
        for filter in ["Distributed", "Naive", "Centralized"].into_iter().filter(|filter| self.bans.allow(filter)) {
            // Straight from the source, the naive filter is the distributed one.
            let is_distinct =
                |shape: &&String| *shape != "Direct" || filter != "Naive" || !self.bans.allow("Distributed");
            for shape in shapes.iter().filter(is_distinct) {
                let conflate = self.bans.allow("conflate");
                let step = |headroom| {
                    vec![
                        set("overlay", shape),
                        set("filter", filter),
                        set("conflate", conflate),
                        set("headroom", headroom),
                    ]
                };
                lines.push(Line { steps: self.headrooms().into_iter().map(step).collect() });
            }
        }
        lines
    }
}
