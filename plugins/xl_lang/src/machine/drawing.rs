//! Brings what only the model knows about its looks into components: shaders, lamps, sensors,
//! meshes, layers and instantiation rules.

use std::sync::Arc;

use bevy_ecs::{entity::EntityHashMap, prelude::*};
use bevy_platform::collections::HashMap;
use xl_compiler::program::{ClassId, FieldId, FunctionId};
use xl_turtle::{Layer, Part, PartReader, Parts, Surface, Triangles, shapes::MeshNode};

use super::{Fault, Machine, Ref, Slots, State};
use crate::library::descriptions::{self, Mounting};

#[derive(Default)]
pub(super) struct Drawing {
    /// What the running instantiation has drawn so far.
    parts: Parts,
    /// The layer of the innermost module that is being drawn and has one.
    layer: Option<Layer>,
    /// How many nodes the instantiations have drawn since the geometry was asked for.
    drawn: usize,
    reader: PartReader,
    /// The surface of each pair of front and back shader, valid in one epoch of the heap.
    surfaces: HashMap<[u64; 2], Surface>,
    /// That of each class and fields of a shader that is only numbers, as each leaf may have its own.
    plain_surfaces: HashMap<(ClassId, [u64; Slots::INLINE]), Surface>,
    /// The triangles of each `PolygonMesh`, likewise.
    meshes: HashMap<u64, Arc<Triangles>>,
    epoch: u32,
    /// Each leaf may have a shader of its own, but equal ones share a surface.
    described: HashMap<Vec<u64>, Surface>,
    /// The surface that a node was given, if that is all that it has. Most nodes are so, and keep theirs.
    shown: EntityHashMap<Surface>,
}

/// A node that may have a shader, a layer or something mounted on it.
#[derive(Clone, Copy)]
struct Look {
    node: Entity,
    shaders: [u64; 2],
    has_only_shader: bool,
}

/// How many numbers the descriptions of surfaces may have that are kept from one drawing to the next.
const MOST_KEPT: usize = 100_000;

impl Drawing {
    pub fn branch(&mut self, open: bool) {
        if open {
            self.parts.open_branch()
        } else {
            self.parts.close_branch()
        };
    }

    fn forget_objects(&mut self, epoch: u32) {
        self.epoch = epoch;
        self.surfaces.clear();
        self.plain_surfaces.clear();
        self.meshes.clear();
    }
}

fn floats(slots: &[u64]) -> Vec<f32> {
    slots.iter().map(|&bits| f32::from_bits(bits as u32)).collect()
}

impl Machine<'_, '_> {
    /// Gives each node with a shader its [`Surface`], and each with an instantiation rule its [`Parts`].
    pub fn update_geometry(&mut self, registers: &[u64]) -> Result<(), Fault> {
        self.observing(|machine| machine.draw(registers))
    }

    fn draw(&mut self, registers: &[u64]) -> Result<(), Fault> {
        self.state.drawing.forget_objects(self.state.heap.epoch);
        // A surface that is kept is known to be unchanged at a glance, and keeps its texture on the screen.
        if self.state.drawing.described.keys().map(Vec::len).sum::<usize>() > MOST_KEPT {
            self.state.drawing.described.clear();
        }
        self.state.drawing.drawn = 0;
        self.take_back_transforms();
        let looks = self.changed_looks(registers)?;
        let graph = self.graph.view();
        let drawn_types = self.program.drawn.iter().flat_map(|&(node_type, rule)| {
            graph
                .graph()
                .into_iter()
                .flat_map(move |it| it.nodes_of(node_type))
                .map(move |node| (node, rule))
        });
        let mut drawn: Vec<(Entity, FunctionId, Entity)> =
            drawn_types.map(|(node, rule)| (node, rule, node)).collect();
        drawn.extend(self.placed_by_hand().map(|(node, rule)| (node, rule, graph.root())));
        for Look { node, shaders, has_only_shader } in looks {
            let surface = self.surface_of(shaders, registers)?;
            match surface.clone().filter(|_| has_only_shader) {
                Some(surface) => self.state.drawing.shown.insert(node, surface),
                None => self.state.drawing.shown.remove(&node),
            };
            let (Mounting { lamp, sensor, grid, .. }, layer) =
                (self.mount(node, registers)?, self.layer(node));
            self.graph.set_looks(node, surface);
            self.graph.set_looks(node, lamp);
            self.graph.set_looks(node, sensor);
            self.graph.set_looks(node, grid);
            self.graph.set_looks(node, layer);
        }
        for (node, rule, bearer) in drawn {
            self.state.drawing.layer = None;
            // A node looks the same each time that it is drawn.
            let view = self.graph.view();
            if let Some((graph, node)) = view.graph().zip(view.world().get::<xl_graph::Node>(node))
            {
                graph.random().reseed(xl_graph::RandomStream::mix_seed(0, node.id()));
            }
            let created = self.graph.created_count();
            let outcome = self.invoke(rule, &[node.to_bits()], registers);
            let temporary: Vec<Entity> = self.graph.created().skip(created).collect();
            temporary.iter().for_each(|it| _ = self.state.sparse.remove(it));
            self.graph.destroy_created(created);
            let parts = core::mem::take(&mut self.state.drawing.parts);
            outcome?;
            self.graph.set_looks(bearer, Some(parts));
        }
        Ok(())
    }

