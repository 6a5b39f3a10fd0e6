//! The mathematics of queues as pure functions. Knows no packets.
