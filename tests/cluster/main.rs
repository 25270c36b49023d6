//! Coordinators, workers and clients as real processes on loopback.

mod guards;
mod harness;
