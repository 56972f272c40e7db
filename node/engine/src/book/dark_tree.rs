//! One side's dark orders, in trees that know nothing of the quote.
//!
//! Working prices are never stored. Within a family, the working price can only rise with the
//! order's limit and offset, so the highest limit and offset under a branch bound every price
//! there, whatever the quote. Each branch sums up sizes and times in the same way, and a search
//! leaves out the branches that cannot hold what it wants. A quote change thus changes nothing here.
//!
//! The trees are crit-bit tries, which need no balancing. They are keyed by condition, offset and
//! limit, so that like orders share branches and the bounds are tight.

use crate::collections::{Map, Pool, Slot};
use crate::state::{BrokerId, Condition, Order, Pricing, Terms};
use crate::{Price, Quantity};

/// Dark orders whose working prices follow one formula.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Family {
    Limit,
    Midpoint,
    /// Apart, because some editions rank it first.
    MidpointWithMinQuantity,
    Primary,
    Market,
    MinimumImprovement,
}

impl Family {
    const ALL: [Self; 6] = [
        Self::Limit,
        Self::Midpoint,
        Self::MidpointWithMinQuantity,
        Self::Primary,
        Self::Market,
        Self::MinimumImprovement,
    ];

    pub fn of(terms: &Terms) -> Self {
        match (terms.kind.pricing(), terms.kind.condition()) {
            (Pricing::Limit, _) => Self::Limit,
            (Pricing::Midpoint, Condition::MinQuantity(_)) => Self::MidpointWithMinQuantity,
            (Pricing::Midpoint, _) => Self::Midpoint,
            (Pricing::Primary(_), _) => Self::Primary,
            (Pricing::Market(_), _) => Self::Market,
            (Pricing::MinimumImprovement, _) => Self::MinimumImprovement,
        }
    }
}

/// The extremes among some orders. For one order, they are its own values.
#[derive(Clone, Copy)]
pub(crate) struct Summary {
    pub offset_max: Price,
    pub limit_rank_max: i64,
    pub priority_min: u64,
    /// Among those that may take; zero if none may.
    pub taker_priority_max: u64,
    pub open_min: Quantity,
    pub open_max: Quantity,
    pub stated_max: Quantity,
    /// Zero unless all have a minimum interaction size in force.
    pub interaction_min: Quantity,
    /// Zero unless all have a MinQty.
    pub fill_min: Quantity,
}

impl Summary {
    pub fn of(order: &Order, terms: &Terms) -> Self {
        let open = order.size().lots;
        Self {
            offset_max: terms.kind.pricing().offset(),
            limit_rank_max: order.side.rank(order.limit),
            priority_min: order.priority,
            taker_priority_max: if terms.post_only { 0 } else { order.priority },
            open_min: open,
            open_max: open,
            stated_max: order.stated(),
            interaction_min: terms.kind.condition().least_interaction(open),
            fill_min: terms.kind.condition().least_fill(open),
        }
    }

    fn join(&self, other: &Self) -> Self {
        Self {
            offset_max: self.offset_max.max(other.offset_max),
            limit_rank_max: self.limit_rank_max.max(other.limit_rank_max),
            priority_min: self.priority_min.min(other.priority_min),
            taker_priority_max: self.taker_priority_max.max(other.taker_priority_max),
            open_min: self.open_min.min(other.open_min),
            open_max: self.open_max.max(other.open_max),
            stated_max: self.stated_max.max(other.stated_max),
            interaction_min: self.interaction_min.min(other.interaction_min),
            fill_min: self.fill_min.min(other.fill_min),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub summary: Summary,
    pub shape: Shape,
    /// A branch keeps the key of any order that was under it, for the bits that they all share.
    key: u128,
}

#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Leaf(Slot),
    Branch { bit: u32, children: [Slot; 2] },
}

/// Where a key's fields start. Prices and offsets take 42 bits each, and the slot the lowest 32.
const LIMIT_BIT: u32 = 32;
const OFFSET_BIT: u32 = LIMIT_BIT + 42;
const CONDITION_BIT: u32 = OFFSET_BIT + 42;

impl Node {
    fn leaf(order: &Order, terms: &Terms, slot: Slot) -> Self {
        let summary = Summary::of(order, terms);
        let condition = u128::from(summary.interaction_min.is_zero()) << 1
            | u128::from(summary.fill_min.is_zero());
        let key = condition << CONDITION_BIT
            | ((summary.offset_max + Price::MAX).0 as u128) << OFFSET_BIT
            | (order.limit.0 as u128) << LIMIT_BIT
            | slot.index() as u128;
        Self { summary, shape: Shape::Leaf(slot), key }
    }

    pub fn is_leaf(&self) -> bool {
        matches!(self.shape, Shape::Leaf(_))
    }

    /// If so, one order has both the highest limit and the highest offset.
    pub fn has_one_offset(&self) -> bool {
        !matches!(self.shape, Shape::Branch { bit, .. } if bit >= OFFSET_BIT)
    }
}

/// The highest offset and the highest limit in a tree.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extremes {
    pub offset: Price,
    pub limit_rank: i64,
}

type Roots = [Option<Slot>; Family::ALL.len()];

/// A tree for each family, and another for each broker's attributed orders of that family.
#[derive(Default)]
pub(crate) struct DarkTrees {
    nodes: Nodes,
    roots: Roots,
    /// From each root's summary, so that a change of quote need fetch no node.
    extremes: [Extremes; Family::ALL.len()],
    by_broker: Map<BrokerId, Roots>,
    length: usize,
}

