//! Garbage collection: mark and sweep, over the heap and over the nodes that have left the graph.
//!
//! Registers have no types at run time, so each is taken for a reference if it looks like one. That
//! can only keep garbage a little longer, because a reference is a checked index.

use bevy_ecs::entity::{Entity, EntityHashSet};
use xl_compiler::program::Program;

use super::{Body, Fault, Machine, Ref};

struct Marks {
    objects: Vec<bool>,
    /// The nodes outside the graph that something refers to.
    held: EntityHashSet,
    pending: Vec<Ref>,
    roots: usize,
}

impl Marks {
    fn add_roots(&mut self, values: impl IntoIterator<Item = u64>) {
        for value in values {
            self.roots += 1;
            self.pending.extend((value != 0).then_some(Ref(value)));
        }
    }
}

impl Machine<'_, '_> {
    #[inline]
    pub(super) fn collect_if_due(&mut self, registers: &[u64]) -> Result<(), Fault> {
        if self.state.heap.is_due(self.state.roots_seen) {
            self.collect(registers, false)
        } else {
            Ok(())
        }
    }

    /// After a derivation: despawns the loose nodes that nothing holds, once there are enough of them
    /// to pay for the search. Until then they are only hidden.
    pub(super) fn free_loose_nodes(&mut self, registers: &[u64]) -> Result<(), Fault> {
        // Hiding a node costs about as much as marking this many objects.
        const WEIGHT: usize = 32;
        let work = self.state.heap.bytes() / 64 + self.state.roots_seen;
        if self.state.loosened > 0 && self.state.loosened * WEIGHT >= work {
            return self.collect(registers, true);
        }
        self.graph.settle(None);
        Ok(())
    }

    /// Loose nodes can be freed only while no queued rule may name them: right after a derivation.
    fn collect(&mut self, registers: &[u64], frees_nodes: bool) -> Result<(), Fault> {
        let objects = vec![false; self.state.heap.capacity()];
        let mut marks =
            Marks { objects, held: EntityHashSet::default(), pending: Vec::new(), roots: 0 };
        self.find_roots(&mut marks, registers, frees_nodes);
        while let Some(reference) = marks.pending.pop() {
            match reference.node() {
                Some(node) => self.mark_node(&mut marks, node),
                None => self.mark_object(&mut marks, reference),
            }
        }
        self.state.heap.sweep(&marks.objects);
        self.state.roots_seen = marks.roots + marks.held.len();
        if frees_nodes {
            self.state.loosened = 0;
            self.graph.settle(Some(&|node| marks.held.contains(&node)));
            let graph = self.graph.view();
            self.state.sparse.retain(|&node, _| graph.contains(node) || marks.held.contains(&node));
        }
        if self.state.heap.bytes() + self.state.datasets.bytes() > self.state.limits.heap_bytes {
            Err(self.heap_is_full())
        } else {
            Ok(())
        }
    }

    fn find_roots(&self, marks: &mut Marks, registers: &[u64], frees_nodes: bool) {
        let (state, graph) = (&*self.state, self.graph.view());
        for values in [registers, &state.statics, &state.waiting, &state.deferred] {
            marks.add_roots(values.iter().copied());
        }
        marks.add_roots(state.literals.iter().chain(state.class_objects.values()).map(|it| it.0));
        marks.add_roots(
            state.lent_transforms.values().chain([&state.trace.exception]).map(|it| it.0),
        );
        for (node_type, fields) in &self.program.holders {
            for node in graph
                .graph()
                .into_iter()
                .flat_map(|it| it.nodes_of(*node_type))
                .filter_map(|it| graph.node(it))
            {
                marks.add_roots(fields.iter().filter_map(|&field| node.read(field)));
            }
        }
        for (_, values) in state.sparse.iter().filter(|(node, _)| graph.contains(**node)) {
            marks.add_roots(values.iter().map(|it| it.1));
        }
        // Only a node that refers to something can lead to more.
        let nodes_refer = !self.program.holders.is_empty() || !state.sparse.is_empty();
        if nodes_refer && !frees_nodes {
            marks.add_roots(
                self.graph.created().chain(self.graph.loose().iter().copied()).map(Entity::to_bits),
            );
        }
    }

    fn mark_node(&self, marks: &mut Marks, node: Entity) {
        let graph = self.graph.view();
        let Some(node_type) = graph.node_type(node).filter(|_| !graph.contains(node)) else {
            return;
        };
        if !marks.held.insert(node) {
            return;
        }
        let fields =
            self.program.holders.iter().filter(|it| it.0 == node_type).flat_map(|it| &it.1);
        marks.pending.extend(fields.filter_map(|&field| graph.node(node)?.read(field)).map(Ref));
        marks
            .pending
            .extend(self.state.sparse.get(&node).into_iter().flatten().map(|it| Ref(it.1)));
        marks.pending.extend(
            graph.outgoing(node).chain(graph.incoming(node)).map(|edge| Ref::from(edge.node())),
        );
    }

    fn mark_object(&self, marks: &mut Marks, reference: Ref) {
        let (Some(object), Some(index)) = (self.state.heap.get(reference), reference.heap_index())
        else {
            return;
        };
        if core::mem::replace(&mut marks.objects[index], true) {
            return;
        }
        let code: &Program = &self.program.code;
        let class = &code.classes[object.class.index()];
        let mut follow = |values: &mut dyn Iterator<Item = &u64>| {
            marks.pending.extend(values.filter(|&&it| it != 0).map(|&it| Ref(it)))
        };
        match (&object.body, class.element) {
            (Body::Slots(elements), Some(element)) if element.is_reference() => {
                follow(&mut elements.iter())
            }
            (Body::Slots(fields), None) => {
                follow(&mut fields.iter().zip(&class.slots).filter(|it| *it.1).map(|it| it.0))
            }
            (Body::Generator(Some(generator)), _) => follow(&mut generator.registers.iter()),
            _ => {}
        }
    }
}
