//! The methods of answering a threshold query, and their settings.

use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantNames};

use crate::notation::{Flaw, Fraction, Growth, Period, Positive, settings};
use crate::protocol::dials::{Dial, Range, by_number, period};
use crate::protocol::polling::{Periodic, Rule};
use crate::protocol::terms::Silence;
use crate::units::Value;

/// The range of `sigma` that `tune` tries. The lower bound is just under 1, so that the last step is exactly 1.
const WIDEST_SIGMA: f64 = 50.0;
const NARROWEST_SIGMA: f64 = 0.99;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, IntoStaticStr, VariantNames)]
pub enum Method {
    Periodic(Periodic),
    PushAll(PushAll),
    StaticPull(StaticPull),
    PullCea(PullCea),
    PushCea(PushCea),
    HyCea(HyCea),
    SlackBand(SlackBand),
}

impl Default for Method {
    fn default() -> Self {
        Self::PushCea(PushCea::default())
    }
}

/// How HyCEA picks the items to be pushed (section 4.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Split {
    /// The items with the largest `|weight * value|`.
    Static,
    /// The items whose tolerance stayed tight during a learning period, in which all items are polled.
    Learned,
    /// Like `Learned`, but the items are chosen again after every learning period.
    Relearned,
}

settings!(
    /// HyCEA's settings, which include every setting of the paper's other methods.
    HyCea {
        /// The least tolerance, or least width of one side of a window. `c_max` is the greatest.
        c_min: Positive = Positive(Value::new(1, 2)),
        c_max: Positive = Positive(Value::ONE),
        ttr_min: Period = Period::secs(1),
        ttr_max: Period = Period::secs(60),
        /// The weight of the newest estimate of the TTR (eq. 8).
        w: Fraction = Fraction::percent(50),
        /// The weight of the smoothed TTR against the least TTR so far (eq. 8).
f: Fraction = Fraction::percent(20),
        /// The factor that loosens a tolerance.
        gamma: Growth = Growth(Value::new(115, 2)),
        /// The factor that tightens a tolerance.
beta: Fraction = Fraction::percent(75),
        /// How long an item or the answer must stay unchanged to count as stable.
delta: Period = Period::secs(60),
        /// The factor that widens a window's sides after a push.
        alpha: Growth = Growth(Value::new(2, 0)),
        /// After an item moves toward the threshold, its window's reach on that side is multiplied by this.
alpha_prime: Growth = Growth(Value::ONE),
        /// The total exposure of the windows may reach `sigma` times the slack.
        sigma: Growth = Growth(Value::ONE),
        ppc: Fraction = Fraction::percent(50),
        /// The longest silence of a pushed item.
        l: Period = Period::secs(60),
        split: Split = Split::Static,
        learning: Period = Period::secs(300),
        /// A source sends a heartbeat after this long a silence. If none arrives, the proxy subscribes again.
        #[serde(skip_serializing_if = "Option::is_none")]
        heartbeat: Option<Period> = None,
    }
);

