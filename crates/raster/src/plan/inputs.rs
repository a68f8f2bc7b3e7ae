//! Sorts the inputs of a fragment shader into the usual kind, which has a loop of its own, and the others.

use crate::{FragmentInput, Location, Row};

/// The inputs of a fragment shader, each with the number of its row.
#[derive(Default)]
pub struct Inputs {
    /// Taken at the middle of the pixel, in perspective, from these rows of the vertices.
    pub usual: Vec<(usize, Row)>,
    pub others: Vec<(usize, FragmentInput)>,
}

impl Inputs {
    pub fn new(all: &[FragmentInput], per_sample: bool) -> Self {
        let mut inputs = Self::default();
        for (index, &input) in all.iter().enumerate() {
            match input {
                FragmentInput::Smooth { row, perspective: true, location: Location::Center } if !per_sample => {
                    inputs.usual.push((index, row))
                }
                _ => inputs.others.push((index, input)),
            }
        }
        inputs
    }
}
