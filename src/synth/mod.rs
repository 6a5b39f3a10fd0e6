//! Seeded traffic generators.
