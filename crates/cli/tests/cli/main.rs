//! The `mofette` command as users run it. Needs a C compiler, libvulkan-dev and vulkan-tools.

mod descendants;
mod diff;
mod gate;
mod golden;
mod growth;
mod header;
mod hints;
mod job_summary;
mod layer;
mod losses;
mod page;
mod perfetto;
mod places;
mod project;
mod reading;
mod report;
mod resources;
mod run;
mod script;
mod setup;
mod strict;
mod support;
mod suppressions;
mod sweep;
mod sweep_problems;
mod traces;
