//! The depth-first walk of a closure, with its own stack so that depth is free.

use bevy_ecs::entity::{Entity, EntityHashSet};

#[derive(Debug, Default)]
pub(super) struct Paths {
    /// The nodes to come, each with the number of steps that led to it. The last is next.
    pub pending: Vec<(Entity, u32)>,
    /// The node that was reported last, if the paths are to go on from it.
    pub open: Option<(Entity, u32)>,
    pub start: Option<Entity>,
    /// The nodes on the current path at which it could come back on itself.
    joints: Vec<(Entity, u32)>,
    /// The joints beyond the first few.
    deep_joints: EntityHashSet,
}

impl Paths {
    const SHALLOW: usize = 16;

    #[inline]
    pub fn start(&mut self, from: Option<Entity>) {
        self.pending.clear();
        self.pending.extend(from.map(|from| (from, 0)));
        (self.start, self.open) = (from, None);
        self.retreat(0);
    }

    /// Notes that the path now ends at `depth`.
    #[inline]
    pub fn retreat(&mut self, depth: u32) {
        while let Some(&(joint, _)) = self.joints.last().filter(|joint| joint.1 >= depth) {
            if self.joints.len() > Self::SHALLOW {
                self.deep_joints.remove(&joint);
            }
            self.joints.pop();
        }
    }

    /// Puts a joint on the path, unless it is on it already.
    #[inline]
    pub fn pass_joint(&mut self, node: Entity, depth: u32) -> bool {
        if self.joints.iter().take(Self::SHALLOW).any(|joint| joint.0 == node)
            || self.joints.len() >= Self::SHALLOW && !self.deep_joints.insert(node)
        {
            return false;
        }
        self.joints.push((node, depth));
        true
    }
}
