//! What a model prints, warns of, and asks of its habitat. These come in the order of the plants,
//! so one that runs beside others keeps a little back, and for more takes its turn.

use std::io::{self, Write};

use bevy_ecs::prelude::*;

use super::{Fault, FaultKind, Machine, State};
use crate::{Habitat, Request};

const MOST_BYTES: usize = 16 << 10;
/// So many requests in a tick are taken even if the habitat is full, which cannot be known out of turn.
const FREE_REQUESTS: u32 = 100;

#[derive(Default)]
pub(super) struct Outbox {
    text: String,
    requests: Vec<Request>,
    free_requests: u32,
}

fn output_fault(error: io::Error) -> Fault {
    match error.kind() {
        io::ErrorKind::BrokenPipe => FaultKind::OutputClosed.into(),
        _ => FaultKind::Fatal(format!("cannot write the model's output: {error}"), None).into(),
    }
}

impl State {
    /// Not for the calls that neighbours ask for, which could multiply without end.
    pub fn allow_free_requests(&mut self) {
        self.outbox.free_requests = FREE_REQUESTS;
    }

    /// Whether anything waits for its [turn](Machine::take_turn).
    pub fn has_kept_back(&self) -> bool {
        !self.outbox.text.is_empty() || !self.outbox.requests.is_empty()
    }
}

impl Machine<'_, '_> {
    /// Waits for the earlier plants, and hands over what was kept back.
    pub fn take_turn(&mut self) -> Result<(), Fault> {
        self.graph.take_turn();
        let Outbox { text, requests, .. } = &mut self.state.outbox;
        if !requests.is_empty() {
            let append = |mut habitat: Mut<Habitat>| habitat.take_all(requests);
            self.graph.with_world(|world| world.get_resource_mut().map(append));
        }
        self.state.output.write_all(core::mem::take(text).as_bytes()).map_err(output_fault)
    }

    pub fn print(&mut self, text: &str) -> Result<(), Fault> {
        let kept = &mut self.state.outbox.text;
        if self.graph.is_shared() && kept.len() + text.len() <= MOST_BYTES {
            kept.push_str(text);
            return Ok(());
        }
        self.take_turn()?;
        self.state.output.write_all(text.as_bytes()).map_err(output_fault)
    }

    pub fn flush_output(&mut self) -> Result<(), Fault> {
        self.state.files.flush()?;
        // It has written nothing itself, and other plants may share the writer.
        if self.graph.is_shared() {
            return Ok(());
        }
        self.state.output.flush().map_err(output_fault)
    }

    /// Asks the habitat for a change. Returns false if so many are waiting that something must have run away.
    pub fn request(&mut self, request: Request) -> Result<bool, Fault> {
        if self.state.outbox.free_requests > 0 {
            self.state.outbox.free_requests -= 1;
            self.state.outbox.requests.push(request);
            return if self.graph.is_shared() { Ok(true) } else { self.take_turn().map(|()| true) };
        }
        self.take_turn()?;
        Ok(self.graph.with_world(|world| {
            world.get_resource_mut::<Habitat>().is_some_and(|mut it| it.request(request))
        }))
    }

    /// Logs a warning, after all that was printed before it.
    pub fn warn(&mut self, text: &str) {
        // An output that has failed does so again when it is next used.
        _ = self.take_turn();
        _ = self.state.output.flush();
        log::warn!("{text}");
    }

    /// As [`warn`](Self::warn), unless an instance of the program has said it before.
    pub fn notice(&mut self, text: &str) {
        const MOST: usize = 100;
        let notices =
            || self.program.notices.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let is_new = |given: &[String]| given.len() < MOST && !given.iter().any(|it| it == text);
        if !is_new(&notices()) {
            return;
        }
        // An earlier plant may yet say it first.
        self.graph.take_turn();
        let mut given = notices();
        if is_new(&given) {
            given.push(text.into());
            drop(given);
            self.warn(text);
        }
    }
}
