//! Settings that are valid, but will not do what their author is likely to expect.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::protocol::client::Beat;
use crate::protocol::{Feed, Filter};
use crate::scenario::spec::{Items, Spec};
use crate::scenario::{NodePlan, World};
use crate::text::{counted, quoted, span};
use crate::units::{ItemId, NodeId};
use crate::warning::Warning;

/// Warn of changes that all fall on a batch's period only from this many changes on. Fewer may be deliberate.
const MANY_CHANGES: usize = 20;

pub fn about(world: &World, spec: &Spec) -> Vec<Warning> {
    let all = [
        nothing_wanted(world),
        nothing_changes(world),
        unread_cache(world),
        budget_in_dollars(world),
        idle_acks(world),
        changes_on_the_beat(world, spec),
        crowded_beat(world),
        hasty_review(world),
        idle_overload(world),
        late_event(world),
        idle_filter(spec),
        copy_below_a_query(world),
    ];
    all.into_iter().flatten().collect()
}

fn nothing_wanted(world: &World) -> Option<Warning> {
    let is_idle = world.nodes.iter().all(|node| node.subjects().next().is_none() && node.events.is_empty());
    is_idle.then(|| {
        Warning::new("no node wants any item, so there is no fidelity to measure", "give one `wants: All(0.05)`")
    })
}

fn nothing_changes(world: &World) -> Option<Warning> {
    let mut wanted = world.nodes.iter().flat_map(|node| node.wants.iter()).peekable();
    let is_still = |item: ItemId| world.items[item.index()].series.changes() == 0;
    let wanted_are_still = wanted.peek().is_some() && wanted.all(|&(item, _)| is_still(item));
    let finding = if world.items.iter().all(|item| item.series.changes() == 0) {
        "no item changes during the run"
    } else if wanted_are_still {
        "no item in any node's `wants` changes during the run"
    } else {
        return None;
    };
    Some(Warning::new(
        format!("{finding}, so the fidelity says nothing about the design"),
        "check with `driftline inspect` that the right columns and times are read",
    ))
}

fn copy_below_a_query(world: &World) -> Option<Warning> {
    let client = |node: NodeId| world.nodes[node.index()].role.client.as_ref();
    let mut copies = world
        .ids()
        .filter_map(|node| Some((node, client(node)?)))
        .flat_map(|(node, client)| client.copies.iter().map(move |copy| (node, copy.upstream)));
    let (node, upstream) = copies.find(|(_, upstream)| {
        client(upstream.server).is_some_and(|server| server.query_of(Feed::copy(upstream.item)).is_some())
    })?;
    let finding = format!(
        "{} gets {} from a query at {}, which keeps it only as closely as its own answer needs, whatever the tolerance \
         below",
        quoted(world.name(node)),
        quoted(&world.items[upstream.item.index()].name),
        quoted(world.name(upstream.server))
    );
    Some(Warning::new(finding, "remove `serves` to have that kept"))
}

fn idle_filter(spec: &Spec) -> Option<Warning> {
    let Filter::Custom(filter) = spec.filter else { return None };
    spec.repositories.is_empty().then(|| {
        Warning::new(
            "`filter` acts only on repositories, and there are none",
            format!("give a proxy `protocol: Push(filter: {})`", filter.text()),
        )
    })
}

fn late_event(world: &World) -> Option<Warning> {
    let event = world.events.iter().find(|event| event.at >= world.end)?;
    Some(Warning::without_remedy(format!(
        "the run ends at {}, before this and any later event: {} at {}",
        world.end, event.description, event.at
    )))
}

fn hasty_review(world: &World) -> Option<Warning> {
    let settings = world.nodes[0].role.overlay.adaptive.filter(|settings| settings.period < settings.settling)?;
    Some(Warning::new(
        format!(
            "with a `review` of {}, nodes judge a move before it has had its effect, and the overlay may not settle",
            settings.period
        ),
        format!("use {} or more", span(settings.settling.secs())),
    ))
}

fn idle_overload(world: &World) -> Option<Warning> {
    let mut overloads = world.events.iter().filter(|event| event.effect.multiplies_costs());
    let node = overloads.find(|event| world.nodes[event.node.index()].costs.are_zero())?.node;
    Some(Warning::new(
        format!("overloading {} does nothing, because its costs are zero", quoted(world.name(node))),
        "give it a `cost`",
    ))
}

fn idle_acks(world: &World) -> Option<Warning> {
    let node = world.nodes.iter().find(|node| {
        node.role.client.as_ref().is_some_and(|client| client.protocol.acknowledges() && client.copies.is_empty())
    })?;
    Some(Warning::new(
        format!("`ack` does nothing at {}, which keeps no copies", quoted(&node.name)),
        "a query makes good its losses with its method's `heartbeat`",
    ))
}

