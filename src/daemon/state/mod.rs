//! Each link's history on disk, as docs/state.md describes it.

mod format;
mod selection;
mod store;
#[cfg(test)]
mod tests;
mod writer;

#[cfg(any(test, feature = "unstable"))]
pub use format::{SavedLink, VERSION, seal};
pub use selection::TrafficSelection;
pub use store::StateDirectory;
pub use writer::{SaveStatus, StateWriter};
