//! Bounds on what one record holds, so that no line is too long to read.
//!
//! JSON may take six bytes for one. Even then, a record within these bounds stays below [`LONGEST_LINE`].

use crate::{Message, Object, Record};

/// In bytes. A reader may refuse more.
pub const LONGEST_LINE: usize = 16 << 20;
/// The bytes of a name, a label, a path or an argument.
pub const LONGEST_NAME: usize = 4 << 10;
/// The bytes of a message's text, or of a scope's name, which may be a test with all its parameters.
pub const LONGEST_TEXT: usize = 64 << 10;
/// A message has the innermost labels of its queue, and as many of its command buffer.
pub const MOST_LABELS: usize = 32;
/// A message's objects, a process's arguments, and a site's frames.
pub const MOST_ITEMS: usize = 256;

/// Ends a text that was cut.
const CUT_MARK: &str = "…";

impl Record {
    /// Cuts whatever the application can make as long as it likes.
    pub fn clip(&mut self) {
        match self {
            Self::Allocate(memory)
            | Self::Free(memory)
            | Self::Import(memory)
            | Self::Unimport(memory)
            | Self::AllocationFailed(memory) => clip_object(&mut memory.object),
            Self::Name { object, .. } => clip_object(object),
            Self::Create(creation) => clip_object(&mut creation.object),
            Self::Message(message) => clip_message(message),
            Self::ScopeBegin(scope) | Self::ScopeEnd(scope) => clip(&mut scope.name, LONGEST_TEXT),
            Self::DeviceCreated { gpu: name, .. } | Self::Layer { library: name } => clip_name(name),
            Self::Incomplete { cause } => clip_name(cause),
            Self::Module(module) => clip_name(&mut module.path),
            Self::Process(process) => {
                process.command.truncate(MOST_ITEMS);
                process.command.iter_mut().for_each(clip_name);
            }
            Self::Site(site) => {
                site.frames.truncate(MOST_ITEMS);
                for frame in &mut site.frames {
                    frame.function.iter_mut().chain(&mut frame.file).for_each(clip_name);
                }
            }
            Self::DeviceDestroyed { .. }
            | Self::Fault(_)
            | Self::Destroy(_)
            | Self::Bind(_)
            | Self::Use(_)
            | Self::Present(_)
            | Self::Repeat { .. }
            | Self::Stack(_) => {}
        }
    }
}

fn clip_message(message: &mut Message) {
    clip_name(&mut message.id);
    clip_name(&mut message.call);
    clip(&mut message.text, LONGEST_TEXT);
    message.objects.truncate(MOST_ITEMS);
    message.objects.iter_mut().for_each(clip_object);
    for labels in [&mut message.queue_labels, &mut message.command_buffer_labels] {
        labels.drain(..labels.len().saturating_sub(MOST_LABELS));
        labels.iter_mut().for_each(clip_name);
    }
}

fn clip_object(object: &mut Object) {
    object.name.iter_mut().for_each(clip_name);
}

fn clip_name(name: &mut String) {
    clip(name, LONGEST_NAME);
}

fn clip(text: &mut String, longest: usize) {
    if text.len() > longest {
        let end = (0..=longest - CUT_MARK.len()).rfind(|end| text.is_char_boundary(*end));
        text.truncate(end.unwrap_or_default());
        text.push_str(CUT_MARK);
    }
}
