//! The records of messages, leaks among them, and of faults.

use super::books::{Books, IncidentKey, LiveObject, MOST_MARKS};
use super::growth::Fate;
use super::key::ObjectKey;
use crate::trace::model::{
    EXCESS_BARRIER_ID, Group, Holding, Incident, LEAK_ID, MarkKind, MessageGroup, Suspect, describe_fault,
};
use anyhow::Result;
use mofette_trace::{Fault, Message, Object, Severity};
use std::cmp::Reverse;

/// It speaks of callbacks and stderr; a trace has every repeat.
const REPEATS_ID: &str = "MOFETTE-repeats";
const MOST_EXAMPLES: usize = 5;

impl Books<'_> {
    pub fn hear(&mut self, mut message: Message, times: u64) -> Result<()> {
        if let Some(object) = message.objects.first().filter(|_| message.is_leak()) {
            return self.hear_of_leak(object, &message);
        }
        if message.id == REPEATS_ID {
            return Ok(());
        }
        if message.severity >= Severity::Warning || message.id == EXCESS_BARRIER_ID {
            let Some(position) = self.incident_of(&message)? else {
                self.summary.suppressed += times;
                return Ok(());
            };
            self.summary.incidents[position].count += times;
        }
        if message.severity >= Severity::Warning {
            self.process.scopes.hear(&message.id, message.severity, times);
        }
        match message.severity {
            Severity::Error => self.mark(MarkKind::Error, None, &message.id, &message.text),
            _ => self.observer.moment(self.summary.duration, &message.id, &message.text),
        }
        let severity = message.severity;
        let group = self.messages.entry((Reverse(severity), message.id.clone())).or_insert_with(|| MessageGroup {
            id: message.id.clone(),
            severity,
            count: 0,
            examples: Vec::new(),
        });
        group.count += times;
        if group.examples.len() < MOST_EXAMPLES && group.examples.iter().all(|example| example.text != message.text) {
            // The number means nothing outside its trace.
            message.stack = None;
            message.earlier_stack = None;
            group.examples.push(message);
        }
        Ok(())
    }

    /// The position in the summary, or `None` if the message is suppressed.
    fn incident_of(&mut self, message: &Message) -> Result<Option<usize>> {
        let place = self.process.place(message.stack)?;
        let earlier_stack = self.process.stacks.get(message.earlier_stack)?;
        let key = IncidentKey {
            id: message.id.clone(),
            is_error: message.severity == Severity::Error,
            call: message.call.clone(),
            objects: message.objects.iter().map(|object| self.label(object)).collect(),
            stack: message.stack,
            earlier_stack: message.earlier_stack,
            test: place.situation.test.clone(),
        };
        let position = self.process.incidents.entry(key).or_insert_with_key(|key| {
            let incident = Incident {
                id: message.id.clone(),
                other_id: message.other_id.clone(),
                severity: message.severity,
                call: message.call.clone(),
                text: message.text.clone(),
                objects: key.objects.clone(),
                count: 0,
                place,
                earlier_stack,
            };
            (!self.excuses.excuse(&Suspect::of_incident(&incident))).then(|| {
                self.summary.incidents.push(incident);
                self.summary.incidents.len() - 1
            })
        });
        Ok(*position)
    }

    fn hear_of_leak(&mut self, object: &Object, message: &Message) -> Result<()> {
        let key = ObjectKey::new(message.device, object.handle);
        let label = self.label(object);
        let owned = self.process.allocations.bytes_of(key);
        let mut group = match self.process.objects.get(&key).map(Box::as_ref).map(LiveObject::group) {
            Some(group) => group,
            None => {
                let place = self.process.place(message.stack)?;
                Group { label: label.clone(), shape: None, count: 1, bytes: owned, since: self.now(), place }
            }
        };
        // Objects of different instances may have equal handles, so the message knows best.
        group.place.stack = self.process.stacks.get(message.stack)?.or(group.place.stack);
        group.label.name = label.name.clone().or(group.label.name);

        let mut suspect = Suspect::of_group(LEAK_ID, &group);
        suspect.ids.push(&message.id);
        suspect.ids.extend(message.other_id.as_deref());
        if self.excuses.excuse(&suspect) {
            self.summary.suppressed += 1;
            return Ok(());
        }
        self.observer.moment(self.summary.duration, "leak", &message.text);
        self.process.leaked_blocks.extend(self.blocks_of(key));
        if let Some(live) = self.process.objects.get_mut(&key) {
            live.life.fate = Fate::Leaked;
            if let Some(resource) = &live.resource {
                let within = self.process.leaked_within.entry(resource.last_block).or_default();
                *within = within.saturating_add(group.bytes.saturating_sub(owned));
            }
        }
        self.summary.leaked_bytes = self.summary.leaked_bytes.saturating_add(owned);
        self.summary.leaks.push(Holding { label, count: 1, bytes: owned });
        group.add_to(&mut self.summary.leaked);
        Ok(())
    }

    pub fn note_fault(&mut self, mut fault: Fault, times: u64) -> Result<()> {
        if fault.dry_run {
            self.summary.fault_points = self.summary.fault_points.max(fault.number);
            let place = self.process.place(fault.stack)?;
            self.observer.fault_point(&fault, &place);
            return Ok(());
        }
        self.mark(MarkKind::Fault, None, "injected fault", &describe_fault(&fault));
        self.summary.fault_count += times;
        if self.summary.faults.len() < MOST_MARKS {
            self.summary.fault_places.push(self.process.place(fault.stack.take())?);
            self.summary.faults.push(fault);
        }
        Ok(())
    }
}
