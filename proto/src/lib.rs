//! The gRPC interfaces of ropf, and the transport that both services and their clients share.
//!
//! Each package `ropf.NAME` under `proto/ropf/` is the module `NAME` here.

pub mod codec;
pub mod metrics;
pub mod trace;
pub mod transport;

#[allow(clippy::all)]
mod packages {
    include!(concat!(env!("OUT_DIR"), "/packages.rs"));
}

pub use packages::ropf::*;

/// Every package's descriptors, for reflection.
const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