    /// It is drawn as part of the root, so that light meets it and no pattern does.
    fn placed_by_hand(&self) -> Option<(Entity, FunctionId)> {
        let scene = Ref(self.static_value(self.program.known.placed_by_hand?));
        scene.node().zip(self.program.code.classes[self.class_of(scene)?.index()].instantiation)
    }

    pub(super) fn draw_node(&mut self, reference: Ref, registers: &[u64]) -> Result<(), Fault> {
        let Some(node) = reference.node() else { return Ok(()) };
        let limit = self.graph.view().graph().map_or(0, |graph| graph.node_limit);
        self.state.drawing.drawn += 1;
        if self.state.drawing.drawn > limit {
            let message = format!("instantiation rules draw more than the limit of {limit} nodes");
            return Err(Fault::fatal(message, "draw fewer, or raise the limit (`--max-nodes`)"));
        }
        self.take_back_transforms();
        let shaders = self.state.sparse.get(&node).map_or([0; 2], |it| self.shaders_in(it));
        let surface = self.surface_of(shaders, registers)?;
        let Mounting { lamp, sensor, .. } = self.mount(node, registers)?;
        let (own_layer, outer_layer) = (self.layer(node), self.state.drawing.layer);
        let part = self
            .state
            .drawing
            .reader
            .read(self.graph.view().node(node).ok_or_else(Fault::vanished)?);
        let part = surface.into_iter().fold(part, Part::with_surface);
        let part = lamp.into_iter().fold(part, Part::with_lamp);
        let part = sensor.into_iter().fold(part, Part::with_sensor);
        let part = own_layer.or(outer_layer).into_iter().fold(part, Part::with_layer);
        if let Some(rule) = self
            .class_of(reference)
            .and_then(|class| self.program.code.classes[class.index()].instantiation)
        {
            self.state.drawing.parts.open_branch().push(part.lead_in());
            self.state.drawing.layer = own_layer.or(outer_layer);
            self.invoke(rule, &[reference.0], registers)?;
            self.state.drawing.layer = outer_layer;
            self.state.drawing.parts.close_branch();
        }
        self.state.drawing.parts.push(part);
        Ok(())
    }

    /// The first of these `@Sparse` fields that the node has set.
    fn first_set(&self, node: Entity, fields: &[FieldId]) -> Option<u64> {
        fields.iter().map(|&field| self.sparse(node, field)).find(|&it| it != 0)
    }

    fn layer(&self, node: Entity) -> Option<Layer> {
        let layer = self.first_set(node, &self.program.known.layer)?;
        Some(Layer(layer.try_into().unwrap_or(u8::MAX)))
    }

    fn current_drawing(&mut self) -> &mut Drawing {
        if self.state.drawing.epoch != self.state.heap.epoch {
            self.state.drawing.forget_objects(self.state.heap.epoch);
        }
        &mut self.state.drawing
    }

    /// The front and back shader among the `@Sparse` values of a node, or zeros.
    fn shaders_in(&self, values: &[(FieldId, u64)]) -> [u64; 2] {
        let first_set = |fields: &Vec<FieldId>| {
            values.iter().find(|it| it.1 != 0 && fields.contains(&it.0)).map(|it| it.1)
        };
        let [front, back] = self.program.known.shaders.each_ref().map(first_set);
        [front, back.or(front)].map(Option::unwrap_or_default)
    }

