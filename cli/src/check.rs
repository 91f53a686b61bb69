//! `xl check`: compiles and reports.

use std::io::{Write, stdout};

use serde_json::{Value, json};
use xl_lang::{Message, Position};
use xl_scenario::ScenarioError;

use crate::{
    arguments::CheckArguments,
    doubts,
    failure::{Failure, tell},
    input,
};

pub fn check(arguments: &CheckArguments) -> Result<(), Failure> {
    let opened = input::open(&mut input::new_world(), &arguments.input, &[]);
    let checked = opened.and_then(|(it, snapshot)| {
        it.check().map(|()| doubts::of_input(&it, snapshot.is_some(), None))
    });
    let (report, outcome) = match checked {
        Ok(warnings) => (warnings, Ok(())),
        Err(ScenarioError::Located(report)) => (report, Err(Failure::Reported)),
        Err(error) => return Err(error.into()),
    };
    if arguments.json {
        let messages: Value = report.messages().iter().map(to_json).collect();
        writeln!(stdout(), "{messages:#}").map_err(Failure::of_output)?;
    } else if report.messages().is_empty() {
        tell(&format_args!("{}: no errors", arguments.input.display()));
    } else {
        tell(&report);
    }
    outcome
}

fn to_json(message: &Message) -> Value {
    let Position { file, line, column, .. } = &message.start;
    json!({
        "severity": if message.is_error { "error" } else { "warning" },
        "message": message.text,
        "hints": message.hints,
        "file": file,
        "line": line,
        "column": column,
        "end_line": message.end.line,
        "end_column": message.end.column,
    })
}
