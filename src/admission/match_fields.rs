//! A match as callers write it, and as it is listed and stored.

use ipnet::IpNet;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::request::TextOrNumber;
use crate::{
    input::Protocol,
    measure::{FlowMatch, PortRange, parse_network, parse_ports, parse_protocol},
};

/// The packets of a reservation: those that meet every field that is given.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "an object such as {\"source\": \"192.0.2.20\"}"
)]
#[schema(as = Match)]
pub struct MatchFields {
    /// An address or a prefix.
    #[serde(skip_serializing_if = "Option::is_none")]
    source: Option<String>,
    /// An address or a prefix.
    #[serde(skip_serializing_if = "Option::is_none")]
    destination: Option<String>,
    /// tcp, udp, icmp, icmpv6, sctp or a number.
    #[serde(skip_serializing_if = "Option::is_none")]
    protocol: Option<TextOrNumber>,
    /// A port, or a range such as "5004-5005".
    #[serde(alias = "source_ports", skip_serializing_if = "Option::is_none")]
    source_port: Option<TextOrNumber>,
    /// A port or a range.
    #[serde(alias = "destination_ports", skip_serializing_if = "Option::is_none")]
    destination_port: Option<TextOrNumber>,
    /// A port or a range, at either end.
    #[serde(alias = "ports", skip_serializing_if = "Option::is_none")]
    port: Option<TextOrNumber>,
}

impl TryFrom<MatchFields> for FlowMatch {
    /// The field at fault, and what to give.
    type Error = String;

    fn try_from(fields: MatchFields) -> Result<Self, String> {
        fn parse<T>(
            field: &str,
            text: Option<impl ToString>,
            parser: fn(&str) -> Result<T, &'static str>,
        ) -> Result<Option<T>, String> {
            let parsed = text.map(|text| parser(text.to_string().trim())).transpose();
            parsed.map_err(|advice| format!("match.{field}: {advice}"))
        }
        let network =
            |field, text| Ok::<_, String>(parse(field, text, parse_network)?.map(|it| it.trunc()));
        let rule = Self {
            source: network("source", fields.source)?,
            destination: network("destination", fields.destination)?,
            protocol: parse("protocol", fields.protocol, parse_protocol)?,
            source_port: parse("source_port", fields.source_port, parse_ports)?,
            destination_port: parse("destination_port", fields.destination_port, parse_ports)?,
            port: parse("port", fields.port, parse_ports)?,
        };
        let is_ipv4 = |net: Option<IpNet>| net.map(|net| net.addr().is_ipv4());
        let has_ports = [&rule.source_port, &rule.destination_port, &rule.port] != [&None; 3];
        let fault = match (
            is_ipv4(rule.source),
            is_ipv4(rule.destination),
            rule.protocol,
        ) {
            _ if rule == Self::default() => "give a source, a destination, a protocol or a port",
            (Some(from), Some(to), _) if from != to => {
                "no packet has both an IPv4 and an IPv6 address"
            }
            (.., Some(Protocol::ICMP | Protocol::ICMP_V6)) if has_ports => "ICMP has no ports",
            _ => return Ok(rule),
        };
        Err(format!("match: {fault}"))
    }
}

impl From<&FlowMatch> for MatchFields {
    fn from(rule: &FlowMatch) -> Self {
        let network = |net: IpNet| match net.prefix_len() == net.max_prefix_len() {
            true => net.addr().to_string(),
            false => net.to_string(),
        };
        let protocol = |protocol: Protocol| match protocol {
            Protocol::TCP => "tcp".to_owned(),
            Protocol::UDP => "udp".to_owned(),
            Protocol(number) => number.to_string(),
        };
        let ports = |range: &Option<PortRange>| {
            range.clone().map(|range| match range.into_inner() {
                (first, last) if first == last => TextOrNumber::Text(first.to_string()),
                (first, last) => TextOrNumber::Text(format!("{first}-{last}")),
            })
        };
        Self {
            source: rule.source.map(network),
            destination: rule.destination.map(network),
            protocol: rule.protocol.map(protocol).map(TextOrNumber::Text),
            source_port: ports(&rule.source_port),
            destination_port: ports(&rule.destination_port),
            port: ports(&rule.port),
        }
    }
}
