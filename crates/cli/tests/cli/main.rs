//! The `mofette` command as users run it. Needs a C compiler, libvulkan-dev and vulkan-tools.

mod diff;
mod gate;
mod growth;
mod page;
mod perfetto;
mod places;
mod reading;
mod report;
mod resources;
mod run;
mod script;
mod setup;
mod support;
mod suppressions;
mod sweep;
mod sweep_problems;
mod traces;
