//! An ordered map that also knows the sum of its values up to any key: an AVL tree in a pool.

use std::cmp::Ordering;
use std::ops::Add;

use super::{Pool, Slot};

/// A key whose value is zero is absent.
#[derive(Clone)]
pub(crate) struct SumTree<K, V> {
    nodes: Pool<Node<K, V>>,
    root: Option<Slot>,
}

/// The heights of its children differ by one at most, which bounds the recursion here.
#[derive(Clone, Copy)]
struct Node<K, V> {
    key: K,
    value: V,
    /// Of its own value and all under it.
    sum: V,
    children: [Option<Slot>; 2],
    height: u8,
}

const LOWER: usize = 0;
const HIGHER: usize = 1;

/// A point between two keys, or at either end.
pub(crate) struct Partition<K, V> {
    pub sum_before: V,
    pub key_before: Option<K>,
    pub key_after: Option<K>,
}

impl<K, V> Default for SumTree<K, V> {
    fn default() -> Self {
        Self { nodes: Pool::default(), root: None }
    }
}

impl<K: Copy + Ord, V: Copy + Default + PartialEq + Add<Output = V>> SumTree<K, V> {
    /// The keys must differ. It is quickest if they come in order.
    pub fn of(mut entries: Vec<(K, V)>) -> Self {
        entries.retain(|&(_, value)| value != V::default());
        entries.sort_unstable_by_key(|&(key, _)| key);
        let mut tree = Self::default();
        tree.root = tree.build(&entries);
        tree
    }

    pub fn is_empty(&self) -> bool {
        self.root.is_none()
    }

    pub fn total(&self) -> V {
        self.sum(self.root)
    }

    /// The point before the first key that `is_after`, which is given the sum up to and including
    /// the key. Once true, it must be true of every higher key.
    pub fn partition(&self, is_after: impl Fn(K, V) -> bool) -> Partition<K, V> {
        let (mut sum_before, mut key_before, mut key_after) = (V::default(), None, None);
        let mut next = self.root;
        while let Some(node) = next.map(|id| &self.nodes[id]) {
            let sum = sum_before + self.sum(node.children[LOWER]) + node.value;
            if is_after(node.key, sum) {
                (key_after, next) = (Some(node.key), node.children[LOWER]);
            } else {
                (sum_before, key_before, next) = (sum, Some(node.key), node.children[HIGHER]);
            }
        }
        Partition { sum_before, key_before, key_after }
    }

    pub fn set(&mut self, key: K, value: V) {
        self.root = self.set_under(self.root, key, value);
    }

    /// Returns the new top, as do the functions below.
    fn set_under(&mut self, top: Option<Slot>, key: K, value: V) -> Option<Slot> {
        let is_zero = value == V::default();
        let Some(top) = top else { return (!is_zero).then(|| self.add(key, value, [None; 2])) };
        let node = &mut self.nodes[top];
        match key.cmp(&node.key) {
            Ordering::Equal if is_zero => return self.remove(top),
            Ordering::Equal => node.value = value,
            order => {
                let way = if order.is_lt() { LOWER } else { HIGHER };
                let child = node.children[way];
                self.nodes[top].children[way] = self.set_under(child, key, value);
            }
        }
        Some(self.balance(top))
    }

    fn build(&mut self, entries: &[(K, V)]) -> Option<Slot> {
        let (lower, rest) = entries.split_at(entries.len() / 2);
        let (&(key, value), higher) = rest.split_first()?;
        let children = [self.build(lower), self.build(higher)];
        Some(self.add(key, value, children))
    }

    fn add(&mut self, key: K, value: V, children: [Option<Slot>; 2]) -> Slot {
        let id = self.nodes.insert(Node { key, value, sum: value, children, height: 1 });
        self.sum_up(id);
        id
    }

    fn remove(&mut self, top: Slot) -> Option<Slot> {
        let [lower, higher] = self.nodes[top].children;
        self.nodes.release(top);
        let Some(higher) = higher else { return lower };
        // The next key up is the one that can stand between the two children.
        let (successor, higher) = self.detach_lowest(higher);
        self.nodes[successor].children = [lower, higher];
        Some(self.balance(successor))
    }

