//! The sliders for sun, wind and environment, and the choice of colours.

use std::collections::BTreeSet;

use bevy::prelude::*;
use bevy_egui::egui::{self, Align, Color32, ComboBox, Layout, Sense, Ui};
use bevy_xl::{graph::NodeTypes, lang::Habitat, prelude::*, scenario::Action, turtle::false_color};

use super::{
    controls::{Described, heading, on_release, row, short, slider},
    order,
};
use crate::{
    session::Order,
    view::{Coloring, Daylight, Shown},
};

pub fn show(ui: &mut Ui, world: &mut World) {
    heading(ui, "Weather");
    sun(ui, world);
    wind(ui, &mut world.resource_mut::<Wind>());
    environment(ui, world);
    heading(ui, "Colour by");
    colors(ui, world);
}

fn sun(ui: &mut Ui, world: &mut World) {
    let real = world.get_resource::<Simulation>().and_then(Simulation::sun);
    let sun = real.as_ref().unwrap_or(&world.resource::<Daylight>().0).clone();
    let effect = if real.is_some() {
        "The plants feel it from the next step on"
    } else {
        "This scenario has no sun, so it changes only the looks"
    };
    let mut adjust = |name: &str, what: &str, value: f32, most: f64| {
        let control = |ui: &mut Ui, value: &mut f64| {
            slider(ui, value, 0.0..=most, most > 24.0).about(name, &format!("{what}. {effect}"))
        };
        row(ui, name, |ui| on_release(ui, name, value.into(), control))
            .map(|it| it.clamp(0.0, most))
    };
    let (hour, day) = (
        adjust("hour", "The time of day", sun.hour, 24.0),
        adjust("season", "The day of the year; 172 is midsummer in the north", sun.day, 365.0),
    );
    match real {
        _ if hour.or(day).is_none() => {}
        Some(_) => order(world, Order::Act(Action::sun(None, day, hour))),
        None => {
            world.resource_mut::<Daylight>().0 = Sun::new(
                sun.latitude,
                day.map_or(sun.day, |it| it as f32),
                hour.map_or(sun.hour, |it| it as f32),
            )
        }
    }
}

fn wind(ui: &mut Ui, wind: &mut Mut<Wind>) {
    let mut speed = f64::from(wind.0.length());
    if row(ui, "wind", |ui| {
        slider(ui, &mut speed, 0.0..=15.0, false)
            .about("wind", "In metres a second. It only makes the plants sway")
    })
    .changed()
    {
        wind.0 = speed.clamp(0.0, 50.0) as f32 * wind.0.normalize_or(Vec3::X);
    }
}

fn environment(ui: &mut Ui, world: &mut World) {
    for (name, value) in
        world.get_resource::<Habitat>().map(|it| it.environment.clone()).unwrap_or_default()
    {
        let first =
            ui.data_mut(|data| *data.get_temp_mut_or(egui::Id::new(("environment", &name)), value));
        let tip = format!(
            "Hold `{name}` of the scenario's environment at a value; type a number to go beyond the slider"
        );
        let control = |ui: &mut Ui, value: &mut f64| {
            slider(ui, value, super::parameters::around(first), false).about(&name, &tip)
        };
        if let Some(value) = row(ui, &name, |ui| on_release(ui, &name, value, control)) {
            order(world, Order::Act(Action::environment(name.as_str(), value)));
        }
    }
}

/// The numbers that any node of the scene has.
fn properties(world: &World) -> BTreeSet<String> {
    let (types, roots) = (
        world.resource::<NodeTypes>(),
        world.get_resource::<Habitat>().into_iter().flat_map(Habitat::residents),
    );
    let present =
        roots.filter_map(|it| world.get::<Graph>(it)).flat_map(Graph::census).filter(|it| it.1 > 0);
    present.flat_map(|it| types.numbers(it.0)).map(Into::into).collect()
}

fn colors(ui: &mut Ui, world: &mut World) {
    let mut shown = world.resource::<Coloring>().shown.clone();
    let choice = ComboBox::from_id_salt("colour")
        .selected_text(shown.title().to_owned())
        .width(ui.available_width())
        .height(360.0)
        .show_ui(ui, |ui| {
            let fixed = [
                (Shown::Nature, "As the models paint them"),
                (
                    Shown::Light,
                    "What each organ absorbed in the last step. It needs a scenario with `light`",
                ),
                (Shown::Age, "How many derivations ago each organ was made"),
            ];
            for (choice, tip) in
                fixed.into_iter().chain(properties(world).into_iter().map(|it| {
                    (Shown::Property(it), "A property of some organs; the others are grey")
                }))
            {
                let title = choice.title().to_owned();
                ui.selectable_value(&mut shown, choice, &title)
                    .about(&format!("colour {title}"), tip);
            }
        });
    choice.response.about("Colour", "Paint the whole scene by one quantity");
    let mut coloring = world.resource_mut::<Coloring>();
    coloring.shown = shown;
    match coloring.range {
        _ if coloring.shown == Shown::Nature => {}
        Some(range) => legend(ui, range),
        None => _ = ui.weak("No organ has such a value."),
    }
}

fn legend(ui: &mut Ui, range: [f64; 2]) {
    const BANDS: u8 = 48;
    let (bar, _) = ui.allocate_exact_size(egui::vec2(ui.available_width(), 12.0), Sense::hover());
    for band in 0..BANDS {
        let [from, to] = [band, band + 1].map(|it| f32::from(it) / f32::from(BANDS));
        let [red, green, blue] =
            false_color(Some(from.midpoint(to).into()), [0.0, 1.0]).map(|it| (255.0 * it) as u8);
        let place = egui::Rect::from_min_max(
            bar.lerp_inside(egui::vec2(from, 0.0)),
            bar.lerp_inside(egui::vec2(to, 1.0)),
        );
        ui.painter().rect_filled(
            place.expand2(egui::vec2(0.3, 0.0)),
            0.0,
            Color32::from_rgb(red, green, blue),
        );
    }
    ui.horizontal(|ui| {
        ui.label(short(range[0]));
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.label(format!("{} and more", short(range[1])))
        });
    });
}
