//! The fields and constants of a model, for a host to read and change while it runs.

use xl_compiler::program::{FieldId, Setting, Storage, Ty};

use super::{Model, SettingValue, Value, settings};
use crate::{
    Position, Script, SetError,
    link::{FieldPlace, Linked, field_kind},
    machine::{Body, Ref, State, Text},
};

/// A field or constant that a host can set.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// The shortest name that means it.
    pub name: String,
    /// Whether it is declared `const` or `static`, as parameters usually are.
    pub is_static: bool,
}

impl Script {
    /// What can be set, in the order of the source.
    pub fn parameters(&self) -> Vec<Parameter> {
        let code = &self.program.code;
        let settable = settings::own_fields(code).filter(|it| it.1.setting == Setting::Yes);
        let describe = |(id, field): (FieldId, &xl_compiler::program::Field)| Parameter {
            name: match settings::find(&self.program, &field.name, "") {
                Ok(found) if found == id => field.name.clone(),
                _ => settings::qualified(code, field),
            },
            is_static: field.storage == Storage::Static,
        };
        settable.map(describe).collect()
    }

    /// Fails unless a model of this script could be given the value.
    pub fn check_value(&self, name: &str, value: impl ToString) -> Result<(), SetError> {
        settings::parse(&self.program, name, &value.to_string()).map(drop)
    }
}

impl Model {
    /// The value that a field or constant has now. Before the model has started, that is zero.
    pub fn get(&self, name: &str) -> Result<Value, SetError> {
        let program = &*self.script.program;
        let field = settings::find(program, name, "read")?;
        let refuse = |reason| SetError(format!("cannot read `{name}`: {reason}"));
        let state = &self.instance.as_ref().ok_or_else(|| refuse("the model is running"))?.state;
        let bits = state.field(program, field).unwrap_or_default();
        Ok(match program.code.fields[field.index()].ty {
            Ty::Boolean => Value::Boolean(bits != 0),
            // By way of its digits, so that 0.1 is not shown as 0.10000000149.
            Ty::Float => {
                Value::Real(f32::from_bits(bits as u32).to_string().parse().unwrap_or(f64::NAN))
            }
            Ty::Double => Value::Real(f64::from_bits(bits)),
            ty if ty.is_integral() => Value::Whole(bits as i64),
            ty if ty == Ty::Class(program.known.string) => {
                Value::Text(state.heap.text(Ref(bits)).map_or("", |it| it).into())
            }
            _ => return Err(refuse("it is no number, boolean or string")),
        })
    }

    /// If a field no longer has the value that a host gave it: where `init` is, or else the field's class.
    #[doc(hidden)] // For `xl_cli`.
    pub fn lost_setting(&self, name: &str) -> Option<Position> {
        let (program, state) = (&*self.script.program, &self.instance.as_ref()?.state);
        let (code, id) = (&program.code, settings::find(program, name.trim(), "").ok()?);
        let (field, bits) = (&code.fields[id.index()], state.field(program, id)?);
        let is_kept = match state.settings.get(&id)? {
            // Its class takes the value when it is first used.
            _ if field.storage == Storage::Static && !state.initialised[field.class.index()] => {
                true
            }
            SettingValue::Number(given) => *given == bits,
            SettingValue::Text(given) => {
                state.heap.text(Ref(bits)).is_some_and(|it| **it == **given)
            }
        };
        if is_kept {
            return None;
        }
        let init = self.script.method("init").ok().map(|it| &code.functions[it.index()]);
        let class = &code.classes[field.class.index()];
        let span = init.filter(|it| !it.is_library).map_or(class.span, |it| it.span);
        Some(Position::of(&code.sources, span))
    }

    /// Changes a field or constant from now on. What was computed from it stays as it is.
    pub fn set(&mut self, name: &str, value: impl ToString) -> Result<(), SetError> {
        let program = self.script.program.clone();
        let (field, value) = settings::parse(&program, name, &value.to_string())?;
        let state = self
            .state()
            .ok_or_else(|| SetError(format!("cannot set `{name}`: the model is running")))?;
        let bits = match &value {
            SettingValue::Number(bits) => *bits,
            SettingValue::Text(text) => {
                state.heap.allocate(program.known.string, Body::Text(Text::new(text))).0
            }
        };
        state.field_mut(&program, field).into_iter().for_each(|place| *place = bits);
        // Its class may have yet to be initialised.
        state.settings.insert(field, value);
        Ok(())
    }

    /// Lets `change` replace a numeric field, rounded to its type. Returns the values before and after.
    pub(crate) fn update_number(
        &mut self,
        name: &str,
        change: impl FnOnce(f64) -> f64,
    ) -> Result<[f64; 2], SetError> {
        let program = self.script.program.clone();
        let field = settings::find(&program, name, "use")?;
        let kind = field_kind(program.code.fields[field.index()].ty);
        let update = |place: &mut u64| {
            let before = kind.to_number(*place)?;
            let wanted = change(before);
            if wanted != before {
                *place = kind.from_number(wanted)?;
            }
            Some([before, kind.to_number(*place)?])
        };
        let place = self.state().and_then(|state| state.field_mut(&program, field));
        place.and_then(update).ok_or_else(|| no_number(name))
    }
}

pub(super) fn no_number(name: &str) -> SetError {
    SetError(format!("cannot use `{name}`: it is no number, or that model has not started"))
}

impl State {
    /// The instance of a file, and the slot in it, for a field that is not static.
    fn holder(&self, program: &Linked, field: FieldId) -> Option<(Ref, usize)> {
        let field = &program.code.fields[field.index()];
        let Storage::Heap(slot) = field.storage else { return None };
        let &(_, instance) = program.code.files.iter().find(|it| it.0 == field.class)?;
        Some((Ref(self.field(program, instance)?), slot as usize))
    }

    pub(super) fn field(&self, program: &Linked, field: FieldId) -> Option<u64> {
        if let FieldPlace::Static(slot) = program.fields[field.index()] {
            return Some(self.statics[slot as usize]);
        }
        let (object, slot) = self.holder(program, field)?;
        self.heap.slots(object)?.get(slot).copied()
    }

    fn field_mut(&mut self, program: &Linked, field: FieldId) -> Option<&mut u64> {
        if let FieldPlace::Static(slot) = program.fields[field.index()] {
            return Some(&mut self.statics[slot as usize]);
        }
        let (object, slot) = self.holder(program, field)?;
        self.heap.slots_mut(object)?.get_mut(slot)
    }
}
