//! The tools, and the order that each gives where it is used.

use bevy::{math::DVec2, prelude::*};
use bevy_egui::egui::{self, ComboBox, Ui};
use bevy_xl::{
    lang::Habitat,
    prelude::*,
    scenario::{Action, Bundled, Structure},
};

use super::{
    controls::{Described, heading, row, slider},
    selection::Selection,
};
use crate::{session::Order, view::Orbit};

const HERBIVORE: &str = "sheep";

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Tool {
    #[default]
    Select,
    Sow,
    Prune,
    Fell,
    Graze,
    Rock,
    Wall,
    Raise,
    Lower,
}

const TOOLS: [(Tool, &str, &str); 9] = [
    (Tool::Select, "Select", "Click an organ to see its properties (Esc)"),
    (Tool::Sow, "Sow", "Click the ground to sow the species that is chosen below"),
    (Tool::Graze, "Sheep", "Click the ground to release three sheep. They eat grass and seedlings"),
    (Tool::Prune, "Prune", "Click a branch to cut it off"),
    (Tool::Fell, "Fell", "Click a plant to fell it, or an animal to take it away"),
    (Tool::Rock, "Rock", "Click the ground to drop a boulder, which casts shade"),
    (Tool::Wall, "Wall", "Click the ground to build a wall across your view, which casts shade"),
    (Tool::Raise, "Raise", "Click to heap up a hill. It needs a scenario with a terrain"),
    (Tool::Lower, "Lower", "Click to dig a hollow. It needs a scenario with a terrain"),
];

pub struct Toolbox {
    pub tool: Tool,
    species: Option<String>,
    count: f64,
    /// In hundredths of the size of the scene.
    size: f64,
}

impl Default for Toolbox {
    fn default() -> Self {
        Self { tool: Tool::Select, species: None, count: 1.0, size: 4.0 }
    }
}

impl Tool {
    pub fn aims_at_organs(self) -> bool {
        matches!(self, Self::Select | Self::Prune | Self::Fell)
    }
}

impl Toolbox {
    pub fn show(&mut self, ui: &mut Ui, world: &World) {
        heading(ui, "Tools");
        let has_terrain = world.get_resource::<Habitat>().is_some_and(|it| it.terrain.is_some());
        let size =
            egui::vec2((ui.available_width() - 2.0 * ui.spacing().item_spacing.x) / 3.0, 26.0);
        for three in TOOLS.chunks(3) {
            ui.horizontal(|ui| {
                for &(tool, name, tip) in three {
                    let is_usable = has_terrain || !matches!(tool, Tool::Raise | Tool::Lower);
                    let button =
                        egui::Button::new(name).selected(self.tool == tool).min_size(size.floor());
                    if ui.add_enabled(is_usable, button).about(name, tip).clicked() {
                        self.tool = tool;
                    }
                }
            });
        }
        match self.tool {
            Tool::Sow => self.palette(ui, world),
            Tool::Rock | Tool::Wall | Tool::Raise | Tool::Lower => {
                row(ui, "size", |ui| {
                    slider(ui, &mut self.size, 1.0..=12.0, false)
                        .about("Size", "In hundredths of the size of the scene")
                });
                self.size = self.size.clamp(0.1, 100.0);
            }
            _ => {}
        }
    }

    fn palette(&mut self, ui: &mut Ui, world: &World) {
        let own: Vec<&str> = world
            .get_resource::<Simulation>()
            .into_iter()
            .flat_map(|it| it.scenario().models())
            .collect();
        let chosen =
            self.species.get_or_insert_with(|| own.first().copied().unwrap_or_default().into());
        let palette = ComboBox::from_id_salt("species")
            .selected_text(&*chosen)
            .width(ui.available_width())
            .height(420.0)
            .show_ui(ui, |ui| {
                let others = Bundled::all().filter(|it| {
                    it.label("Family") == Some("Plant form") && !own.contains(&it.name)
                });
                let all = own
                    .iter()
                    .map(|&it| (it, "A model of this scenario"))
                    .chain(others.map(|it| (it.name, it.summary())));
                for (at, (name, tip)) in all.enumerate() {
                    if at == own.len() {
                        ui.separator();
                    }
                    ui.selectable_value(chosen, name.into(), name)
                        .about(&format!("species {name}"), tip);
                }
            });
        palette
            .response
            .about("Species", "What to sow: a model of this scenario, or a bundled plant");
        row(ui, "seeds", |ui| {
            slider(ui, &mut self.count, 1.0..=20.0, true)
                .about("Seeds", "How many to scatter with each click")
        });
        self.count = self.count.clamp(1.0, 1000.0);
    }

    /// How far the tool reaches on the ground.
    pub fn radius(&self, orbit: &Orbit) -> f64 {
        let size = 0.01 * self.size * f64::from(orbit.extent);
        match self.tool {
            Tool::Sow if self.count > 1.0 => self.count.sqrt(),
            Tool::Graze => 3.0_f64.sqrt(),
            Tool::Rock => 0.7 * size,
            Tool::Wall | Tool::Raise | Tool::Lower => 2.0 * size,
            _ => 0.012 * f64::from(orbit.distance),
        }
    }

    pub fn use_on_ground(&self, place: DVec2, orbit: &Orbit) -> Option<Order> {
        // What is saved in a scenario should be fit to read.
        let tidy = |value: f64| format!("{value:.3e}").parse().unwrap_or(value);
        let (at, radius) = ((tidy(place.x), tidy(place.y)), tidy(self.radius(orbit)));
        Some(Order::Act(match self.tool {
            Tool::Sow => {
                return Some(Order::Sow {
                    model: self.species.clone()?,
                    at: at.into(),
                    count: self.count as u64,
                });
            }
            Tool::Graze => {
                return Some(Order::Sow { model: HERBIVORE.into(), at: at.into(), count: 3 });
            }
            Tool::Rock => Action::Build(Structure::rock(at, radius)),
            Tool::Wall => Action::Build(Structure::wall(
                at,
                2.0 * radius,
                radius,
                orbit.azimuth.round().into(),
            )),
            Tool::Raise => Action::raise(at, radius, radius / 4.0),
            Tool::Lower => Action::raise(at, radius, -radius / 4.0),
            Tool::Select | Tool::Prune | Tool::Fell => return None,
        }))
    }

    /// A tree falls across the line of sight, where the player sees it best.
    pub fn use_on_organ(&self, organ: &Selection, sight: Dir3) -> Option<Order> {
        let (instance, node) = organ.instance.zip(organ.node_id)?;
        match self.tool {
            Tool::Prune => Some(Order::Act(Action::Prune { instance, node })),
            Tool::Fell => Some(Order::Fell {
                instance,
                towards: Dir3::new(sight.cross(Vec3::Y)).unwrap_or(Dir3::X),
            }),
            _ => None,
        }
    }
}
