//! A *family* is a parent (the head) with its children and grandchildren. This file computes the gain of one move
//! within a family.

use super::link::{Link, Pair, UsualLoss};
use super::message::MoveOrder;
use super::model::{Branch, Cost, Demand, Path, Sender, cost_of_unseen};
use super::overlap::{Overlap, tightest};
use crate::units::NodeId;

/// A move must still gain if all rates are higher or lower than measured by this factor.
const UNCERTAINTY: f64 = 1.1;
const SURGES: [f64; 2] = [1.0 / UNCERTAINTY, UNCERTAINTY];
/// A full adopter passes the mover further down, which is assumed to add this many hops.
const HOPS_BELOW_FULL_NODE: f64 = 3.0;

pub struct Family {
    pub id: NodeId,
    pub head: Sender,
    /// The children that have reported, in the order of the head's branches.
    pub children: Vec<Option<Sender>>,
    /// `h`: the median delay of the family's links, plus the median time of a push.
    pub hop: f64,
    usual_loss: UsualLoss,
    /// `e₀`: the exposure that every branch has besides its own. `None` where grouping does not change exposures.
    base_exposure: Option<f64>,
    /// The head's branches and the family's cost, for each of [`SURGES`].
    estimates: Vec<Estimate>,
}

/// A possible move. Each child is given by its index among the head's branches.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    /// The child that moves, or whose dependent moves.
    pub child: usize,
    /// If a grandchild moves, its index among the child's branches.
    pub grandchild: Option<usize>,
    /// The child that becomes the new parent. `None` means the head.
    pub adopter: Option<usize>,
}

struct Estimate {
    surge: f64,
    subtrees: Vec<Subtree>,
    cost: f64,
}

/// The figures of one of the head's branches that the cost depends on.
#[derive(Clone, Copy, Debug)]
struct Subtree {
    rate: f64,
    weight: f64,
    items: usize,
    exposure: f64,
    /// The path from the head to the child.
    path: Path,
    /// The cost of the child's own queue and of everything below the child.
    inner_cost: Cost,
}

/// The changes that a move makes, which are the same for every surge.
struct Effect {
    /// The mover's branch as a subtree of its new parent. The inner cost is a guess.
    mover: Subtree,
    /// The exposure of the subtree that a grandchild leaves.
    exposure_left: f64,
    /// The adopting child's subtree once it includes the mover. The inner cost is left to be computed.
    joined: Option<Subtree>,
}

/// The median. An even count gives the lower middle value, and no values give zero.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len().saturating_sub(1) / 2).copied().unwrap_or(0.0)
}

impl Subtree {
    fn demand(self) -> Demand {
        Demand { rate: self.rate, weight: self.weight, items: self.items }
    }
}

impl Family {
    pub fn new(id: NodeId, mut head: Sender, mut children: Vec<Option<Sender>>, base_exposure: Option<f64>) -> Self {
        let spacing = head.service.push * head.fan_out().max(1.0);
        head.discount_drops();
        for child in children.iter_mut().flatten() {
            child.service.spacing = spacing;
            child.discount_drops();
        }
        let usual_loss = UsualLoss::default();
        let mut family = Self { id, head, children, hop: 0.0, usual_loss, base_exposure, estimates: Vec::new() };
        let senders = family.children.iter().flatten().chain([&family.head]);
        family.hop = median(family.links().map(|(_, link)| link.delay)) + median(senders.map(|one| one.service.push));
        family
    }

    /// Computes the family's current cost. Call this before [`Self::gain`].
    pub fn expect_losses(&mut self, usual_loss: UsualLoss) {
        self.usual_loss = usual_loss;
        self.estimate();
    }

    /// The links that carry the family's updates, as far as they have been reported.
    pub fn links(&self) -> impl Iterator<Item = (Pair, Link)> {
        let children = self.head.dependents().zip(&self.children);
        let senders = children.filter_map(|(node, child)| Some((node, child.as_ref()?))).chain([(self.id, &self.head)]);
        senders.flat_map(|(node, sender)| {
            sender.branches.iter().filter_map(move |branch| Some(((node, branch.node), branch.link?)))
        })
    }

