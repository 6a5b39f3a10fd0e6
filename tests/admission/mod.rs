//! Admission as its callers meet it: a real daemon, over HTTP and from the shell.

mod commands;
mod durability;
mod guards;
mod hold;
mod matches;
mod openapi;
mod routes;

use serde_json::Value;

use crate::common::{
    self,
    daemon::{Daemon, client},
};

const HEADROOM: &str = "ebbd_link_headroom_bytes_per_second";
const RESERVED: &str = "ebbd_link_reserved_bytes_per_second";
const MEGABIT: &str = r#"{"rate": "1Mbit"}"#;

/// Ten minutes of one call, played to their end on a link "wan" of 100 Mbit/s.
fn daemon(more: &[&str]) -> Daemon {
    let args = [&["--link", "wan", "--capacity", "100Mbit"], more].concat();
    Daemon::replayed(&common::project("fixtures/voice.pcap.xz"), &args)
}

/// A request for this rate, with a match that no other number gives.
fn matched(rate: &str, number: u32) -> String {
    let source = std::net::Ipv4Addr::from_bits(0xc612_0000 + number);
    format!(r#"{{"rate": "{rate}", "match": {{"source": "{source}"}}}}"#)
}

fn route(id: &str) -> String {
    format!("/v1/links/wan/reservations/{id}")
}

/// The status, and the body if it is JSON; `None` if there was no answer.
fn try_send(url: &str, method: &str, body: &str, headers: &[(&str, &str)]) -> Option<(u16, Value)> {
    let request = ureq::http::Request::builder().method(method).uri(url);
    let request = (headers.iter()).fold(request, |request, (name, value)| {
        request.header(*name, *value)
    });
    let mut response = client()
        .run(request.body(body).expect("the request is sound"))
        .ok()?;
    let text = response.body_mut().read_to_string().ok()?;
    Some((
        response.status().as_u16(),
        serde_json::from_str(&text).unwrap_or_default(),
    ))
}

trait Api {
    fn send(&self, method: &str, path: &str, body: &str, headers: &[(&str, &str)]) -> (u16, Value);

    fn put(&self, id: &str, body: &str) -> (u16, Value) {
        self.send("PUT", &route(id), body, &[])
    }

    fn delete(&self, id: &str) -> u16 {
        self.send("DELETE", &route(id), "", &[]).0
    }

    fn ids(&self) -> Vec<String> {
        let (_, list) = self.send("GET", "/v1/links/wan/reservations", "", &[]);
        let held = list["reservations"].as_array().expect("a list");
        (held
            .iter()
            .map(|one| one["id"].as_str().expect("an id").to_owned()))
        .collect()
    }
}

impl Api for Daemon {
    fn send(&self, method: &str, path: &str, body: &str, headers: &[(&str, &str)]) -> (u16, Value) {
        try_send(&self.url(path), method, body, headers).expect("the daemon answers")
    }
}

/// The status and the reason.
fn verdict((status, body): (u16, Value)) -> String {
    format!("{status} {}", body["reason"].as_str().unwrap_or_default())
}
