//! Reads users' files.

mod corpus;
mod file_access;
mod folder;
mod foreign;
mod item;
mod options;
mod queries;
mod recording;
mod replies;
mod script;
mod semantics;
mod source;
mod text;

use std::path::PathBuf;

pub use self::corpus::Corpus;
pub use self::file_access::{is_harmless_setting, without_file_access};
pub use self::folder::{Listing, can_be_read_again, digest_of, query_files, unreadable, walk};
pub use self::item::Item;
pub use self::options::read_options;
pub use self::queries::{Batch, Input, batches};
pub use self::recording::{Log, Recording, weave};
pub use self::replies::{Replies, is_refusal, is_verdict, reply_length};
pub use self::script::ScriptItem;
pub use self::semantics::Semantics;
pub use self::source::{Faults, Source};
pub use self::text::{Pieces, decode};

/// The good queries of `files`, each with its file's name. One bad query does not stop the others.
pub fn good_items(
    files: &[PathBuf],
    int_bits: u32,
    complain: impl Fn(anyhow::Error) + Copy,
) -> impl Iterator<Item = (Input, String)> {
    files.iter().flat_map(move |file| {
        let name = source::name_of(file);
        let items = batches(file, int_bits).flat_map(move |batch| {
            batch.error.into_iter().for_each(complain);
            batch.items
        });
        items.map(move |item| (item, name.clone()))
    })
}
