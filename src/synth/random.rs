//! Random variates that are the same on every machine.
//!
//! Each is a fixed formula on the bits of a PCG generator, through `libm`. The system's
//! mathematical library rounds differently from one platform to the next, and `rand_distr` may
//! change its algorithms between releases; either would change what a seed means.

use std::f64::consts::TAU;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

#[derive(Clone, Debug)]
pub struct SeededRandom(Pcg64Mcg);

impl SeededRandom {
    pub fn new(seed: u64) -> Self {
        Self(Pcg64Mcg::seed_from_u64(seed))
    }

    /// An independent generator, for a source that must not depend on what the others draw.
    pub fn fork(&mut self) -> Self {
        Self::new(self.0.next_u64())
    }

    /// Strictly between 0 and 1.
    pub fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 12) as f64 + 0.5) / (1_u64 << 52) as f64
    }

    /// A whole number from 0 up to, and without, `count`.
    pub fn below(&mut self, count: u64) -> u64 {
        ((u128::from(self.0.next_u64()) * u128::from(count)) >> 64) as u64
    }

    /// Of mean 1.
    pub fn exponential(&mut self) -> f64 {
        -libm::log(self.uniform())
    }

    /// Of mean 0 and variance 1, by Box and Muller's transform.
    pub fn normal(&mut self) -> f64 {
        (2.0 * self.exponential()).sqrt() * libm::cos(TAU * self.uniform())
    }
}
