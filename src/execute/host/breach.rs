//! What the host did wrong, kept until a call can report it in the name of the command whose bytes it touched.

use crate::call::Call;
use crate::execute::Provenance;
use crate::execute::access::{ResourceAccess, SyncScope};
use crate::handle::{Key, Labels, Object, ObjectBase, ObjectTable};
use crate::memory::DeviceMemory;
use crate::objects::sync::Point;
use crate::report::{Context, ExecutionLabels, Reporter};
use ash::vk::{AccessFlags2 as Accesses, PipelineStageFlags2 as Stages};
use foldhash::HashSet;
use mofette_stacks::Stack;
use std::ops::{Deref, Range};
use std::sync::Arc;

/// An access of one run of a command. Two are equal if they are the same one.
#[derive(Clone)]
pub(super) struct Cause(Arc<CommandAccess>);

pub(super) struct CommandAccess {
    pub point: Point,
    pub resource: Key,
    pub writes: bool,
    pub is_exact: bool,
    /// Where the resource starts in its memory.
    origin: u64,
    scope: SyncScope,
    provenance: Provenance,
    queue: Option<Key>,
    command_buffer: Option<Key>,
    of_queue: Labels,
    of_command_buffer: Labels,
}

/// Offsets count from the start of the memory.
pub(super) enum Breach {
    Write { changed: Range<u64> },
    Read { offset: u64, bytes: Range<u64>, lack: Lack, reader: Stack },
}

/// The first thing that a read should have come after.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Lack {
    Wait,
    Barrier,
    Invalidate,
}

#[derive(Default)]
pub(super) struct Breaches {
    unreported: Vec<(Breach, Cause, Key)>,
    places: HashSet<BreachPlace>,
    /// Why some memory is not watched, and whether the application has heard of that.
    obstacle: Option<&'static str>,
    has_told_obstacle: bool,
}

/// There is one message for each.
#[derive(PartialEq, Eq, Hash)]
struct BreachPlace {
    provenance: Provenance,
    lack: Option<Lack>,
    is_exact: bool,
    /// It tells commands apart if they have no stacks.
    resource: Option<Key>,
}

impl Cause {
    /// For the running command.
    pub fn new(call: &Call, point: Point, access: &ResourceAccess, origin: u64, writes: bool) -> Self {
        let labels = call.context.execution;
        Self(Arc::new(CommandAccess {
            point,
            resource: access.part.resource().key,
            writes,
            is_exact: access.exact,
            origin,
            scope: access.scope,
            provenance: Provenance::of(call),
            queue: labels.map(|labels| labels.queue.key),
            command_buffer: call.context.subject.map(|subject| subject.key),
            of_queue: labels.map(|labels| labels.of_queue.clone()).unwrap_or_default(),
            of_command_buffer: labels.map(|labels| labels.of_command_buffer.clone()).unwrap_or_default(),
        }))
    }
}

impl Deref for Cause {
    type Target = CommandAccess;

    fn deref(&self) -> &CommandAccess {
        &self.0
    }
}

impl PartialEq for Cause {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Breaches {
    pub fn add(&mut self, breach: Breach, cause: &Cause, memory: &DeviceMemory) {
        let place = BreachPlace {
            provenance: cause.provenance,
            lack: if let Breach::Read { lack, .. } = breach { Some(lack) } else { None },
            is_exact: cause.is_exact,
            resource: cause.provenance.stack.is_none().then_some(cause.resource),
        };
        if self.places.insert(place) {
            self.unreported.push((breach, cause.clone(), memory.base.key));
        }
    }

    pub fn give_up(&mut self, obstacle: &'static str) {
        self.obstacle.get_or_insert(obstacle);
    }

