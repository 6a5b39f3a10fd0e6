//! Each link's history on disk, as docs/state.md describes it.

mod basis;
mod format;
mod keeper;
mod store;
#[cfg(test)]
mod tests;

pub use basis::Basis;
#[cfg(any(test, feature = "unstable"))]
pub use format::{Saved, VERSION, seal};
pub use keeper::{Keeper, SaveRecord};
pub use store::Store;
