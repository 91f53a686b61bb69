//! The selected instance and organ: their numbers, which can be changed.

use bevy::prelude::*;
use bevy_egui::egui::{Label, Ui};
use bevy_xl::{
    lang::{Habitat, Resident},
    prelude::*,
    scenario::Action,
};

use super::{
    ERROR,
    controls::{Described, heading, number, on_release, row, short},
    neighbourhood, order,
    selection::Selection,
};
use crate::session::Order;

pub fn show(ui: &mut Ui, world: &mut World, selection: &mut Selection) {
    let Some((root, resident)) = selection.root.zip(selection.resident(world).cloned()) else {
        return census(ui, world);
    };
    let nodes = world.get::<Graph>(root).map_or(0, Graph::node_count);
    ui.heading(format!("{} {}", resident.species, resident.id));
    ui.weak(format!(
        "{nodes} nodes, at {:.1}, {:.1}, since step {}",
        resident.place.x, resident.place.y, resident.born
    ));
    if let Some(failure) = world.get::<Model>(root).and_then(Model::failure) {
        ui.colored_label(ERROR, format!("It has stopped: {}", failure.text));
    }
    let mut actions = Vec::new();
    match selection.node.zip(selection.node_id) {
        Some((node, id)) => {
            heading(ui, &format!("{} (node {id})", world.node_type_name(node).unwrap_or_default()));
            let clicked = neighbourhood::show(ui, world, root, node);
            ui.push_id((resident.id, id), |ui| {
                organ(ui, world, (resident.id, id), node, &mut actions)
            });
            clicked
                .and_then(|it| Selection::of(world, it))
                .into_iter()
                .for_each(|it| *selection = it);
        }
        None => _ = ui.label("The organ has been replaced. Pause to keep hold of one."),
    }
    ui.push_id(resident.id, |ui| fields(ui, world, root, &resident, &mut actions));
    actions.into_iter().for_each(|it| order(world, Order::Act(it)));
}

fn census(ui: &mut Ui, world: &World) {
    ui.label("With the tool Select, click an organ to see and change its properties.");
    let Some((simulation, habitat)) =
        world.get_resource::<Simulation>().zip(world.get_resource::<Habitat>())
    else {
        return;
    };
    heading(ui, "Who lives here");
    for model in simulation.scenario().models() {
        row(ui, model, |ui| ui.label(habitat.population(model).to_string()));
    }
    let nodes: usize =
        habitat.residents().filter_map(|it| world.get(it)).map(Graph::node_count).sum();
    ui.weak(format!("{nodes} nodes in all"));
}

fn organ(
    ui: &mut Ui,
    world: &World,
    (instance, id): (u64, u64),
    node: Entity,
    actions: &mut Vec<Action>,
) {
    if let Some(light) = world.get::<Illumination>(node) {
        row(ui, "absorbed light", |ui| {
            ui.label(format!("{} W", short(light.absorbed.total().into())))
        });
    }
    for (name, text) in Model::properties(world, node, 200, &|it| {
        world.node_type_name(it).unwrap_or_default().into()
    }) {
        let Some(value) = world.property(node, &name) else {
            row(ui, &name, |ui| ui.add(Label::new(text).truncate()));
            continue;
        };
        let control = |ui: &mut Ui, value: &mut f64| {
            number(ui, value)
                .about(&format!("property {name}"), "Drag or type to change this organ")
        };
        let changed = row(ui, &name, |ui| on_release(ui, &name, value, control));
        actions.extend(changed.map(|value| Action::Edit {
            instance,
            node: id,
            property: name.as_str().into(),
            value,
        }));
    }
}

fn fields(
    ui: &mut Ui,
    world: &World,
    root: Entity,
    resident: &Resident,
    actions: &mut Vec<Action>,
) {
    let Some(model) = world.get::<Model>(root) else { return };
    let own = model.script().parameters().into_iter().filter(|it| !it.is_static);
    for (at, (name, value)) in own
        .filter_map(|it| Some((model.get(&it.name).ok()?, it.name)))
        .map(|(value, name)| (name, value))
        .enumerate()
    {
        if at == 0 {
            heading(ui, "The whole instance");
        }
        let changed = super::parameters::edit(
            ui,
            &name,
            &value,
            None,
            "Drag or type to change this instance alone",
        );
        actions.extend(
            changed.map(|value| {
                Action::set(&resident.species, name.as_str(), value, Some(resident.id))
            }),
        );
    }
}
