//! Files, tables and interfaces into packets.

mod packet;

pub use packet::{Ip, Packet, Ports, Protocol, TcpFlags};
