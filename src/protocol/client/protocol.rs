//! The list of the protocols by which a proxy can keep a copy. Each protocol describes itself through [`Design`].

use std::ops::Deref;

use serde::{Deserialize, Serialize};

use super::cache::Cache;
use super::design::{Design, MissingHeartbeat, Strategy, Task};
use super::{hybrid, pushing};
use crate::protocol::dials::{Dial, Range};
use crate::protocol::polling::{self, CustomRule, Rule};
use crate::rules::{AnyPollingRule, Extensible, extensible};

/// Defines [`Protocol`] from the name of each built-in protocol and the type of its settings.
macro_rules! protocols {
    ($($name:ident($settings:ty)),* $(,)?) => {
        #[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(remote = "Self")]
        pub enum Protocol {
            $($name($settings),)*
            #[serde(skip)]
            Custom(CustomRule),
        }

        extensible!(Protocol, dyn AnyPollingRule, [$($name),*]);

        impl Protocol {
            /// The dials of every built-in protocol, except a protocol whose name a registered rule has taken.
            pub fn dials(range: Range) -> Vec<Dial> {
                let all = [$((stringify!($name), <$settings as Design>::dials(range))),*];
                all.into_iter().filter(|(name, _)| !Self::is_registered(name)).flat_map(|(_, dials)| dials).collect()
            }
        }

        impl Deref for Protocol {
            type Target = dyn Design;

            fn deref(&self) -> &Self::Target {
                match self {
                    $(Self::$name(settings) => settings,)*
                    Self::Custom(rule) => rule,
                }
            }
        }
    };
}

// Of two designs that do equally well, `tune` prefers the earlier.
protocols! {
    Push(pushing::Push),
    Deadband(pushing::Deadband),
    Cache(Cache),
    Diffusion(polling::Diffusion),
    Periodic(polling::Periodic),
    Report(pushing::Report),
    Limd(polling::Limd),
    Pap(hybrid::Pap),
    Pull(polling::Pull),
    Freshness(polling::Freshness),
    Pop(hybrid::Pop),
    Papop(hybrid::Papop),
    Papopl(hybrid::Papopl),
}

impl Default for Protocol {
    fn default() -> Self {
        Self::Push(pushing::Push::default())
    }
}

impl Design for Cache {
    fn strategy(&self, _: Task) -> Strategy {
        Strategy { cache: Some(*self), ..Strategy::default() }
    }

    fn rule(&self) -> Option<Box<dyn Rule>> {
        None
    }

    fn pushes(&self) -> bool {
        false
    }

    fn missing_heartbeat(&self) -> Option<MissingHeartbeat> {
        None
    }

    /// A cache gets a dial only if the proxy has readers. A cache that nobody reads is never refreshed.
    fn dials(range: Range) -> Vec<Dial> {
        Vec::from_iter(range.has_readers.then(|| range.by_period(range.slowest, |ttl| format!("Cache(ttl: {ttl})"))))
    }

    fn polls(&self) -> bool {
        true
    }

    fn is_cache(&self) -> bool {
        true
    }
}
