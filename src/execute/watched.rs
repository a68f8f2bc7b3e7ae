//! A command while a check on luck is on: it states what it touches, runs, and is then held against what came before.

use super::commands::pass;
use super::execution::Execution;
use super::{Command, Engine, undefined};
use crate::call::Call;
use crate::report::Result;

pub(super) fn execute(command: &Command, call: &Call, engine: &Engine, execution: &mut Execution) -> Result<()> {
    // A clear has to be seen after the draws before it.
    if matches!(command, Command::ClearAttachments(_)) {
        pass::flush(call, execution)?;
    }
    command.work().touches(&mut |access| execution.touched(call, access));
    if let Some(shadows) = &engine.shadows {
        undefined::follow(call, shadows, execution, command);
    }
    let outcome = command.work().execute(call, engine, execution);
    execution.watch.iter_mut().for_each(|watch| watch.end_command(call, command));
    execution.host.iter_mut().for_each(|log| log.end_command(command));
    outcome
}
