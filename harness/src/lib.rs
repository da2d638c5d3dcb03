#![doc = include_str!("../README.md")]

mod campaign;
mod cli;
pub mod fuzz;
mod input;
mod interrupt;
mod oracle;
mod progress;
mod report;
mod secrets;
mod solver;
mod store;
mod triage;
mod verify;

pub use cli::main;
pub use kqfuzz_judge as judge;
