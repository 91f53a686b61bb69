//! The parameters and the methods of one model.

use std::{collections::HashMap, ops::RangeInclusive};

use bevy::prelude::*;
use bevy_egui::egui::{ComboBox, TextEdit, Ui};
use bevy_xl::{
    lang::{Habitat, Resident, Value},
    prelude::*,
    scenario::Action,
};

use super::{
    controls::{Described, button, heading, number, on_release, row, slider},
    order,
    selection::Selection,
};
use crate::session::Order;

#[derive(Default)]
pub struct Parameters {
    model: String,
    /// The instance that was selected last, whose model is shown until another is chosen.
    followed: Option<u64>,
    /// By model and name, the value that a slider's range was made for.
    firsts: HashMap<(String, String), f64>,
}

/// A model gives no range for a parameter, so the first value stands in the middle.
pub fn around(first: f64) -> RangeInclusive<f64> {
    if first == 0.0 { 0.0..=1.0 } else { (2.0 * first).min(0.0)..=(2.0 * first).max(0.0) }
}

/// A control of the kind that fits the value. Returns a new one.
pub fn edit(
    ui: &mut Ui,
    name: &str,
    value: &Value,
    range: Option<RangeInclusive<f64>>,
    tip: &str,
) -> Option<Value> {
    let (known_as, is_whole) = (format!("value {name}"), matches!(value, Value::Whole(_)));
    row(ui, name, |ui| match value {
        &Value::Boolean(mut flag) => ui
            .checkbox(&mut flag, "")
            .about(&known_as, tip)
            .changed()
            .then_some(Value::Boolean(flag)),
        Value::Text(text) => {
            let id = ui.id().with(name);
            let mut draft =
                ui.data_mut(|data| data.remove_temp(id)).unwrap_or_else(|| text.clone());
            let response = ui
                .add(TextEdit::singleline(&mut draft).desired_width(ui.available_width()))
                .about(&known_as, tip);
            response
                .has_focus()
                .then(|| ui.data_mut(|data| _ = data.insert_temp(id, draft.clone())));
            (response.lost_focus() && draft != *text).then_some(Value::Text(draft))
        }
        _ => {
            let control = |ui: &mut Ui, value: &mut f64| match range {
                Some(range) => slider(ui, value, range, is_whole).about(&known_as, tip),
                None => number(ui, value).about(&known_as, tip),
            };
            on_release(ui, name, value.number()?, control)
                .map(|it| if is_whole { Value::Whole(it.round() as i64) } else { Value::Real(it) })
        }
    })
}

impl Parameters {
    pub fn show(&mut self, ui: &mut Ui, world: &mut World, selection: &Selection) {
        let Some(simulation) = world.get_resource::<Simulation>() else {
            ui.label("Nothing is running.");
            return;
        };
        if let Some(resident) =
            selection.resident(world).filter(|it| self.followed.replace(it.id) != Some(it.id))
        {
            self.model = resident.species.to_string();
        }
        let scripts = || simulation.experiment().scripts();
        let Some((name, script)) = scripts().find(|it| it.0 == self.model).or(scripts().next())
        else {
            return;
        };
        let choice = ComboBox::from_id_salt("model")
            .selected_text(name)
            .width(ui.available_width())
            .show_ui(ui, |ui| {
                scripts().for_each(|(it, _)| {
                    _ = ui
                        .selectable_value(&mut self.model, it.into(), it)
                        .about(&format!("model {it}"), "Show this model")
                });
            });
        choice.response.about("Models", "Whose parameters and methods are shown");

        let mut orders = Vec::new();
        heading(ui, "Methods");
        ui.horizontal_wrapped(|ui| {
            for method in script.methods() {
                if ui
                    .button(method)
                    .about(
                        &format!("method {method}"),
                        &format!("Call `{method}` once in each instance of `{name}`"),
                    )
                    .clicked()
                {
                    orders.push(Order::Act(Action::call(name, method, None)));
                }
            }
        });
        heading(ui, "Parameters");
        let is_one =
            |root: &Entity| world.get::<Resident>(*root).is_some_and(|it| *it.species == *name);
        let sample = selection
            .root
            .filter(is_one)
            .or_else(|| world.resource::<Habitat>().residents().find(is_one));
        match sample.and_then(|it| world.get::<Model>(it)) {
            Some(model) => _ = ui.push_id(name, |ui| self.sliders(ui, name, model, &mut orders)),
            None => _ = ui.weak("They show once there is an instance."),
        }
        ui.add_space(6.0);
        if button(
            ui,
            "Regrow",
            "Start anew with the values that you have set, so that they count from the beginning",
        ) {
            orders.push(Order::Regrow);
        }
        orders.into_iter().for_each(|it| order(world, it));
    }

    fn sliders(&mut self, ui: &mut Ui, species: &str, model: &Model, orders: &mut Vec<Order>) {
        let all = model.script().parameters();
        // A model without constants has its parameters in fields.
        let has_constants = all.iter().any(|it| it.is_static);
        for name in all.into_iter().filter(|it| it.is_static == has_constants).map(|it| it.name) {
            let Ok(value) = model.get(&name) else { continue };
            let first = value
                .number()
                .filter(|it| it.is_finite() && !model.is_busy())
                .map(|it| *self.firsts.entry((species.into(), name.clone())).or_insert(it));
            let first = first.or_else(|| self.firsts.get(&(species.into(), name.clone())).copied());
            let tip = format!(
                "Set `{name}` in each instance of `{species}` from now on; type a number to go beyond the slider"
            );
            let changed = edit(ui, &name, &value, first.map(around), &tip);
            orders.extend(
                changed.map(|value| Order::Act(Action::set(species, name.as_str(), value, None))),
            );
        }
    }
}
