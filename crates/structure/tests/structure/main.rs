//! The project's source keeps its structure, and the checks for that notice what is planted for them.

mod planted;
mod project;
