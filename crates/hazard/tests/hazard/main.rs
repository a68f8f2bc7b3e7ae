//! Holds the model against a plain one on random programs, and checks that it forgets.

mod forgetting;
mod plain;
mod programs;