/// Defines a method with some of the settings of [`HyCea`].
macro_rules! subset {
    ($name:ident { $($(#[$attribute:meta])* $field:ident: $kind:ty),* }) => {
        settings!($name { $($(#[$attribute])* $field: $kind = HyCea::default().$field),* });

        impl From<$name> for HyCea {
            fn from(some: $name) -> Self {
                Self { $($field: some.$field,)* ..Self::default() }
            }
        }
    };
}

subset!(StaticPull { c_min: Positive, c_max: Positive, ttr_min: Period, ttr_max: Period, w: Fraction, f: Fraction });
subset!(PullCea {
    c_min: Positive,
    c_max: Positive,
    ttr_min: Period,
    ttr_max: Period,
    w: Fraction,
    f: Fraction,
    gamma: Growth,
    beta: Fraction,
    delta: Period
});
subset!(PushAll {
    #[serde(skip_serializing_if = "Option::is_none")]
    heartbeat: Option<Period>
});
subset!(PushCea {
    c_min: Positive,
    c_max: Positive,
    alpha: Growth,
    alpha_prime: Growth,
    sigma: Growth,
    #[serde(skip_serializing_if = "Option::is_none")]
    heartbeat: Option<Period>
});
subset!(SlackBand {
    c_min: Positive,
    sigma: Growth,
    #[serde(skip_serializing_if = "Option::is_none")]
    heartbeat: Option<Period>
});

impl Method {
    /// The method's settings, with defaults for the settings that the method does not use.
    pub fn tuning(self) -> HyCea {
        match self {
            Self::Periodic(_) => HyCea::default(),
            Self::PushAll(settings) => settings.into(),
            Self::StaticPull(settings) => settings.into(),
            Self::PullCea(settings) => settings.into(),
            Self::PushCea(settings) => settings.into(),
            Self::SlackBand(settings) => HyCea { c_max: Positive(Value::LARGEST), ..settings.into() },
            Self::HyCea(settings) => settings,
        }
    }

    /// The longest time for which the source of a pushed item may send nothing.
    pub fn silence(self) -> Option<Silence> {
        let heartbeat = self.tuning().heartbeat.map(Silence::heartbeat);
        match self {
            Self::HyCea(HyCea { l, .. }) => heartbeat.filter(|beat| beat.longest < l.0).or(Some(Silence::report(l))),
            _ => heartbeat,
        }
    }

    /// Whether the method pushes an item only when the item leaves a window or a band.
    pub fn has_windows(self) -> bool {
        matches!(self, Self::PushCea(_) | Self::HyCea(_) | Self::SlackBand(_))
    }

    /// Whether the method polls any item.
    pub fn polls(self) -> bool {
        match self {
            Self::Periodic(_) | Self::StaticPull(_) | Self::PullCea(_) | Self::HyCea(_) => true,
            Self::PushAll(_) | Self::PushCea(_) | Self::SlackBand(_) => false,
        }
    }

    /// Whether a source pushes any item under this method.
    pub fn pushes(self) -> bool {
        match self {
            Self::PushAll(_) | Self::PushCea(_) | Self::SlackBand(_) | Self::HyCea(_) => true,
            Self::Periodic(_) | Self::StaticPull(_) | Self::PullCea(_) => false,
        }
    }

    /// The settings that `tune` tries. `PushAll` and `StaticPull` are baselines, which the others beat.
    pub fn dials(range: Range) -> Vec<Dial> {
        let by_sigma = |design: &dyn Fn(f64) -> String| by_number(WIDEST_SIGMA, NARROWEST_SIGMA, design);
        let beat = period(range.slowest_beat);
        let mut dials = Vec::new();
        for method in ["SlackBand", "PushCea"] {
            if !range.must_recover {
                dials.push(by_sigma(&|sigma| format!("{method}(sigma: {sigma})")));
            }
            dials.push(by_sigma(&|sigma| format!("{method}(heartbeat: {beat}, sigma: {sigma})")));
            dials.push(range.by_period(range.slowest_beat, |beat| format!("{method}(heartbeat: {beat})")));
        }
        dials.extend(Periodic::dials(range));
        let ttr_min = range.ttr_min();
        for method in ["PullCea", "HyCea"] {
            dials.push(
                range.by_period(range.slowest, |ttr_max| format!("{method}(ttr_min: {ttr_min}, ttr_max: {ttr_max})")),
            );
        }
        dials
    }

    /// Whether the method notices a source that has lost its subscriptions.
    pub fn recovers(self) -> bool {
        self.silence().is_some() || self.polls()
    }

    pub fn check(self) -> Result<(), Flaw> {
        let HyCea { c_min, c_max, ttr_min, ttr_max, .. } = self.tuning();
        Flaw::unless_ordered(("c_min", c_min.0), ("c_max", c_max.0))?;
        Flaw::unless_ordered(("ttr_min", ttr_min.0), ("ttr_max", ttr_max.0))
    }
}

impl HyCea {
    pub fn bounded(&self, tolerance: Value) -> Value {
        tolerance.clamp(self.c_min.0, self.c_max.0)
    }
}
