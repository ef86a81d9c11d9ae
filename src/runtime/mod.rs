//! What the library takes from its host's process: memory, threads, and the word to give up.

pub(crate) mod interrupt;
pub(crate) mod memory;
pub(crate) mod plain_data;
pub(crate) mod scratch_cache;
pub(crate) mod threads;
