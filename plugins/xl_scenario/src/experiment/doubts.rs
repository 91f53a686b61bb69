//! What is valid in a scenario, but is hardly ever meant.

use core::sync::atomic::Ordering::Relaxed;

use xl_compiler::diagnostic::nearest;
use xl_lang::{Habitat, Message};

use super::Experiment;
use crate::{
    Name,
    format::{self, Event},
};

impl Experiment {
    /// Warnings about the timeline as it was written. A host may ask for more `steps` than the scenario does.
    #[doc(hidden)] // For `xl_cli`.
    pub fn timeline_warnings(&self, steps: Option<u64>) -> Vec<Message> {
        let scenario = &self.scenario;
        let last = scenario.steps().map(|own| own.max(steps.unwrap_or(0)));
        let doubt = |event: &Event| match (event.at.zip(last), event.every, event.until) {
            (Some((at, last)), ..) if at > last => Some((
                format!("this is due before step {at}, but the run ends with step {last}"),
                "lower `at`, or raise `steps`",
            )),
            (_, None, Some(_)) => Some((
                "this happens only once, because `until` has no effect without `every`".to_owned(),
                "to repeat it in each step, add `every: 1`",
            )),
            _ => None,
        };
        let entries = scenario.definition.timeline.iter().enumerate();
        let mut spans = None;
        let warnings = entries.filter_map(|(at, event)| {
            let (problem, hint) = doubt(event)?;
            let spans = spans.get_or_insert_with(|| format::timeline_spans(&scenario.text));
            let span = spans.get(at).cloned().unwrap_or_default();
            Some(Message::warning(&scenario.name, &scenario.text, span, &problem, hint))
        });
        warnings.collect()
    }

    /// A line for each model whose step method stands in several of its files.
    #[doc(hidden)] // For `xl_cli`.
    pub fn rival_methods(&self) -> impl Iterator<Item = String> {
        self.programs.iter().enumerate().filter_map(|(at, program)| {
            let method = self.step_method(at)?;
            let files = program.script.files_with(method);
            let (used, others) = files.split_first().filter(|it| !it.1.is_empty())?;
            Some(format!(
                "the method `{method}` of `{used}` makes the steps, and not that of `{}`; to run another file, give it alone",
                others.join("` or `")
            ))
        })
    }

    fn literals(&self) -> impl Iterator<Item = &str> {
        self.programs.iter().flat_map(|it| it.script.literals())
    }

    /// The values of the environment that neither the light nor any code names. A model may still compute a name.
    pub(crate) fn unnamed_values(&self) -> impl Iterator<Item = &Name> {
        let definition = &self.scenario.definition;
        let brightness = definition.light.as_ref().and_then(|it| it.brightness.as_ref());
        let names = definition.environment.iter().map(|it| &it.0);
        names.filter(move |&name| {
            Some(name) != brightness && !self.literals().any(|it| it == &**name)
        })
    }

    /// A line for each value of the environment that no code names, and that nothing has read.
    #[doc(hidden)] // For `xl_cli`.
    pub fn unread_values(&self, habitat: &Habitat) -> Vec<String> {
        let is_unread =
            |name: &&Name| habitat.doubted.iter().any(|it| it.0 == ***name && !it.1.load(Relaxed));
        let describe = |name: &Name| {
            let hint = match nearest(name, self.literals()) {
                Some(similar) => format!("did you mean `{similar}`?"),
                None => format!("a model reads it with `environment(\"{name}\")`"),
            };
            let problem = format!("nothing has read `{name}` of the environment");
            self.scenario.fault(name, &problem, &hint).summary()
        };
        self.unnamed_values().filter(is_unread).map(describe).collect()
    }
}
