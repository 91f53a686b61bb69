//! Nodes, rules, derivations and printing.

mod language;
mod producer;
mod random;

use bevy_ecs::entity::Entity;
use xl_compiler::program::{ClassId, Storage};
use xl_graph::{DerivationMode, Graph, Node, Outgoing, Selection};
use xl_turtle::{Null, RN};

use super::{Builder, Call, Stage, java::class_object};
use crate::machine::{Fault, Ref, Text};

const LIBRARY: &str = "de.grogra.rgg.Library";
const SUPPORT: &str = "xl.support.Support";

pub(super) fn declare(library: &mut Builder) {
    library
        .source("nodes.xl", include_str!("nodes.xl"))
        .source("model.xl", include_str!("model.xl"))
        .source("relations.xl", include_str!("relations.xl"))
        .source("aggregates.xl", include_str!("aggregates.xl"))
        .source("support.xl", include_str!("support.xl"));
    language::declare(library);
    producer::declare(library);
    derivation(library);
    random::declare(library);
    nodes(library);
    support(library);
}

fn graph<'c>(call: &'c Call) -> Result<&'c Graph, Fault> {
    call.machine.graph.view().graph().ok_or_else(Fault::vanished)
}

const SELECTIONS: [Selection; 4] =
    [Selection::All, Selection::Shuffled, Selection::First, Selection::Random];

fn derivation(library: &mut Builder) {
    library
        .class(LIBRARY)
        .method(
            "public static void setDerivationMode(int mode)",
            "Chooses which matches the derivations apply.",
            |call: &mut Call, bits: i32| {
                let mut mode = DerivationMode::default();
                (mode.selection, mode.interpretive, mode.exclusive) =
                    (SELECTIONS[bits as usize & 3], bits & 4 != 0, bits & 8 != 0);
                call.machine.graph.state_mut().into_iter().for_each(|graph| graph.mode = mode);
            },
        )
        .method(
            "public static int getDerivationMode()",
            "The derivation mode, with its flags.",
            |call: &mut Call| {
                let mode = graph(call)?.mode;
                let selection =
                    SELECTIONS.iter().position(|&it| it == mode.selection).unwrap_or(0) as i32;
                Ok(selection | i32::from(mode.interpretive) << 2 | i32::from(mode.exclusive) << 3)
            },
        )
        .method(
            "public static void removeInterpretiveNodes()",
            "Has the next derivation remove what interpretive rules have made.",
            |call: &mut Call| call.machine.graph.erase_interpretive(),
        )
        .method(
            "public static void allowNoninjectiveMatchesByDefault(boolean allow)",
            "Chooses whether two nodes of a pattern may match the same node.",
            |call: &mut Call, allow: bool| call.machine.state.coinciding.0 = allow,
        )
        .method(
            "public static void allowNoninjectiveMatchesForNextQuery(boolean allow)",
            "Chooses that for the next rule or query alone.",
            |call: &mut Call, allow: bool| call.machine.state.coinciding.1 = Some(allow),
        )
        .method(
            "public static void noninjective()",
            "Lets two nodes of the next pattern match the same node.",
            |call: &mut Call| {
                call.machine.state.coinciding.1 = Some(true);
            },
        )
        .method(
            "public static void stop()",
            "Ends the run once this step is over.",
            |call: &mut Call| call.machine.state.stopped = true,
        );
}

fn nodes(library: &mut Builder) {
    library.class("de.grogra.graph.impl.Node").method(
        "public final long getId()",
        "A number that grows in order of production; -1 outside the graph.",
        |call: &mut Call, node: Entity| {
            let node = call.machine.graph.view().world().get::<Node>(node);
            node.filter(|node| node.is_live()).map_or(-1, |node| node.id() as i64)
        },
    );
    library
        .class(LIBRARY)
        .method(
            "public static int getGraphSize()",
            "The number of nodes, the root included.",
            |call: &mut Call| Ok(graph(call)?.node_count() as i32 + 1),
        )
        .method(
            "public static Node cloneNode(Node node)",
            "A copy of a node, without edges.",
            clone_node,
        );
}

