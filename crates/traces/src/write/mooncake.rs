//! Mooncake's JSON Lines: one request to a language model on each.

use std::io::Write;

use crate::Result;

/// Mooncake's traces have one hash per this many input tokens.
const HASH_BLOCK: u32 = 512;

#[derive(Debug, Default)]
pub(super) struct Requests {
    /// No request has this hash yet.
    pub next_hash: u64,
    /// Those that had a length of 0, which load generators refuse.
    pub lengthened: u64,
}

impl Requests {
    /// Without a prefix of its own, every hash is new, so that the request shares none.
    pub fn write(&mut self, file: &mut impl Write, milliseconds: u64, tokens: [u32; 2], prefix: &[u64]) -> Result<()> {
        self.lengthened += u64::from(tokens.contains(&0));
        let [input, output] = tokens.map(|tokens| tokens.max(1));
        write!(
            file,
            "{{\"timestamp\": {milliseconds}, \"input_length\": {input}, \"output_length\": {output}, \"hash_ids\": ["
        )?;
        let new = if prefix.is_empty() { u64::from(input.div_ceil(HASH_BLOCK)) } else { 0 };
        let hashes = prefix.iter().copied().chain((0..new).map(|block| self.next_hash.wrapping_add(block)));
        for (block, hash) in hashes.enumerate() {
            write!(file, "{}{hash}", if block == 0 { "" } else { ", " })?;
        }
        self.next_hash = self.next_hash.wrapping_add(new);
        Ok(writeln!(file, "]}}")?)
    }
}
