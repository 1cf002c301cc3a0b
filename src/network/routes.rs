//! Nodes placed on a graph, with shortest paths found when they are first needed.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::Graph;
use super::pairs::Pairs;
use super::recent::Recent;
use super::search::Search;
use crate::units::{NodeId, Time};

/// The most site-to-site delays that are cached. With up to 2,000 sites, that is all of them.
const REMEMBERED_DELAYS: usize = 4_000_000;
/// The most tables that [`Routes::work_ahead`] precomputes.
const TABLES_AHEAD: usize = 128;
/// The number of peripheral sites whose tables are kept. The site farthest from any node is nearly always one of them.
const OUTLIERS: usize = 24;

/// A site is a vertex that hosts at least one node.
#[derive(Debug)]
pub struct Routes {
    graph: Graph,
    pub site_of: Arc<[u32]>,
    vertex_of_site: Vec<u32>,
    /// For recently used sites, the delay from every site to that site.
    tables: Mutex<Recent<Arc<[Time]>>>,
    for_tables: Mutex<TableSearch>,
    pairs: Mutex<Pairs>,
    /// The index of the node whose table is likely to be asked for next.
    next_table: AtomicUsize,
    periphery: OnceLock<Periphery>,
}

#[derive(Debug)]
struct TableSearch {
    search: Search,
    /// A cache of the delays between core vertices. Empty unless the core is small and has fewer vertices than there
    /// are sites.
    rows: Vec<Vec<Time>>,
}

