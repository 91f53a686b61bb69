//! Brings what only the model knows about its looks into components: shaders, and instantiation rules.

use bevy_ecs::entity::Entity;
use bevy_platform::collections::HashMap;
use xl_compiler::program::FunctionId;
use xl_turtle::{Finish, PartReader, Parts, Surface};

use super::{Fault, Machine, Ref};

#[derive(Default)]
pub(super) struct Drawing {
    /// What the running instantiation has drawn so far.
    parts: Parts,
    /// How many nodes the instantiations have drawn since the geometry was asked for.
    drawn: usize,
    reader: PartReader,
    /// The surface of each pair of front and back shader, valid in one epoch of the heap.
    surfaces: HashMap<[u64; 2], Surface>,
    epoch: u32,
}

impl Drawing {
    pub fn branch(&mut self, open: bool) {
        if open {
            self.parts.open_branch()
        } else {
            self.parts.close_branch()
        };
    }
}

impl Machine<'_, '_> {
    /// Gives each node with a shader its [`Surface`], and each with an instantiation rule its [`Parts`].
    pub fn update_geometry(&mut self, registers: &[u64]) -> Result<(), Fault> {
        self.state.drawing.surfaces.clear();
        self.state.drawing.drawn = 0;
        let graph = self.graph.view();
        let mut shaded: Vec<Entity> =
            self.state.sparse.keys().copied().filter(|&it| graph.contains(it)).collect();
        shaded.sort_unstable_by_key(|&it| {
            graph.world().get::<xl_graph::Node>(it).map(xl_graph::Node::id)
        });
        let drawn_types = self.program.drawn.iter().flat_map(|&(node_type, rule)| {
            graph
                .graph()
                .into_iter()
                .flat_map(move |it| it.nodes_of(node_type))
                .map(move |node| (node, rule))
        });
        let drawn: Vec<(Entity, FunctionId)> = drawn_types.collect();
        for node in shaded {
            let surface = self.surface(node, registers)?;
            self.graph.with_world(|world| match (world.get_entity_mut(node), surface) {
                (Ok(mut entity), Some(surface)) => _ = entity.insert(surface),
                (Ok(mut entity), None) => _ = entity.remove::<Surface>(),
                (Err(_), _) => {}
            });
        }
        for (node, rule) in drawn {
            let created = self.graph.created_count();
            let outcome = self.invoke(rule, &[node.to_bits()], registers);
            let temporary: Vec<Entity> = self.graph.created().skip(created).collect();
            temporary.iter().for_each(|it| _ = self.state.sparse.remove(it));
            self.graph.destroy_created(created);
            let parts = core::mem::take(&mut self.state.drawing.parts);
            outcome?;
            self.graph.with_world(|world| {
                _ = world.get_entity_mut(node).map(|mut entity| _ = entity.insert(parts))
            });
        }
        Ok(())
    }

    pub(super) fn draw_node(&mut self, reference: Ref, registers: &[u64]) -> Result<(), Fault> {
        let Some(node) = reference.node() else { return Ok(()) };
        let limit = self.graph.view().graph().map_or(0, |graph| graph.node_limit);
        self.state.drawing.drawn += 1;
        if self.state.drawing.drawn > limit {
            let message = format!("instantiation rules draw more than the limit of {limit} nodes");
            return Err(Fault::fatal(message, "draw fewer, or raise the limit (`--max-nodes`)"));
        }
        let surface = self.surface(node, registers)?;
        let part = self
            .state
            .drawing
            .reader
            .read(self.graph.view().node(node).ok_or_else(Fault::vanished)?);
        let part = surface.into_iter().fold(part, |part, surface| part.with_surface(surface));
        if let Some(rule) = self
            .class_of(reference)
            .and_then(|class| self.program.code.classes[class.index()].instantiation)
        {
            self.state.drawing.parts.open_branch().push(part.lead_in());
            self.invoke(rule, &[reference.0], registers)?;
            self.state.drawing.parts.close_branch();
        }
        self.state.drawing.parts.push(part);
        Ok(())
    }

    fn surface(&mut self, node: Entity, registers: &[u64]) -> Result<Option<Surface>, Fault> {
        let shader =
            |fields: &[_]| fields.iter().map(|&field| self.sparse(node, field)).find(|&it| it != 0);
        let Some(front) = shader(&self.program.known.shaders[0]) else { return Ok(None) };
        let shaders = [front, shader(&self.program.known.shaders[1]).unwrap_or(front)];
        if self.state.drawing.epoch != self.state.heap.epoch {
            self.state.drawing.epoch = self.state.heap.epoch;
            self.state.drawing.surfaces.clear();
        }
        if let Some(known) = self.state.drawing.surfaces.get(&shaders) {
            return Ok(Some(known.clone()));
        }
        let (front, back) = (
            self.finish_of(shaders[0], false, registers)?,
            self.finish_of(shaders[1], true, registers)?,
        );
        let surface =
            if front == back { Surface::new(front) } else { Surface::two_sided(front, back) };
        self.state.drawing.surfaces.insert(shaders, surface.clone());
        Ok(Some(surface))
    }

    fn finish_of(&mut self, shader: u64, back: bool, registers: &[u64]) -> Result<Finish, Fault> {
        let description =
            self.invoke(self.program.known.describe_shader, &[shader, back.into()], registers)?;
        let values = self.elements(Ref(description))?;
        let value = |at: usize| values.get(at).map_or(0.0, |&bits| f32::from_bits(bits as u32));
        let colour = |at: usize| [value(at), value(at + 1), value(at + 2)];
        let diffuse = Finish::rgb(value(0), value(1), value(2)).with_alpha(value(3));
        Ok(diffuse.with_specular(colour(4), value(7)).with_diffuse_transparency(colour(8)))
    }
}