    /// The id of `child`, or of the head for `None`.
    pub fn node(&self, child: Option<usize>) -> NodeId {
        child.map_or(self.id, |at| self.head.branches[at].node)
    }

    pub fn sender(&self, child: Option<usize>) -> Option<&Sender> {
        child.map_or(Some(&self.head), |at| self.children[at].as_ref())
    }

    pub fn mover(&self, candidate: Candidate) -> &Branch {
        match candidate.grandchild.zip(self.children[candidate.child].as_ref()) {
            Some((at, child)) => &child.branches[at],
            None => &self.head.branches[candidate.child],
        }
    }

    /// The expected path from the adopter to the mover.
    ///
    /// The link is expected to lose as much as the adopter's other links, unless its own count says otherwise. A node
    /// that has had two lossy links in a row is assumed to be lossy itself.
    pub fn path_after(&self, candidate: Candidate, link: Link) -> Path {
        let UsualLoss { from_head, from_others } = self.usual_loss;
        let least = from_head.min(from_others);
        let of_node = |branch: &Branch| branch.path(least).loss.min(branch.former_losses.estimate(least));
        let of_adopter = match candidate.adopter.zip(self.sender(candidate.adopter)) {
            None => from_head,
            Some((at, adopter)) => {
                let to_dependents = median(adopter.branches.iter().map(|branch| branch.path(from_others).loss));
                from_others.max(to_dependents).max(of_node(&self.head.branches[at]))
            }
        };
        let prior = of_adopter.max(of_node(self.mover(candidate)));
        Path { delay: link.delay, loss: link.losses.estimate(prior) }
    }

    /// The factor by which a delay counts for a branch with this `exposure`.
    fn sensitivity(&self, exposure: f64) -> f64 {
        self.base_exposure.map_or(1.0, |base| base + exposure)
    }

    /// What it would cost to delay the mover's branch by one typical hop.
    pub fn cost_of_hop(&self, candidate: Candidate) -> f64 {
        self.hop * self.mover(candidate).weight * self.sensitivity(self.head.branches[candidate.child].exposure)
    }

    /// The subtree for a branch whose inner structure is unknown.
    fn unseen(&self, branch: &Branch, path: Path) -> Subtree {
        let Branch { rate, weight, exposure, .. } = *branch;
        Subtree {
            rate,
            weight,
            items: branch.needs.len(),
            exposure,
            path,
            inner_cost: cost_of_unseen(weight, self.hop),
        }
    }

    /// The cost of the link into a subtree.
    fn link_cost(&self, subtree: Subtree) -> Cost {
        let Path { delay, loss } = subtree.path;
        let staleness = if loss > 0.0 { self.head.service.staleness_after_loss(subtree.demand()) } else { 0.0 };
        Cost { delay: subtree.weight * delay, loss: subtree.weight * loss * staleness }
    }