/// The tables of site 0 and of the sites farthest from site 0, farthest first.
#[derive(Debug)]
struct Periphery {
    first: Arc<[Time]>,
    outliers: Vec<Arc<[Time]>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Routes {
    /// `places[n]` is the vertex of node `n`.
    pub fn new(graph: Graph, places: &[u32]) -> Self {
        let vertices: Vec<u32> = places.iter().map(|&place| graph.number_of(place)).collect();
        let mut vertex_of_site = vertices.clone();
        vertex_of_site.sort_unstable();
        vertex_of_site.dedup();
        let keeps_rows = graph.core() < vertex_of_site.len() && graph.core().pow(2) <= 2 * REMEMBERED_DELAYS;
        let rows = vec![Vec::new(); if keeps_rows { graph.core() } else { 0 }];
        Self {
            site_of: vertices
                .iter()
                .map(|vertex| vertex_of_site.partition_point(|site| site < vertex) as u32)
                .collect(),
            tables: Recent::new(REMEMBERED_DELAYS / vertex_of_site.len()).into(),
            for_tables: TableSearch { search: Search::new(&graph), rows }.into(),
            pairs: Pairs::new(&graph).into(),
            next_table: places.len().into(),
            periphery: OnceLock::new(),
            vertex_of_site,
            graph,
        }
    }

    pub fn sites(&self) -> usize {
        self.vertex_of_site.len()
    }

    /// No two nodes are closer than this.
    pub fn least_delay(&self) -> Time {
        if self.sites() < self.site_of.len() { Time::ZERO } else { self.graph.shortest_link() }
    }

    /// The delay of one pair. Consecutive calls are quickest if they share one end, preferably `to`.
    pub fn delay(&self, from: NodeId, to: NodeId) -> Time {
        let from = self.site_of[from.index()];
        let to = self.site_of[to.index()];
        let graph = &self.graph;
        let mut tables = lock(&self.tables);
        if let Some(table) = tables.get(to) {
            return table[from as usize];
        }
        if graph.is_symmetric()
            && let Some(table) = tables.get(from)
        {
            return table[to as usize];
        }
        drop(tables);
        if !graph.is_metric() {
            return self.table_of_site(to)[from as usize];
        }
        lock(&self.pairs).delay(self.vertex_of_site[from as usize], self.vertex_of_site[to as usize], graph)
    }

    /// The delay from every site to `node`.
    pub fn table(&self, node: NodeId) -> Arc<[Time]> {
        self.next_table.store(node.index() + 1, Relaxed);
        self.table_of_site(self.site_of[node.index()])
    }

    /// Precomputes tables for at most `patience`. Nodes join in order, so the next tables to be asked for are known.
    pub fn work_ahead(&self, patience: Duration) {
        let started = Instant::now();
        let most = TABLES_AHEAD.min(REMEMBERED_DELAYS / self.sites() / 4);
        for &site in self.site_of[self.next_table.load(Relaxed)..].iter().take(most) {
            if started.elapsed() < patience {
                self.table_of_site(site);
            }
        }
    }

    fn table_of_site(&self, site: u32) -> Arc<[Time]> {
        if let Some(table) = lock(&self.tables).get(site) {
            return table.clone();
        }
        let TableSearch { search, rows } = &mut *lock(&self.for_tables);
        let by_vertex = search.all_to(self.vertex_of_site[site as usize], rows, &self.graph);
        let table = self.vertex_of_site.iter().map(|&vertex| by_vertex[vertex as usize]).collect();
        lock(&self.tables).get_or_make(site, || table).clone()
    }

    /// Returns `measure(d)`, where d is the delay to `node` from the farthest node that can reach it.
    ///
    /// `measure` must be non-decreasing. A coarse `measure` often lets bounds settle the answer without a search.
    pub fn measure_longest<T: PartialOrd>(&self, node: NodeId, measure: impl Fn(Time) -> T) -> T {
        let site = self.site_of[node.index()] as usize;
        if self.graph.is_metric() && self.sites() * self.sites() > REMEMBERED_DELAYS {
            let Periphery { first, outliers } = self.periphery.get_or_init(|| self.periphery());
            let mut longest = Time::ZERO;
            for outlier in outliers {
                // By the triangle inequality, no remaining site is farther from `node` than the path through site 0.
                if measure(outlier[0] + first[site]) <= measure(longest) {
                    return measure(longest);
                }
                longest = longest.max(outlier[site]);
            }
        }
        measure(self.table(node).iter().copied().filter(|&delay| delay < Time::NEVER).max().unwrap_or_default())
    }

    fn periphery(&self) -> Periphery {
        let first = self.table_of_site(0);
        let mut sites: Vec<u32> = (0..self.sites() as u32).filter(|&site| first[site as usize] < Time::NEVER).collect();
        sites.sort_by_key(|&site| std::cmp::Reverse(first[site as usize]));
        let outliers = sites.into_iter().take(OUTLIERS).map(|site| self.table_of_site(site)).collect();
        Periphery { first, outliers }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::Routers;
    use crate::units::stream;
    use proptest::prelude::*;

    /// The Floyd-Warshall algorithm.
    fn all_pairs(vertices: usize, links: &[(u32, u32, Time)]) -> Vec<Vec<Time>> {
        let mut delays = vec![vec![Time::NEVER; vertices]; vertices];
        (0..vertices).for_each(|vertex| delays[vertex][vertex] = Time::ZERO);
        for &(a, b, delay) in links {
            let a = a as usize;
            let b = b as usize;
            delays[a][b] = delays[a][b].min(delay);
            delays[b][a] = delays[a][b];
        }
        for via in 0..vertices {
            for from in 0..vertices {
                for to in 0..vertices {
                    delays[from][to] = delays[from][to].min(delays[from][via] + delays[via][to]);
                }
            }
        }
        delays
    }

    proptest! {
        #![proptest_config(crate::seeded(48))]
        /// The graphs range from forests to cores larger than a ball, and have loops, parallel links and links of zero
        /// delay.
        #[test]
        fn pairs_and_tables_are_the_shortest_paths(links in prop::collection::vec((0..60_u32, 0..60_u32, 0..40_i64), 0..300)) {
            let links: Vec<_> = links.into_iter().map(|(a, b, delay)| (a, b, Time(delay * delay))).collect();
            let expected = all_pairs(60, &links);
            let places = Vec::from_iter(0..60);
            let routes = Routes::new(Graph::two_way(60, links), &places);
            for (to, from) in places.iter().flat_map(|&to| places.iter().map(move |&from| (to, from))) {
                prop_assert_eq!(routes.delay(NodeId(from), NodeId(to)), expected[from as usize][to as usize]);
            }
            for &to in &places {
                let table = routes.table(NodeId(to));
                prop_assert_eq!(&routes.site_of.iter().map(|&site| table[site as usize]).collect::<Vec<_>>(), &expected[to as usize]);
            }
        }
    }

    #[test]
    fn the_outliers_give_the_longest_delay() {
        let routers = Routers { count: 100, mean: Time::from_millis(3), min: Time::from_millis(2), extra_links: 0.3 };
        let (graph, places) = routers.draw(2_100, &mut stream(1, "test", ""));
        let routes = Routes::new(graph, &places);
        for node in (0..2_100).step_by(21).map(NodeId) {
            let longest = routes.measure_longest(node, |delay| delay);
            assert_eq!(Some(&longest), routes.table(node).iter().max());
        }
    }
}
