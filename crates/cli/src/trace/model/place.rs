//! Where something happened: the line, the process, and the test.

use super::{Frame, Stack};
use crate::text::{number, shortened};
use serde::Serialize;
use std::fmt;
use std::rc::Rc;

#[derive(Serialize)]
pub struct Process {
    /// From 1, in the order of the traces.
    pub number: u64,
    /// As one would type it. Only a trace with stacks has it.
    pub command: Option<String>,
}

/// Safe for a terminal.
impl fmt::Display for Process {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match &self.command {
            Some(command) => write!(formatter, "`{}`", shortened(command, 100)),
            None => write!(formatter, "process {}", self.number),
        }
    }
}

/// The scopes that were open at some time.
#[derive(Serialize)]
pub struct Situation {
    pub process: Rc<Process>,
    /// The test of pytest, or else the outermost scope that the program opened by name.
    pub test: Option<Rc<str>>,
    /// The innermost named scope or queue label, unless that is the test.
    pub scope: Option<Rc<str>>,
    /// Absent until the process has presented one.
    pub frame: Option<u64>,
}

/// Safe for a terminal.
impl fmt::Display for Situation {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        if let Some(scope) = &self.scope {
            write!(formatter, "\"{}\" of ", shortened(scope, 80))?;
        }
        if let Some(frame) = self.frame {
            write!(formatter, "frame {} of ", number(frame))?;
        }
        if let Some(test) = &self.test {
            write!(formatter, "{} of ", shortened(test, 160))?;
        }
        self.process.fmt(formatter)
    }
}

#[derive(Clone, Serialize)]
pub struct Place {
    pub stack: Option<Rc<Stack>>,
    #[serde(flatten)]
    pub situation: Rc<Situation>,
}

impl Place {
    pub fn frames(&self) -> &[Frame] {
        self.stack.as_deref().map_or(&[], Stack::frames)
    }

    pub fn origin(&self) -> Option<&Frame> {
        self.stack.as_deref()?.origin()
    }

    /// What tells places apart. Frames and labels do not, or a bug in every frame would be as many bugs.
    pub fn identity(&self) -> (u64, Option<u32>, Option<&Rc<str>>) {
        (self.situation.process.number, self.stack.as_ref().map(|stack| stack.id), self.situation.test.as_ref())
    }
}
