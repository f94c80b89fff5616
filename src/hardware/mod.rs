//! What the program runs on: caches, the known processors, and the files that describe them.

pub(crate) mod cache;
mod cache_config;
pub(crate) mod cpus;

pub(crate) use cache_config::CacheConfig;
