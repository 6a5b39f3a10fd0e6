//! The `[[link.class]]` tables.

use super::{ConfigError, table::ConfigTable};
use crate::{
    measure::{ClassRule, QueueLimit, parse_network, parse_ports, parse_protocol},
    units::{Probability, Rate},
};

/// What is not given is taken from the link.
#[derive(Clone, Debug)]
pub struct ClassKeys {
    pub name: String,
    pub rule: ClassRule,
    pub capacity: Option<Rate>,
    pub limit: Option<QueueLimit>,
    pub target: Option<Probability>,
}

pub(super) fn class(table: &mut ConfigTable) -> Result<ClassKeys, ConfigError> {
    let name = table.require("name", "The `class` label.");
    let rule = ClassRule {
        dscp: table.take_list("dscp", "Code points, such as `EF`, `AF41` or 8.", dscp)?,
        vlans: table.take_list("vlan", "VLAN ids, of the outermost tag.", vlan)?,
        protocols: table.take_list("protocol", "`tcp`, `udp`, `icmp`, `icmpv6`, `sctp` or a number.", parse_protocol)?,
        ports: table.take_list("ports", "Source or destination ports, such as 5060 or `16384-32767`. Later fragments have none.", parse_ports)?,
        networks: table.take_list("networks", "Source or destination addresses or prefixes.", parse_network)?,
    };
    let (capacity, limit, target) = (
        table.take(
            "capacity",
            "The rate that the class has to itself. Not with `priority`. [default: the link's]",
        )?,
        table.take_limit()?,
        table.take("target", "As for the link. [default: the link's]")?,
    );
    // A misspelt `name` is better reported as unknown than as missing.
    table.finish()?;
    Ok(ClassKeys {
        name: name?,
        rule,
        capacity,
        limit,
        target,
    })
}

/// By number or by name.
pub fn dscp(text: &str) -> Result<u8, &'static str> {
    match text.to_ascii_lowercase().as_bytes() {
        b"ef" => Ok(46),
        b"be" | b"df" => Ok(0),
        [b'c', b's', class @ b'0'..=b'7'] => Ok((class - b'0') * 8),
        [b'a', b'f', class @ b'1'..=b'4', drop @ b'1'..=b'3'] => {
            Ok((class - b'0') * 8 + (drop - b'0') * 2)
        }
        _ => text
            .parse()
            .ok()
            .filter(|code| *code < 64)
            .ok_or("give 0 to 63, or a name such as EF, AF41 or CS1"),
    }
}

fn vlan(text: &str) -> Result<u16, &'static str> {
    text.parse()
        .ok()
        .filter(|id| *id < 4096)
        .ok_or("give 0 to 4095")
}