/// Warns of a source whose batch adds no delay, only because the trace's times are coarse.
fn changes_on_the_beat(world: &World, spec: &Spec) -> Option<Warning> {
    world.ids().zip(&spec.sources).filter(|(_, source)| matches!(source.items, Items::File(_))).find_map(
        |(id, source)| {
            let period = world.nodes[id.index()].uplink.batch?;
            let times = || world.items_of(id).flat_map(|item| &world.truth(item).times()[1..]);
            (times().all(|time| time.0 % period.0 == 0) && times().count() >= MANY_CHANGES).then(|| {
                let finding = format!(
                    "every change at {} falls on a multiple of its `batch` of {period}, so none waits and the loss is \
                     understated",
                    quoted(&source.name)
                );
                Warning::new(finding, "use a trace with finer times, or a batch that does not divide them")
            })
        },
    )
}

/// Warns of a proxy whose periodic burst of messages overflows a buffer, which then drops the same messages every time.
fn crowded_beat(world: &World) -> Option<Warning> {
    world.nodes.iter().find_map(|node| {
        let client = node.role.client.as_ref()?;
        let first = client.copies.first()?;
        let server = &world.nodes[first.upstream.server.index()];
        let (sender, cure) = match client.protocol.beat()? {
            Beat::Server if server.uplink.batch.is_none() => (server, "a `batch`"),
            Beat::Proxy if client.copies.iter().all(|kept| kept.phase == first.phase) => (node, "a `stagger`"),
            Beat::Server | Beat::Proxy => return None,
        };
        let together = client.copies.iter().filter(|kept| kept.upstream.server == first.upstream.server).count();
        (together as u64 > sender.uplink.buffer?.messages.0.saturating_add(1)).then(|| {
            let finding = format!(
                "{} for {} leave together, and overflow the `buffer` of {}, which may drop the same ones every time",
                counted(together, "message"),
                quoted(&node.name),
                quoted(&sender.name)
            );
            Warning::new(finding, format!("give it {cure} or a longer buffer"))
        })
    })
}

/// Each pair of a server and an item that some proxy polls.
fn polled_items(world: &World) -> FxHashSet<(NodeId, ItemId)> {
    let clients = || world.nodes.iter().filter_map(|node| node.role.client.as_ref());
    let mut claims = FxHashMap::<NodeId, usize>::default();
    for kept in clients().filter(|client| client.protocol.claims_slot()).flat_map(|client| &*client.copies) {
        *claims.entry(kept.upstream.server).or_default() += 1;
    }
    let has_slots = |server: NodeId| {
        let slots = world.nodes[server.index()].role.server.as_ref().map_or(0, |server| server.push_slots);
        claims.get(&server).is_none_or(|&claims| claims <= slots)
    };
    let polled =
        clients().flat_map(|client| client.polled_upstreams(client.upstreams().all(|up| has_slots(up.server))));
    polled.map(|upstream| (upstream.server, upstream.item)).collect()
}

/// Warns of a cache that would keep the first value of some item for ever.
fn unread_cache(world: &World) -> Option<Warning> {
    let polled = polled_items(world);
    world.ids().zip(&world.nodes).find_map(|(id, node)| {
        let client = node.role.client.as_ref().filter(|client| client.protocol.is_cache())?;
        let has_readers = |item| node.has_readers() && node.wants.binary_search_by_key(&item, |want| want.0).is_ok();
        let items = client.copies.iter().map(|kept| kept.upstream.item);
        let unread: Vec<ItemId> = items.filter(|&item| !has_readers(item) && !polled.contains(&(id, item))).collect();
        let item = quoted(&world.items[unread.first()?.index()].name);
        let cache = quoted(&node.name);
        Some(if unread.len() == client.copies.len() {
            Warning::new(
                format!("nothing reads the cache {cache}, so it never refreshes"),
                "give it `wants` with `reads_per_second`, or a proxy below that always polls",
            )
        } else {
            Warning::new(
                format!("nothing reads {item} at the cache {cache}, so that copy never refreshes"),
                "add the item to the cache's `wants` with `reads_per_second`, or let a proxy below poll it",
            )
        })
    })
}

fn budget_in_dollars(world: &World) -> Option<Warning> {
    let has_budget =
        |node: &&NodePlan| node.role.client.as_ref().is_some_and(|client| client.protocol.budget().is_some());
    let finding = format!(
        "the `budget` of {} is steered by the paper's coefficients, which assume stock prices in dollars, so the \
         fidelity can change greatly with the unit of your values",
        quoted(&world.nodes.iter().find(has_budget)?.name)
    );
    Some(Warning::new(finding, "to avoid that, sweep `epsilon` without a `budget`"))
}
