//! Judges a user's own expression type, in their own process.

mod abilities;
pub mod campaign;
mod examine;
mod fault;
pub mod finding;
mod folder;
mod progress;
pub mod query;
pub mod report;
mod samples;
mod session;
mod shape;
mod solving;
pub mod target;
pub mod tool;
mod translation;
mod trials;