    pub fn report(&mut self, reporter: &Reporter, objects: &ObjectTable) {
        let obstacle = self.obstacle.filter(|_| !std::mem::replace(&mut self.has_told_obstacle, true));
        rules! { reporter, [], [];
            warn "MOFETTE-host-not-watched" if obstacle.is_some()
                => "some of the host's accesses to mapped memory are not checked: {}", obstacle.unwrap_or_default();
        }
        let find =
            |key: Option<Key>| -> Option<Arc<dyn Object>> { objects.visit(key?, |entry| entry.object().clone()) };
        for (breach, cause, memory) in self.unreported.drain(..) {
            let [memory, resource, queue, command_buffer] =
                [Some(memory), Some(cause.resource), cause.queue, cause.command_buffer].map(find);
            let Some(memory) = memory else { continue };
            let labels = queue.as_ref().map(|queue| ExecutionLabels {
                queue: queue.base(),
                of_queue: &cause.of_queue,
                of_command_buffer: cause.of_command_buffer.clone(),
                stack: cause.provenance.stack,
            });
            let subject = command_buffer.as_ref().map(|buffer| buffer.base());
            let context = Context::new(cause.provenance.call, reporter.context.audience(), subject);
            let context = context.executing(labels.as_ref());
            let holder = match &resource {
                Some(resource) => Holder { base: resource.base(), origin: cause.origin },
                None => Holder { base: memory.base(), origin: 0 },
            };
            breach.report(&Reporter::new(&context, reporter.device_log), &cause, &holder, memory.base());
            context.into_notices().into_iter().for_each(|notice| reporter.context.notify(notice));
        }
    }
}

/// The resource in whose terms bytes are named, or its memory once it is gone.
struct Holder<'a> {
    base: &'a ObjectBase,
    origin: u64,
}

impl Holder<'_> {
    fn name(&self, bytes: &Range<u64>) -> String {
        format!("bytes {:?} of {}", bytes.start - self.origin..bytes.end - self.origin, self.base)
    }
}

impl Breach {
    fn report(&self, reporter: &Reporter, cause: &Cause, holder: &Holder, memory: &ObjectBase) {
        let scope = cause.scope;
        match self {
            Self::Write { changed } => {
                let verb = if cause.writes { "writes" } else { "reads" };
                let mend = "wait for the submission's fence or timeline value first, or write to other bytes";
                rules! { reporter, [], [holder.base, memory];
                    report "MOFETTE-host-write-in-flight" if cause.is_exact
                        => "the host changed {}, which this command {verb} ({scope}), after submitting it and before \
                            waiting for it; {mend}", holder.name(changed);
                    warn "MOFETTE-possible-host-write-in-flight" if !cause.is_exact
                        => "the host changed {}, which lie among those that this command {verb} ({scope}), after \
                            submitting it and before waiting for it; {mend}", holder.name(changed);
                }
            }
            Self::Read { offset, bytes, lack, reader } => {
                let read = format!("the host read byte {} in {}", offset - holder.origin, holder.name(bytes));
                let source = SyncScope::new(scope.stages, scope.accesses & !Accesses::SHADER_STORAGE_READ);
                let target = SyncScope::new(Stages::HOST, Accesses::HOST_READ);
                rules! { reporter, [], [holder.base, memory];
                    report "MOFETTE-host-read-before-wait" if *lack == Lack::Wait
                        => "{read}, which this command writes, before it had waited for that work and the barrier \
                            after it; wait for the submission's fence or timeline value first";
                    report "MOFETTE-host-read-without-barrier" if *lack == Lack::Barrier
                        => "{read}, which this command wrote and no barrier made visible to the host, as a wait alone \
                            does not; add a barrier from {source} to {target} after the command";
                    report "MOFETTE-host-read-without-invalidate" if *lack == Lack::Invalidate
                        => "{read}, which this command wrote to non-coherent memory; call \
                            vkInvalidateMappedMemoryRanges after the wait and before the read";
                }
                if reporter.context.stack().is_some() {
                    reporter.context.blame_last_message_on(Some(*reader));
                    reporter.context.relate_last_message(cause.provenance.stack);
                }
            }
        }
    }
}