impl DarkTrees {
    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    pub fn node(&self, id: Slot) -> &Node {
        &self.nodes.0[id]
    }

    /// The trees of everybody's orders, or of one broker's.
    pub fn roots(&self, broker: Option<BrokerId>) -> impl Iterator<Item = (Family, Slot)> {
        let roots = broker.map_or(Some(&self.roots), |broker| self.by_broker.get(&broker));
        let roots = roots.copied().unwrap_or_default();
        Family::ALL.into_iter().zip(roots).filter_map(|(family, root)| Some((family, root?)))
    }

    /// Those of each family that has an order.
    #[inline(always)]
    pub fn extremes(&self) -> impl Iterator<Item = (Family, Extremes)> {
        let present = Family::ALL.into_iter().filter(|&it| self.roots[it as usize].is_some());
        present.map(|family| (family, self.extremes[family as usize]))
    }

    /// Visits the orders under the nodes that `enter` accepts, until `found` is true of one.
    pub fn any(
        &self,
        enter: impl Fn(Family, &Node) -> bool,
        mut found: impl FnMut(Family, &Node, Slot) -> bool,
    ) -> bool {
        self.roots(None).any(|(family, root)| {
            let enter = |node: &Node| enter(family, node);
            self.nodes.any(root, &enter, &mut |node, slot| found(family, node, slot))
        })
    }

    /// Visits all the orders under the nodes that `enter` accepts.
    pub fn visit(
        &self,
        enter: impl Fn(Family, &Node) -> bool,
        mut visit: impl FnMut(Family, &Node, Slot),
    ) {
        self.any(enter, |family, node, slot| {
            visit(family, node, slot);
            false
        });
    }

    pub fn insert(&mut self, order: &Order, terms: &Terms, slot: Slot) {
        let own = order.preferred_broker().map(|broker| self.by_broker.entry(broker).or_default());
        let leaf = Node::leaf(order, terms, slot);
        for roots in own.into_iter().chain([&mut self.roots]) {
            let leaf = self.nodes.0.insert(leaf);
            let root = &mut roots[Family::of(terms) as usize];
            *root = Some(root.map_or(leaf, |root| self.nodes.insert(root, leaf)));
        }
        self.length += 1;
        self.note_extremes(Family::of(terms));
    }

    /// Removes an order whose limit and size are as they were when it was inserted.
    pub fn remove(&mut self, order: &Order, terms: &Terms, slot: Slot) {
        let key = Node::leaf(order, terms, slot).key;
        let own = order.preferred_broker().and_then(|broker| self.by_broker.get_mut(&broker));
        for roots in own.into_iter().chain([&mut self.roots]) {
            let root = &mut roots[Family::of(terms) as usize];
            *root = root.and_then(|root| self.nodes.remove(root, key));
        }
        self.length -= 1;
        self.note_extremes(Family::of(terms));
    }

    fn note_extremes(&mut self, family: Family) {
        if let Some(root) = self.roots[family as usize] {
            let Summary { offset_max: offset, limit_rank_max: limit_rank, .. } =
                self.node(root).summary;
            self.extremes[family as usize] = Extremes { offset, limit_rank };
        }
    }
}

/// A tree is no deeper than its keys have bits, which bounds the recursion here.
#[derive(Default)]
struct Nodes(Pool<Node>);

impl Nodes {
    /// Adds `leaf` under `top`, and returns the new top.
    fn insert(&mut self, top: Slot, leaf: Slot) -> Slot {
        let key = self.0[leaf].key;
        let differs_at = ((self.0[top].key ^ key) | 1).ilog2();
        match self.0[top].shape {
            Shape::Branch { bit, mut children } if differs_at <= bit => {
                let child = &mut children[direction(key, bit)];
                *child = self.insert(*child, leaf);
                self.0[top] = self.branch(bit, children);
                top
            }
            _ => {
                let mut children = [top; 2];
                children[direction(key, differs_at)] = leaf;
                self.0.insert(self.branch(differs_at, children))
            }
        }
    }

    /// Removes the leaf with `key` from under `top`, and returns the new top.
    fn remove(&mut self, top: Slot, key: u128) -> Option<Slot> {
        let Shape::Branch { bit, mut children } = self.0[top].shape else {
            self.0.release(top);
            return None;
        };
        let way = direction(key, bit);
        let Some(child) = self.remove(children[way], key) else {
            self.0.release(top);
            return Some(children[1 - way]);
        };
        children[way] = child;
        self.0[top] = self.branch(bit, children);
        Some(top)
    }

    fn branch(&self, bit: u32, children: [Slot; 2]) -> Node {
        let [low, high] = children.map(|child| &self.0[child]);
        let summary = low.summary.join(&high.summary);
        Node { summary, shape: Shape::Branch { bit, children }, key: low.key }
    }

    fn any(
        &self,
        top: Slot,
        enter: &impl Fn(&Node) -> bool,
        found: &mut impl FnMut(&Node, Slot) -> bool,
    ) -> bool {
        let node = &self.0[top];
        enter(node)
            && match node.shape {
                Shape::Leaf(slot) => found(node, slot),
                Shape::Branch { children, .. } => {
                    children.into_iter().any(|child| self.any(child, enter, found))
                }
            }
    }
}

fn direction(key: u128, bit: u32) -> usize {
    (key >> bit & 1) as usize
}
