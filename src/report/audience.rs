//! Decides who hears an instance's messages.

use super::listener::{deliver_address_binding, deliver_message};
use super::{Finding, Listener, MessageKind, Notice, RaisedMessage, RecordStacks, Reporter, Severity, Trace};
use crate::handle::Key;
use crate::lock::Lock;
use crate::os;
use mofette_profile::settings::{MessageSettings, Settings};
use mofette_registry::{CommandInfo, commands};
use mofette_trace::{Message, Record};
use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

pub struct Audience {
    settings: MessageSettings,
    pub trace: Option<Arc<Trace>>,
    /// A loader passes on the messages that the application injects, and hides the handles of some objects.
    pub is_behind_loader: bool,
    /// Those chained to the instance's creation, which hear only its creation and destruction.
    lifetime_listeners: Vec<Listener>,
    listeners: Lock<Vec<(Key, Listener)>>,
    /// How often each capped id has come up.
    occurrences: Lock<BTreeMap<String, u64>>,
}

impl Audience {
    pub fn new(
        settings: MessageSettings,
        trace: Option<Arc<Trace>>,
        lifetime_listeners: Vec<Listener>,
        is_behind_loader: bool,
    ) -> Self {
        Self {
            settings,
            trace,
            is_behind_loader,
            lifetime_listeners,
            listeners: Lock::default(),
            occurrences: Lock::default(),
        }
    }

    /// For a call whose instance cannot be found.
    pub fn without_instance() -> Self {
        let settings = Settings::from_environment().map(|settings| settings.messages);
        Self::new(settings.unwrap_or_default(), None, Vec::new(), false)
    }

    pub fn add_listener(&self, key: Key, listener: Listener) {
        os::tsan::release(self);
        self.listeners.lock().push((key, listener));
    }

    pub fn remove_listener(&self, key: Key) {
        self.listeners.lock().retain(|(listed, _)| *listed != key);
    }

    /// A copy, so that callbacks run with no lock held.
    pub fn listeners(&self, command: &CommandInfo) -> Vec<Listener> {
        let mut listeners: Vec<_> = self.listeners.lock().iter().map(|(_, listener)| *listener).collect();
        os::tsan::acquire(self);
        if std::ptr::eq(command, &commands::CREATE_INSTANCE) || std::ptr::eq(command, &commands::DESTROY_INSTANCE) {
            listeners.extend(&self.lifetime_listeners);
        }
        listeners
    }

    #[cold]
    pub fn deliver(&self, command: &CommandInfo, notices: Vec<Notice>) {
        let has_other_error = notices.iter().any(|notice| match notice {
            Notice::Message(it) => notice.is_error() && !it.finding.gives_way && !self.is_silenced(&it.finding),
            _ => false,
        });
        for notice in notices {
            match notice {
                Notice::Message(message) if message.finding.gives_way && has_other_error => {}
                Notice::Message(mut message) => {
                    message.finding.spell(self.settings.ids);
                    self.deliver_message(&self.listeners(command), &message);
                }
                Notice::AddressBinding(binding) => deliver_address_binding(&self.listeners(command), &binding),
                Notice::Reached(journal, resources) => journal.used(&resources),
            }
        }
    }

    /// For the exit of the process, when the code and data of callbacks may be gone.
    pub fn deliver_without_callbacks(&self, notices: Vec<Notice>) {
        for notice in notices {
            if let Notice::Message(message) = notice {
                self.deliver_message(&[], &message);
            }
        }
    }

    fn deliver_message(&self, listeners: &[Listener], message: &RaisedMessage) {
        let finding = &message.finding;
        if self.is_silenced(finding) {
            return;
        }
        if let Some(trace) = &self.trace {
            let stacks = RecordStacks { own: message.stack, earlier: message.earlier_stack };
            trace.write_with(Record::Message(message.to_trace()), stacks);
        }
        if finding.capped && self.count(finding) > self.settings.repeats {
            return;
        }
        deliver_message(listeners, message, self.is_behind_loader);
        self.log(finding.severity, message, listeners.iter().any(|listener| listener.hears_messages()));
    }

    /// Takes a message of the Khronos layer, which tells the application's callbacks itself.
    pub fn relay(&self, mut finding: Finding, mut message: Message) {
        finding.spell(self.settings.ids);
        if self.is_silenced(&finding) {
            return;
        }
        message.id = finding.id.to_string();
        message.other_id = finding.other_id().map(str::to_owned);
        message.number = finding.number();
        let line = format!("{}: {} [{}]", message.call, message.text, message.id);
        if let Some(trace) = &self.trace {
            trace.write_with(Record::Message(message), trace.stack());
        }
        if self.count(&finding) <= self.settings.repeats {
            self.log(finding.severity, &line, false);
        }
    }

    fn log(&self, severity: Severity, text: &dyn fmt::Display, has_been_heard: bool) {
        let aborts = self.settings.abort_on_error && severity == Severity::Error;
        let is_logged = self.settings.log.is_some_and(|least| severity >= least);
        if aborts || is_logged && !has_been_heard {
            print(severity, text);
        }
        if aborts {
            std::process::abort();
        }
    }

    fn is_silenced(&self, finding: &Finding) -> bool {
        let is_listed = |id: &str| self.settings.silenced.iter().any(|given| mofette_ids::names(given, id));
        is_listed(&finding.id) || finding.other_id().is_some_and(is_listed)
    }

    fn count(&self, finding: &Finding) -> u64 {
        let mut occurrences = self.occurrences.lock();
        let count = occurrences.entry(finding.id.to_string()).or_default();
        *count += 1;
        *count
    }

    /// Says how many messages the limit on repeats held back, and starts counting anew.
    pub fn report_held_back(&self, reporter: &Reporter) {
        let limit = self.settings.repeats;
        let occurrences = std::mem::take(&mut *self.occurrences.lock());
        for (id, count) in occurrences.into_iter().filter(|(_, count)| *count > limit) {
            let finding = Finding::new("MOFETTE-repeats", Severity::Warning, MessageKind::General).uncapped();
            let text = format_args!("{id} came up {count} times, of which {limit} were shown (see MOFETTE_REPEATS)");
            reporter.report(finding, &[], text);
        }
    }
}

/// Writes one line to stderr. Control characters are escaped, since a line can quote the application.
pub fn print(severity: Severity, text: &dyn fmt::Display) {
    let mut line = format!("mofette: {severity:?}: ").to_lowercase();
    for symbol in text.to_string().chars() {
        if symbol.is_control() { line.extend(symbol.escape_default()) } else { line.push(symbol) }
    }
    line.push('\n');
    // There is nowhere left to say that stderr is closed.
    let _ = os::write_stderr(line.as_bytes());
}