    /// The cost of `child` and all below it, given the child's `input` rate and its `branches`. `more` adds one branch.
    fn inner_cost<'a>(
        &self,
        child: &Sender,
        input: f64,
        surge: f64,
        branches: impl Iterator<Item = &'a Branch> + Clone,
        more: Option<Subtree>,
    ) -> Cost {
        let subtrees =
            branches.clone().map(|branch| self.unseen(branch, branch.path(self.usual_loss.from_others))).chain(more);
        let below = subtrees.fold(Cost::default(), |sum, subtree| sum + self.link_cost(subtree) + subtree.inner_cost);
        let more = more.map(Subtree::demand);
        below + child.service.cost(input, surge, branches.map(Branch::demand).chain(more))
    }

    /// `C`: the cost of the whole family, if the head had these `subtrees`.
    ///
    /// Updates that come ahead of need shield a subtree from delays. Against losses above its top, only the subtree's
    /// extra updates shield it. Against losses below its top, nothing does.
    fn cost(&self, surge: f64, subtrees: impl Iterator<Item = Subtree> + Clone) -> f64 {
        let to_delay = |subtree: Subtree| self.sensitivity(subtree.exposure);
        let to_loss = |subtree: Subtree| self.sensitivity(subtree.exposure.max(1.0 - subtree.rate / self.head.input));
        let below = |subtree: Subtree| {
            let link = self.link_cost(subtree);
            to_delay(subtree) * (link.delay + subtree.inner_cost.delay)
                + to_loss(subtree) * link.loss
                + self.sensitivity(1.0) * subtree.inner_cost.loss
        };
        let weighed = |subtree: Subtree, by: f64| Demand { weight: by * subtree.weight, ..subtree.demand() };
        let Sender { service, input, .. } = self.head;
        let mut at_head = service.cost(input, surge, subtrees.clone().map(|one| weighed(one, to_delay(one)))).delay;
        if service.buffer.is_some() {
            at_head += service.cost(input, surge, subtrees.clone().map(|one| weighed(one, to_loss(one)))).loss;
        }
        at_head + subtrees.map(below).sum::<f64>()
    }

    fn estimate(&mut self) {
        let estimate = |surge: f64| {
            let subtree = |(branch, child): (&Branch, &Option<Sender>)| {
                let mut subtree = self.unseen(branch, branch.path(self.usual_loss.from_head));
                if let Some(child) = child {
                    subtree.inner_cost = self.inner_cost(child, child.input, surge, child.branches.iter(), None);
                }
                subtree
            };
            let subtrees: Vec<Subtree> = self.head.branches.iter().zip(&self.children).map(subtree).collect();
            Estimate { surge, cost: self.cost(surge, subtrees.iter().copied()), subtrees }
        };
        self.estimates = SURGES.map(estimate).into();
    }

    /// The effect of a move. A set of nodes is exposed to a change only if each member is, so exposures multiply.
    /// Members with identical needs are exposed together, and count once.
    fn effect(&self, candidate: Candidate, path: Path) -> Effect {
        let branch = self.mover(candidate);
        let top = &self.head.branches[candidate.child];
        let mut mover = self.unseen(branch, path);
        let mut exposure_left = top.exposure;
        if candidate.grandchild.is_some()
            && self.base_exposure.is_some()
            && let Some(child) = &self.children[candidate.child]
        {
            let share = branch.weight / top.weight.max(branch.weight);
            // Parting costs neither side anything only if both the mover and the child ask for the subtree's
            // tolerances.
            let identical = |needs| Overlap::of(&branch.needs, needs).identical;
            let identical = identical(&child.own_needs).min(identical(&top.needs));
            mover.exposure = top.exposure.powf(share.max(identical));
            exposure_left = top.exposure.powf((1.0 - share).max(identical));
        }
        let joined = candidate.adopter.map(|at| {
            let adopter = &self.head.branches[at];
            let overlap = Overlap::of(&branch.needs, &adopter.needs);
            // The adopter already gets a share of the uncovered updates by chance, so only the rest add to its rate.
            let added = overlap.uncovered.min(1.0 - adopter.rate / self.head.input).max(0.0);
            Subtree {
                rate: (adopter.rate + branch.rate * added).max(branch.rate),
                weight: adopter.weight + branch.weight,
                items: adopter.needs.len() + overlap.new_items,
                exposure: (adopter.exposure * mover.exposure.powf(1.0 - overlap.identical)).min(mover.exposure),
                ..self.unseen(adopter, adopter.path(self.usual_loss.from_head))
            }
        });
        Effect { mover, exposure_left, joined }
    }

    /// The least fall in the family's cost over all surges, if the mover's new link is `path`.
    pub fn gain(&self, candidate: Candidate, mut path: Path) -> f64 {
        match (self.sender(candidate.adopter), candidate.adopter) {
            (Some(adopter), _) if adopter.room > 0 => {}
            (Some(_), Some(_)) => path.delay += HOPS_BELOW_FULL_NODE * self.hop,
            _ => return 0.0,
        }
        let effect = self.effect(candidate, path);
        let gains = self.estimates.iter().map(|estimate| estimate.cost - self.cost_after(candidate, &effect, estimate));
        gains.fold(f64::INFINITY, f64::min)
    }

    fn cost_after(&self, candidate: Candidate, effect: &Effect, before: &Estimate) -> f64 {
        let surge = before.surge;
        let mut mover = effect.mover;
        let mut left = before.subtrees[candidate.child];
        if let Some((at, child)) = candidate.grandchild.zip(self.children[candidate.child].as_ref()) {
            let rest = child.branches[..at].iter().chain(&child.branches[at + 1..]);
            left.weight = (left.weight - mover.weight).max(0.0);
            left.exposure = effect.exposure_left;
            left.inner_cost = self.inner_cost(child, child.input, surge, rest, None);
        } else {
            mover.inner_cost = left.inner_cost;
            left = Subtree { rate: 0.0, weight: 0.0, inner_cost: Cost::default(), ..left };
        }
        let joined = effect.joined.zip(self.sender(candidate.adopter)).map(|(joined, adopter)| Subtree {
            inner_cost: self.inner_cost(adopter, joined.rate, surge, adopter.branches.iter(), Some(mover)),
            ..joined
        });
        let after = before.subtrees.iter().enumerate().map(|(at, &subtree)| match joined {
            _ if at == candidate.child => left,
            Some(joined) if Some(at) == candidate.adopter => joined,
            _ => subtree,
        });
        self.cost(surge, after.chain(joined.is_none().then_some(mover)))
    }

    /// Applies the move to this model of the family. The mover leaves an empty branch behind, so that other candidates'
    /// indices stay valid. Neither the mover nor its adopter may move again in the same plan.
    pub fn apply(&mut self, candidate: Candidate, link: Link) {
        let effect = self.effect(candidate, Path::default());
        let mover = Branch {
            link: Some(link),
            exposure: effect.mover.exposure,
            is_movable: false,
            ..self.mover(candidate).clone()
        };
        let empty = Branch { rate: 0.0, weight: 0.0, ..mover.clone() };
        let top = &mut self.head.branches[candidate.child];
        if let Some((at, child)) = candidate.grandchild.zip(self.children[candidate.child].as_mut()) {
            top.weight = (top.weight - mover.weight).max(0.0);
            top.exposure = effect.exposure_left;
            child.branches[at] = empty;
        } else {
            *top = empty;
            self.children[candidate.child] = None;
        }
        let mut adopter = &mut self.head;
        if let Some((at, joined)) = candidate.adopter.zip(effect.joined)
            && let Some(child) = &mut self.children[at]
        {
            let branch = &mut adopter.branches[at];
            let Subtree { rate, weight, exposure, .. } = joined;
            let needs = tightest(&branch.needs, &mover.needs);
            *branch = Branch { rate, weight, exposure, needs, is_movable: false, ..*branch };
            child.input = rate;
            adopter = child;
        }
        adopter.room = adopter.room.saturating_sub(1);
        adopter.branches.push(mover);
        self.children.resize(self.head.branches.len(), None);
        self.estimate();
    }

    /// The moves that put the head's lightest branches below its busiest branch, until the head's load is down to
    /// `target`. Empty if the head would be overloaded even then.
    ///
    /// Two branches that are merged need fewer pushes than both did apart. So one large branch with small ones beside
    /// it takes the fewest pushes.
    pub fn shed(&self, target: f64) -> Vec<MoveOrder> {
        let mut branches: Vec<&Branch> = self.head.branches.iter().collect();
        branches.sort_by(|a, b| a.rate.total_cmp(&b.rate));
        let Some(busiest) = branches.pop() else { return Vec::new() };
        let mut load = self.head.load();
        let mut moves = Vec::new();
        for branch in branches {
            if branch.is_movable && load > target {
                load -= self.head.service.push * branch.rate;
                moves.push(MoveOrder {
                    node: branch.node,
                    from: self.id,
                    to: busiest.node,
                    shed_rate: Some(branch.rate),
                });
            }
        }
        if load > UNCERTAINTY { Vec::new() } else { moves }
    }
}
