//! What a node offers the proxies that attach to it.

use std::sync::Arc;

use super::Place;
use crate::error::Result;
use crate::protocol::server::{Criterion, Limits, Settings};
use crate::scenario::spec::{Pool, Server};
use crate::units::{Time, Value};

/// A server's limits. The caller fills in the server's proxies.
pub fn resolve(place: &Place<'_>, server: &Server) -> Result<Settings> {
    let mut push_slots = server.push_slots.map_or(usize::MAX, |slots| slots.0 as usize);
    let mut limits = Limits {
        connections: server.pull_connections.map_or(usize::MAX, |count| count.0 as usize),
        slots_per_connection: None,
        queue: server.queue.0 as usize,
        service: server.service.0,
    };
    if let Some(Pool { connections, push_share, slots_per_connection }) = server.pool {
        if server.pull_connections.is_some() {
            return Err(place
                .at("pull_connections")
                .error("polls take their connections from the `pool`", "remove one of the two"));
        }
        if push_share.0 == Value::ONE {
            return Err(place
                .at("pool")
                .at("push_share")
                .error("this leaves no connection for polls", "write a share below 1"));
        }
        let all = connections.0.min(u32::MAX.into());
        let each = slots_per_connection.0 as usize;
        let pushing = (i128::from(all) * push_share.0.units() / Value::ONE.units()) as usize;
        if pushing == 0 && push_share.0 > Value::ZERO {
            return Err(place.at("pool").error(
                "this share is less than one connection",
                "raise `connections` or `push_share`, or make the share 0",
            ));
        }
        push_slots = push_slots.min(pushing.saturating_mul(each));
        limits = Limits { connections: all as usize, slots_per_connection: Some(each), ..limits };
    }
    let is_limited = limits.connections < usize::MAX || limits.service > Time::ZERO;
    Ok(Settings {
        proxies: Arc::default(),
        standing: Arc::default(),
        history: 1,
        push_slots,
        convert: if server.convert.is_empty() {
            [Criterion::Tolerance].into()
        } else {
            server.convert.as_slice().into()
        },
        connections: is_limited.then_some(limits),
    })
}
