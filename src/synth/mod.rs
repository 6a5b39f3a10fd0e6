//! Seeded traffic generators.

mod fgn;
mod random;

pub use fgn::fgn;
pub use random::Random;
