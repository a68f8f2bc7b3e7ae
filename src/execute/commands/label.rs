//! Label commands. They run again at execution, so that late findings have labels too.

use crate::call::Call;
use crate::execute::Engine;
use crate::execute::access::AccessVisitor;
use crate::execute::execution::{Execute, Execution};
use crate::handle::{Label, Labels};
use crate::report::Result;
use std::sync::Arc;

pub enum LabelCommand {
    Begin(Arc<Label>),
    Insert(Arc<Label>),
    End,
}

impl LabelCommand {
    /// False for an end with no region open.
    pub fn apply(&self, labels: &mut Labels) -> bool {
        match self {
            Self::Begin(label) => labels.begin(label.clone()),
            Self::Insert(label) => labels.insert(label.clone()),
            Self::End => return labels.end(),
        }
        true
    }
}

impl Execute for LabelCommand {
    fn execute(&self, call: &Call, _: &Engine, execution: &mut Execution) -> Result<()> {
        let is_balanced = self.apply(&mut execution.labels);
        rules! { call, ["vkCmdEndDebugUtilsLabelEXT"], [];
            report only "commandBuffer-01912" if !is_balanced
                => "no command buffer on this queue has a label region open";
        }
        Ok(())
    }

    fn cost(&self) -> u64 {
        50
    }

    fn accesses(&self, _: &mut AccessVisitor) {}
}
