#![doc = include_str!("../README.md")]
// The items are for the harness, and are not part of the public interface yet.
#![allow(missing_docs)]

pub mod blame;
pub mod cover;
pub mod feature;
pub mod key;
pub mod meaning;
pub mod pattern;
pub mod search;
pub mod silence;
pub mod symptom;
pub mod triage;
pub mod trial;
