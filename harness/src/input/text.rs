//! A file's text, however it was saved, in pieces that hold whole queries. A long log is never in memory at once.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use anyhow::{Context, ensure};
use encoding_rs::UTF_8;
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use kquery::SmtReader;

use super::foreign;

/// A piece ends at the first chance after so many bytes.
const PIECE: usize = 1 << 20;

/// Of a piece, or of a file that is read whole.
const MOST_BYTES: usize = 256 << 20;

type Bytes = Box<dyn Read + Send>;

/// Lines end in `\n`.
pub struct Pieces {
    input: Option<BufReader<Bytes>>,
    /// The line that the next piece starts with.
    held: Vec<u8>,
    /// What went wrong after the latest piece.
    failure: Option<io::Error>,
}

impl Pieces {
    /// `-` is standard input.
    pub fn open(path: &Path) -> io::Result<Self> {
        Self::new(if path == "-" { Box::new(io::stdin()) } else { Box::new(File::open(path)?) })
    }

    /// Unpacks gzip, and decodes UTF-8 or what a byte-order mark names. Other bytes become U+FFFD, which only a comment may hold.
    fn new(bytes: Bytes) -> io::Result<Self> {
        let (start, mut bytes) = peek(bytes)?;
        if start.starts_with(&[0x1f, 0x8b]) {
            bytes = Box::new(MultiGzDecoder::new(bytes));
        }
        let (start, bytes) = peek(bytes)?;
        if let Some(refusal) = foreign::refusal_of_binary(&start) {
            return Err(io::Error::other(refusal));
        }
        let bytes: Bytes = Box::new(
            DecodeReaderBytesBuilder::new()
                .encoding(Some(UTF_8))
                .bom_override(true)
                .strip_bom(true)
                .build(bytes),
        );
        Ok(Self {
            input: Some(BufReader::with_capacity(1 << 16, bytes)),
            held: Vec::new(),
            failure: None,
        })
    }

    /// The first few thousand characters.
    pub fn start(self) -> io::Result<String> {
        let mut start = Vec::new();
        self.input.map(|input| input.take(1 << 16).read_to_end(&mut start)).transpose()?;
        Ok(String::from_utf8_lossy(&start).into_owned())
    }

    pub fn whole(self) -> anyhow::Result<String> {
        self.into_iter().try_fold(String::new(), |text, piece| {
            ensure!(
                text.len() <= MOST_BYTES,
                "the limit for a file that is read whole is {} MiB",
                MOST_BYTES >> 20
            );
            Ok(text + &piece?)
        })
    }

    fn next_bytes(&mut self) -> Vec<u8> {
        let (mut bytes, mut is_smt2, mut previous) =
            (std::mem::take(&mut self.held), None, Vec::new());
        while let Some(input) = &mut self.input {
            let start = bytes.len();
            let read = input.take((MOST_BYTES + 1 - start) as u64).read_until(b'\n', &mut bytes);
            if !matches!(read, Ok(1..)) {
                (self.input, self.failure) = (None, read.err());
            } else if start >= PIECE {
                let line = bytes[start..].trim_ascii();
                let is_cut = match is_smt2
                    .get_or_insert_with(|| SmtReader::recognises(&String::from_utf8_lossy(&bytes)))
                {
                    // KLEE's answer follows a script's end, in comments.
                    true if line.is_empty() || line.starts_with(b";") => false,
                    true => {
                        match std::mem::replace(&mut previous, line[..line.len().min(8)].to_vec())
                            .as_slice()
                        {
                            b"(exit)" => line.starts_with(b"(set-"),
                            other => other == b"(reset)",
                        }
                    }
                    false => line.starts_with(b"(query ["),
                };
                if is_cut {
                    self.held = bytes.split_off(start);
                    break;
                }
            }
        }
        bytes
    }
}

impl Iterator for Pieces {
    type Item = anyhow::Result<String>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.input.is_none() {
            return self
                .failure
                .take()
                .map(|error| Err(error).context("its data is damaged or cut off"));
        }
        let text = text_of(self.next_bytes());
        self.input.take_if(|_| text.is_err());
        Some(text)
    }
}

fn text_of(bytes: Vec<u8>) -> anyhow::Result<String> {
    ensure!(
        !bytes.contains(&0),
        "it has NUL bytes, so it is neither UTF-8 nor UTF-16 with a byte-order mark"
    );
    ensure!(
        bytes.len() <= MOST_BYTES,
        "the limit for one query or script is {} MiB of text",
        MOST_BYTES >> 20
    );
    let text = String::from_utf8(bytes).context("it ends in the middle of a character")?;
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

/// The whole text.
pub fn decode(bytes: Vec<u8>) -> anyhow::Result<String> {
    Pieces::new(Box::new(Cursor::new(bytes)))?.whole()
}

/// The first few bytes, and all of them again.
fn peek(mut bytes: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let mut start = Vec::new();
    bytes.by_ref().take(foreign::TELLING_BYTES as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(bytes))))
}
