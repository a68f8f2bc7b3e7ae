//! Every kind of recorded command.

use super::commands::barrier::Barrier;
use super::commands::buffer_transfer::{CopyBuffer, FillBuffer, UpdateBuffer};
use super::commands::dispatch::Dispatch;
use super::commands::draw::DrawCommand;
use super::commands::event::{SetEvent, WaitEvents};
use super::commands::image_transfer::{Blit, BufferImageCopy, ClearImage, CopyImage, Resolve};
use super::commands::label::LabelCommand;
use super::commands::pass::{BeginPass, ClearAttachments, EndPass, NextSubpass};
use super::commands::present::Present;
use super::commands::query::{BeginQuery, CopyQueryResults, EndQuery, ResetQueries, WriteTimestamp};
use super::execution::Execute;

/// Each variant is named after the type that it holds. Large ones are boxed, so that a recording stays dense.
macro_rules! commands {
    (inline: $($small:ident),+; boxed: $($large:ident),+;) => {
        #[allow(clippy::enum_variant_names, reason = "`Draw` and `Label` are other types")]
        pub enum Command {
            $($small($small),)+
            $($large(Box<$large>),)+
        }

        impl Command {
            #[inline]
            pub(super) fn work(&self) -> &dyn Execute {
                match self {
                    $(Self::$small(command) => command,)+
                    $(Self::$large(command) => &**command,)+
                }
            }
        }

        $(impl From<$small> for Command {
            fn from(command: $small) -> Self {
                Self::$small(command)
            }
        })+

        $(impl From<$large> for Command {
            fn from(command: $large) -> Self {
                Self::$large(Box::new(command))
            }
        })+
    };
}

commands! {
    inline: BeginPass, BeginQuery, CopyBuffer, EndPass, EndQuery, FillBuffer, LabelCommand, NextSubpass, Present,
        ResetQueries, UpdateBuffer, WaitEvents, WriteTimestamp;
    boxed: Barrier, Blit, BufferImageCopy, ClearAttachments, ClearImage, CopyImage, CopyQueryResults, Dispatch,
        DrawCommand, Resolve, SetEvent;
}
