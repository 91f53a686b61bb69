//! Why a command did not finish, and how the user is told.

use std::{
    fmt::{self, Display},
    io::{IsTerminal, Write, stderr},
    process::ExitCode,
};

use xl_lang::RunError;
use xl_scenario::ScenarioError;

use crate::export::ExportError;

/// The status by which shells tell of Ctrl-C.
pub const INTERRUPTED: u8 = 130;

pub enum Failure {
    /// The command line asks for something that cannot be done.
    Usage(String),
    /// A fault in the model or its input.
    Fault(String),
    /// A fault whose message is complete as it is, in colour or not.
    Shown(Box<dyn Display>),
    /// A fault that has been reported already.
    Reported,
    /// Whoever read the output has stopped, as `head` does. That is no fault.
    OutputClosed,
    /// Ctrl-C was pressed, and the state is saved.
    Interrupted,
}

/// Writes a line to standard error, in colour on a terminal. Unlike `eprintln`, it never panics.
pub fn tell(message: &dyn Display) {
    let colour =
        stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|it| it.is_empty());
    _ = if colour { writeln!(stderr(), "{message:#}") } else { writeln!(stderr(), "{message}") };
}

struct Followed(Box<dyn Display>, String);

impl Display for Followed {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)?;
        write!(f, "\n{}", self.1)
    }
}

impl Failure {
    pub fn report(self) -> ExitCode {
        match &self {
            Self::Usage(message) | Self::Fault(message) => tell(&format_args!("error: {message}")),
            Self::Shown(message) => tell(message),
            Self::Reported | Self::OutputClosed | Self::Interrupted => {}
        }
        ExitCode::from(match self {
            Self::OutputClosed => 0,
            Self::Usage(_) => 2,
            Self::Interrupted => INTERRUPTED,
            _ => 1,
        })
    }

    /// A fault with one more line below its message.
    pub fn followed_by(self, line: String) -> Self {
        match self {
            Self::Fault(message) => Self::Fault(format!("{message}\n{line}")),
            Self::Shown(message) => Self::Shown(Box::new(Followed(message, line))),
            other => other,
        }
    }

    pub fn of_output(error: std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::BrokenPipe => Self::OutputClosed,
            _ => Self::Fault(format!("cannot write to standard output: {error}")),
        }
    }
}

impl From<ScenarioError> for Failure {
    fn from(error: ScenarioError) -> Self {
        match error {
            ScenarioError::Located(report) => Self::Shown(Box::new(report)),
            error => Self::Fault(error.to_string()),
        }
    }
}

impl From<RunError> for Failure {
    fn from(error: RunError) -> Self {
        if error.output_closed { Self::OutputClosed } else { Self::Shown(Box::new(error)) }
    }
}

impl From<ExportError> for Failure {
    fn from(error: ExportError) -> Self {
        Self::Fault(error.to_string())
    }
}
