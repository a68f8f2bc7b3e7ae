//! The `mofette` command as users run it. Needs a C compiler, libvulkan-dev and vulkan-tools.

mod diff;
mod page;
mod reading;
mod report;
mod run;
mod setup;
mod support;
mod sweep;
mod traces;
