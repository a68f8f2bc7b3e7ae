//! Each file in `golden` has a function, a line `becomes`, and the function after the pass of that name.

use super::*;
use crate::ir::parse::parse;

fn compare(text: &str, passes: &[Pass]) {
    let (before, expected) = text.split_once("\nbecomes\n").expect("the file has two parts");
    let mut function = parse(before);
    ir::verify(&function).unwrap();
    passes.iter().for_each(|pass| pass(&mut function));
    ir::verify(&function).unwrap();
    assert!(function.to_string() == expected, "the result is:\n{function}");
}

macro_rules! golden {
    ($($name:ident: $($pass:expr),+;)*) => {$(
        #[test]
        fn $name() {
            compare(include_str!(concat!("golden/", stringify!($name), ".ir")), &[$($pass),+]);
        }
    )*};
}

golden! {
    promote: |function| assert!(promote::run(function).unwrap());
    fold: fold::run, straighten::run;
    algebra: fold::run, dead::run;
    straighten: straighten::run;
    tables: tables::run;
    dead: dead::run;
    flatten: flatten::run, straighten::run;
    words: words::run;
    unroll: unroll::run, straighten::run, dead::run;
    divergence: divergence::run;
    addresses: addresses::run, dead::run;
    hoist: hoist::run;
    number: number::run;
    schedule: schedule::run;
}