fn clone_node(call: &mut Call, original: Entity) -> Result<Ref, Fault> {
    let (program, machine) = (call.machine.program, &mut *call.machine);
    machine.take_back_transforms();
    let class = machine.class_of(original.into()).ok_or_else(Fault::vanished)?;
    let (info, blueprint) =
        (&program.code.classes[class.index()], &program.classes[class.index()].blueprint);
    let unknown = || {
        Fault::raise(
            "IllegalArgumentException",
            format!("the model makes no {} itself, so it cannot copy one", info.name),
        )
    };
    let copy = machine.create_node(blueprint.as_ref().ok_or_else(unknown)?)?;
    let fields = info.supertypes.iter().flat_map(|it| &program.code.classes[it.index()].fields);
    for &field in fields.filter(|it| program.code.fields[it.index()].storage != Storage::Static) {
        let value = machine.property(original.into(), field)?;
        if value != machine.property(copy, field)? {
            machine.set_property(copy, field, value)?;
        }
    }
    // These two have values that are no fields in XL.
    let node = machine.graph.view().node(original);
    let (null, seeker) = (
        node.and_then(|it| it.get::<Null>().cloned()),
        node.and_then(|it| it.get::<RN>().copied()),
    );
    let entity = copy.node().ok_or_else(Fault::vanished)?;
    null.zip(machine.graph.component_mut::<Null>(entity))
        .into_iter()
        .for_each(|(value, place)| *place = value);
    seeker
        .zip(machine.graph.component_mut::<RN>(entity))
        .into_iter()
        .for_each(|(value, place)| *place = value);
    Ok(copy)
}

fn support(library: &mut Builder) {
    library
        .class(SUPPORT)
        .method("static void write(String text)", "Prints text.", |call: &mut Call, text: Text| {
            call.machine.print(&text)
        })
        .stage(
            Stage::Derivation,
            "static boolean applyChanges()",
            "Derives, and tells whether anything was queued.",
            |call: &mut Call| match call.machine.break_off(|graph| graph.must_wait_to_derive()) {
                true => Ok(false),
                false => call.machine.derive(call.roots()),
            },
        )
        .method("static void discardChanges()", "Forgets what was queued.", |call: &mut Call| {
            call.machine.graph.discard()
        })
        .method(
            "static void erase(Node node)",
            "Queues a deletion that closes up.",
            |call: &mut Call, node: Entity| call.machine.graph.erase(node),
        )
        .method(
            "static Node[] targets(Node node)",
            "Where a node's edges lead, also outside the graph.",
            |call: &mut Call, node: Entity| {
                let targets: Vec<Entity> =
                    call.machine.graph.view().outgoing(node).map(|edge| edge.node()).collect();
                call.make(call.class("Node[]"), targets)
            },
        )
        .method(
            "static int kindsBetween(Node from, Node to)",
            "The kinds of an edge.",
            |call: &mut Call, from: Entity, to: Entity| {
                call.machine
                    .graph
                    .view()
                    .world()
                    .get::<Outgoing>(from)
                    .map_or(0, |edges| edges.kinds(to).bits() as i32)
            },
        )
        .method(
            "static Class classOf(int id)",
            "The object of a class literal.",
            |call: &mut Call, id: i32| class_object(call, ClassId(id as u32)),
        )
        .method(
            "static Object resize(Object array, int length)",
            "A longer or shorter copy of an array.",
            |call: &mut Call, array: Ref, length: i32| {
                let class =
                    call.machine.class_of(array).ok_or_else(|| Fault::null("use an array"))?;
                let (resized, elements) = (
                    call.machine.new_array(class, length.into())?,
                    call.machine.elements(array)?.to_vec(),
                );
                call.machine
                    .elements_mut(resized)?
                    .iter_mut()
                    .zip(elements)
                    .for_each(|(place, element)| *place = element);
                Ok(resized)
            },
        );
}