    /// Returns the lowest node, and the top of the rest.
    fn detach_lowest(&mut self, top: Slot) -> (Slot, Option<Slot>) {
        let [lower, higher] = self.nodes[top].children;
        let Some(lower) = lower else { return (top, higher) };
        let (lowest, lower) = self.detach_lowest(lower);
        self.nodes[top].children[LOWER] = lower;
        (lowest, Some(self.balance(top)))
    }

    /// Follows a change in one of its children.
    fn balance(&mut self, top: Slot) -> Slot {
        let heights = self.sum_up(top);
        if heights[LOWER].abs_diff(heights[HIGHER]) < 2 {
            return top;
        }
        let tall = if heights[LOWER] > heights[HIGHER] { LOWER } else { HIGHER };
        let Some(child) = self.nodes[top].children[tall] else { return top };
        let heights = self.heights(child);
        // If the child leans the other way, one rotation would only move the excess across.
        if heights[1 - tall] > heights[tall] {
            self.nodes[top].children[tall] = Some(self.rotate(child, 1 - tall));
        }
        self.rotate(top, tall)
    }

    /// Lifts one of its children above it.
    fn rotate(&mut self, top: Slot, way: usize) -> Slot {
        let Some(child) = self.nodes[top].children[way] else { return top };
        self.nodes[top].children[way] = self.nodes[child].children[1 - way].replace(top);
        self.sum_up(top);
        self.sum_up(child);
        child
    }

    /// Works out its sum and height from its children's, and returns their heights.
    fn sum_up(&mut self, id: Slot) -> [u8; 2] {
        let children = self.nodes[id].children.map(|child| child.map(|id| &self.nodes[id]));
        let heights = children.map(|child| child.map_or(0, |node| node.height));
        let [lower, higher] = children.map(|child| child.map_or(V::default(), |node| node.sum));
        let node = &mut self.nodes[id];
        node.sum = lower + node.value + higher;
        node.height = 1 + heights[LOWER].max(heights[HIGHER]);
        heights
    }

    fn heights(&self, id: Slot) -> [u8; 2] {
        self.nodes[id].children.map(|child| child.map_or(0, |id| self.nodes[id].height))
    }

    fn sum(&self, top: Option<Slot>) -> V {
        top.map_or(V::default(), |id| self.nodes[id].sum)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::{DrawStream, Draws, Seed};

    fn is_balanced(tree: &SumTree<u64, u64>, top: Option<Slot>) -> bool {
        top.is_none_or(|id| {
            let ([lower, higher], node) = (tree.heights(id), tree.nodes[id]);
            lower.abs_diff(higher) < 2
                && node.height == 1 + lower.max(higher)
                && node.children.iter().all(|&child| is_balanced(tree, child))
        })
    }

    #[test]
    fn it_agrees_with_a_b_tree_and_stays_balanced() {
        let mut draws = Draws::new(&Seed::default());
        let mut draw = |most| draws.between(DrawStream::Slices, 0, most);
        let mut model: BTreeMap<_, _> = (0..50).map(|key| (key * 7 % 300, key + 1)).collect();
        let mut tree = SumTree::of(model.iter().rev().map(|(&key, &value)| (key, value)).collect());
        for step in 0..4_000 {
            let (key, value) = (draw(300), if step < 2_500 { draw(2) } else { 0 });
            tree.set(key, value);
            model.insert(key, value);
            model.retain(|_, value| *value > 0);
            assert!(is_balanced(&tree, tree.root));

            let at = draw(300);
            let partition = tree.partition(|key, _| key >= at);
            assert_eq!(partition.sum_before, model.range(..at).map(|it| it.1).sum::<u64>());
            assert_eq!(partition.key_before, model.range(..at).next_back().map(|it| *it.0));
            assert_eq!(partition.key_after, model.range(at..).next().map(|it| *it.0));
            assert_eq!(
                tree.partition(|_, sum| sum > partition.sum_before).key_after,
                partition.key_after
            );
            assert_eq!(tree.total(), model.values().sum::<u64>());
        }
    }
}
