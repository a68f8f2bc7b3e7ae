//! The passes over the IR, one in each file. None changes the bits of a result.

mod addresses;
mod algebra;
mod dead;
mod divergence;
mod flatten;
mod fold;
mod hoist;
mod indices;
mod instrument;
mod number;
mod phases;
mod promote;
mod races;
mod schedule;
mod straighten;
mod tables;
#[cfg(test)]
mod tests;
pub mod undefined;
mod unroll;
mod words;

pub use instrument::{Moment, instrument};

use crate::error::Result;
use crate::ir::{self, Function};

/// Makes a function small, whatever will run it.
pub fn simplify(function: &mut Function) -> Result<()> {
    // Folding may make the indices of an array constant, and then that can be promoted too.
    for _ in 0..3 {
        if !promote::run(function)? {
            break;
        }
        check(function, "promote");
        run(function, &[("fold", fold::run), ("straighten", straighten::run)]);
    }
    run(function, &[("fold", fold::run), ("straighten", straighten::run), ("tables", tables::run)]);
    run(function, &[("dead", dead::run), ("flatten", flatten::run), ("straighten", straighten::run)]);
    run(function, &[("words", words::run)]);
    Ok(())
}

/// Removes what instrumenting a simplified function has added in vain.
pub fn tidy(function: &mut Function) {
    check(function, "undefined");
    run(function, &[("fold", fold::run), ("straighten", straighten::run), ("dead", dead::run)]);
}

/// Fits a simplified function to batches of lanes.
pub fn vectorise(function: &mut Function) {
    run(function, &[("unroll", unroll::run), ("straighten", straighten::run)]);
    run(function, &[("divergence", divergence::run), ("indices", indices::run)]);
    run(function, &[("addresses", addresses::run), ("hoist", hoist::run)]);
    run(function, &[("number", number::run), ("dead", dead::run), ("schedule", schedule::run)]);
}

type Pass = fn(&mut Function);

fn run(function: &mut Function, passes: &[(&'static str, Pass)]) {
    for (name, pass) in passes {
        pass(function);
        check(function, name);
    }
}

/// Only `straighten` removes the edges that `fold`, `flatten` and `unroll` leave behind.
fn check(function: &Function, pass: &'static str) {
    if let Some(listener) = &function.listener {
        _ = listener.send((pass, function.to_string()));
    }
    if cfg!(debug_assertions)
        && !matches!(pass, "fold" | "flatten" | "unroll")
        && let Err(error) = ir::verify(function)
    {
        panic!("{error}, after the pass {pass}:\n{function}");
    }
}