    /// Those of the graph's nodes that may not be shown as they are, oldest first.
    fn changed_looks(&mut self, registers: &[u64]) -> Result<Vec<Look>, Fault> {
        let State { sparse, drawing, .. } = &mut *self.state;
        if drawing.shown.len() > 2 * sparse.len() {
            drawing.shown.retain(|node, _| sparse.contains_key(node));
        }
        let (mut looks, mut shown) = (Vec::new(), Vec::new());
        for (&node, values) in &self.state.sparse {
            let look =
                Look { node, shaders: self.shaders_in(values), has_only_shader: values.len() == 1 };
            match look.has_only_shader && self.state.drawing.shown.contains_key(&node) {
                true => shown.push(look),
                false => looks.push(look),
            }
        }
        // The model may have changed a shader itself. Each is read once, in an order that is the same in every run.
        shown.sort_unstable_by_key(|it| it.shaders);
        for alike in shown.chunk_by(|a, b| a.shaders == b.shaders) {
            let surface = self.surface_of(alike[0].shaders, registers)?;
            let differs = |it: &&Look| self.state.drawing.shown.get(&it.node) != surface.as_ref();
            looks.extend(alike.iter().filter(differs));
        }
        let graph = self.graph.view();
        looks.retain(|it| graph.contains(it.node));
        looks.sort_by_cached_key(|it| graph.world().get(it.node).map(xl_graph::Node::id));
        Ok(looks)
    }

    fn surface_of(
        &mut self,
        shaders: [u64; 2],
        registers: &[u64],
    ) -> Result<Option<Surface>, Fault> {
        if shaders[0] == 0 {
            return Ok(None);
        }
        let (plain, drawing) = (self.plain_shader(shaders), self.current_drawing());
        if let Some(known) = plain
            .map_or_else(|| drawing.surfaces.get(&shaders), |it| drawing.plain_surfaces.get(&it))
        {
            return Ok(Some(known.clone()));
        }
        let array = Ref(self.invoke(self.program.known.describe_sides, &shaders, registers)?);
        let description = self.state.heap.slots(array).unwrap_or_default();
        let surface = self.state.drawing.described.entry_ref(description);
        let surface = surface
            .or_insert_with(|| descriptions::surface(&floats(description), self.program))
            .clone();
        self.state.heap.release(array);
        match plain {
            Some(plain) => self.current_drawing().plain_surfaces.insert(plain, surface.clone()),
            None => self.current_drawing().surfaces.insert(shaders, surface.clone()),
        };
        Ok(Some(surface))
    }

    /// The class and the fields of a shader for both sides, if they say all about it.
    fn plain_shader(&self, [front, back]: [u64; 2]) -> Option<(ClassId, [u64; Slots::INLINE])> {
        let (id, values) = (self.class_of(Ref(front))?, self.state.heap.slots(Ref(front))?);
        let (class, mut fields) = (&self.program.code.classes[id.index()], [0; Slots::INLINE]);
        fields.get_mut(..values.len())?.copy_from_slice(values);
        (front == back && class.is_library && !class.slots.contains(&true)).then_some((id, fields))
    }

    /// Reads what is mounted on a node. A mesh goes into the node's component at once.
    fn mount(&mut self, node: Entity, registers: &[u64]) -> Result<Mounting, Fault> {
        let mut mounting = Mounting::default();
        if let Some(object) = self.first_set(node, &self.program.known.mounting) {
            mounting.mesh = self.current_drawing().meshes.get(&object).cloned();
            if mounting.mesh.is_none() {
                let array = self.invoke(
                    self.program.known.describe_mounting,
                    &[node.to_bits()],
                    registers,
                )?;
                mounting =
                    Mounting::new(&floats(self.state.heap.slots(Ref(array)).unwrap_or_default()));
                self.current_drawing()
                    .meshes
                    .extend(mounting.mesh.clone().map(|mesh| (object, mesh)));
            }
        }
        if let Some((grid, graph)) = mounting.grid.zip(self.graph.view().graph())
            && grid.copies().saturating_mul(graph.node_count()) > graph.node_limit
        {
            let message =
                format!("a GridClonerNode's copies pass the limit of {} nodes", graph.node_limit);
            return Err(Fault::fatal(
                message,
                "make fewer, or let the light model's `setPlot` repeat the stand",
            ));
        }
        if let Some(MeshNode(shown)) = self.graph.view().node(node).and_then(|node| node.get())
            && let mesh = mounting.mesh.take().unwrap_or_default()
            && *shown != mesh
            && let Some(component) = self.graph.component_mut::<MeshNode>(node)
        {
            component.0 = mesh;
        }
        Ok(mounting)
    }
}
