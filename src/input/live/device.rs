//! What the kernel says of an interface. libpcap says nothing of one that is merely down.
//!
//! The answers come through sockets, since /sys may show another network namespace's interfaces.

use getifaddrs::{InterfaceFilter, InterfaceFlags, if_indextoname, if_nametoindex};

use super::LiveError;

/// libpcap's name for all interfaces together.
pub const ANY: &str = "any";

/// An interface that is made again under the same name has a new index.
pub fn index(name: &str) -> Option<u32> {
    if_nametoindex(name).ok()
}

/// Fails if the interface is known to be unable to carry packets.
pub fn check_up(name: &str, index: u32) -> Result<(), LiveError> {
    match flags(index) {
        Some(flags) if !flags.contains(InterfaceFlags::UP) => Err(LiveError::Down(name.to_owned())),
        Some(flags) if !flags.contains(InterfaceFlags::RUNNING) => {
            Err(LiveError::NoCarrier(name.to_owned()))
        }
        _ => Ok(()),
    }
}

pub fn is_loopback(index: u32) -> bool {
    flags(index).is_some_and(|flags| flags.contains(InterfaceFlags::LOOPBACK))
}

/// `None` also for a tunnel that has no address of any kind.
fn flags(index: u32) -> Option<InterfaceFlags> {
    // The configuration may use one of the interface's alternative names.
    let name = if_indextoname(index).ok()?;
    Some(InterfaceFilter::new().name(name).get().ok()?.next()?.flags)
}
