//! Placing the nodes below an `RN`, whose frames depend on a target as well as on a parent.
//!
//! Targets can close circles. An `RN` does not turn if it lies in one strongly connected component
//! with its target, which is the same whichever node is asked for first. The components are found
//! by Gabow's path-based search, which finishes each one after all that it depends on.

use bevy_platform::collections::HashMap;

use super::Cache;
use super::store::Slot;
use crate::action::Action;
use crate::source::Source;

enum Task {
    Enter(Slot),
    Leave(Slot),
}

impl Cache {
    /// Places `start` and all that it depends on.
    pub(super) fn place_seekers<'w>(&mut self, graph: impl Source<'w>, start: Slot) {
        let mut tasks = vec![Task::Enter(start)];
        // The nodes that are entered and not placed, and where among them each component starts.
        let (mut open, mut boundaries) = (Vec::new(), Vec::new());
        let mut positions = HashMap::new();
        while let Some(task) = tasks.pop() {
            match task {
                Task::Enter(slot) if self.store[slot].is_placed => {}
                Task::Enter(slot) => {
                    if let Some(position) = positions.get(&slot) {
                        while boundaries.pop_if(|boundary| *boundary > *position).is_some() {}
                        continue;
                    }
                    positions.insert(slot, open.len());
                    boundaries.push(open.len());
                    open.push(slot);
                    tasks.push(Task::Leave(slot));
                    let needs = [self.link_target(graph, slot), self.store[slot].parent];
                    tasks.extend(needs.into_iter().flatten().map(Task::Enter));
                }
                Task::Leave(slot) => {
                    if let Some(boundary) = boundaries.pop_if(|boundary| open[*boundary] == slot) {
                        self.place_component(graph, &open[boundary..]);
                        open.truncate(boundary);
                    }
                }
            }
        }
    }

    fn link_target<'w>(&mut self, graph: impl Source<'w>, slot: Slot) -> Option<Slot> {
        let node = self.store[slot].node;
        let Action::Seek(target, _) = self.reader.borrow(graph, node).action else { return None };
        let target = self.link(graph, target);
        match target {
            Some(target) => self.store.set_target(slot, target),
            None => self.fragile.push(node),
        }
        target
    }

    /// Whatever the members need from outside their component is placed already.
    fn place_component<'w>(&mut self, graph: impl Source<'w>, members: &[Slot]) {
        for &slot in members {
            self.store[slot].is_circular =
                self.store[slot].target.is_some_and(|target| !self.store[target].is_placed);
        }
        let mut line = Vec::new();
        for &member in members {
            let ancestry = std::iter::successors(Some(member), |&slot| self.store[slot].parent);
            line.extend(ancestry.take_while(|&slot| !self.store[slot].is_placed));
            while let Some(slot) = line.pop() {
                let part = self.reader.borrow(graph, self.store[slot].node);
                self.place(slot, &part);
            }
        }
    }
}
