//! Directions, filters and lengths, on the kinds of interface that the kernel can make here.

use std::{fs, net::UdpSocket};

use rustix::process::Signal;
use serde_json::Value;

use super::{Testbed, run};
use crate::common::{
    self,
    daemon::{Daemon, Process, eventually},
    number,
};

const QUICK: &str = "step = '200ms'\nwarmup = '200ms'";

fn packets(link: &str) -> String {
    format!(r#"ebbd_link_packets_total{{link="{link}"}}"#)
}

fn findings(daemon: &Daemon, link: usize) -> Vec<Value> {
    let report = &common::json(["status", "--daemon", &daemon.address])["links"][link];
    let findings = report["findings"].as_array().expect("a list of findings");
    findings
        .iter()
        .map(|finding| finding["kind"].clone())
        .collect()
}

#[test]
fn one_interface_has_a_need_for_each_direction() {
    let Some(bed) = Testbed::new() else { return };
    let (file, _) = bed.traffic("poisson --packets 9000");
    bed.plug();
    let daemon = bed.daemon(
        "step = '500ms'\nwarmup = '1s'\ndelay = '100ms'\n[[link]]\ninterface = 'wan'
        [[link]]\nname = 'in'\ninterface = 'wan'\ndirection = 'in'
        [[link]]\nname = 'out'\ninterface = 'wan'\ndirection = 'out'
        [[link]]\nname = 'sum'\ninterface = 'wan'\ndirection = 'both'",
    );
    let outgoing = bed.path("out.pcap");
    common::stdout([
        "synth",
        "poisson",
        "--packets",
        "3000",
        "--seed",
        "2",
        "--whole-frames",
        "-o",
        &outgoing,
    ]);
    let _sender = Process::start(&mut super::command(&format!(
        "tcpreplay -i wan --timer nano --mbps 12 {outgoing}"
    )));
    run(&format!(
        "tcpreplay -i far --timer nano --mbps 20 --limit 5000 {file}"
    ));
    daemon.await_metric(&packets("wan"), 8000.0);
    for (direction, bytes) in [("in", 5e6), ("out", 3e6)] {
        daemon.await_metric(
            &format!(r#"ebbd_direction_bytes_total{{link="wan",direction="{direction}"}}"#),
            bytes,
        );
    }
    let links = || common::json(["status", "--daemon", &daemon.address])["links"].take();
    let last = links()[0]["last_seconds"].as_f64();
    for link in ["wan", "in", "out", "sum"] {
        let until = format!(r#"ebbd_capture_measured_until_timestamp_seconds{{link="{link}"}}"#);
        eventually("the last step closes", || {
            (daemon.metric(&until) > last).then_some(())
        });
    }
    let links = links();
    // A busy machine sends late and then in bursts, so the links of one direction are the yardstick.
    let need = |queue: &Value| number(&queue["required_bytes_per_second"]["replay"]);
    let [incoming, outgoing] = [0, 1].map(|index| need(&links[0]["directions"][index]));
    common::assert_near(incoming, need(&links[1]), 0.03);
    common::assert_near(outgoing, need(&links[2]), 0.03);
    assert_eq!(need(&links[0]), incoming.max(outgoing));
    assert!(need(&links[0]) < 0.9 * need(&links[3]), "{links}");
}

#[test]
fn a_filter_means_what_it_does_on_a_file_whatever_the_tags() {
    let Some(bed) = Testbed::new() else { return };
    let filters = [
        "udp",
        "not udp",
        "tcp or (vlan and tcp)",
        "vlan 7 or vlan 8",
        "udp and not vlan 7",
        "ether[12:2] = 0x8100",
    ];
    bed.plug();
    let mut config = "interface = 'wan'".to_owned();
    for (index, filter) in filters.iter().enumerate() {
        config +=
            &format!("\n[[link]]\nname = '{index}'\nfilter = '{filter}'\ncapture_buffer = '2MB'");
    }
    config += "\n[[link]]\nname = 'any'\ninterface = 'any'\nfilter = 'outbound and (udp or (vlan and udp))'";
    config += "\n[[link]]\nname = 'inbound'\nfilter = 'inbound and udp'";
    let daemon = bed.daemon(&config);
    let mut expected = filters.map(|_| 0.0);
    for tags in ["", " --vlan 7", " --vlan 8"] {
        let (file, _) = bed.traffic(&format!("mixed --packets 300{tags}"));
        // The kernel takes the tag off a frame that comes in, and leaves it on one that is sent.
        for interface in ["far", "wan"] {
            run(&format!("tcpreplay -i {interface} -t {file}"));
        }
        for (filter, sum) in filters.iter().zip(&mut expected) {
            let output = common::ebbd(["analyze", &file, "--filter", filter, "--json"]);
            let report: Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
            *sum += 2.0 * report["packets"].as_f64().unwrap_or_default();
        }
    }
    assert_eq!((expected[0] + expected[1], expected[3]), (1800.0, 1200.0));
    assert!(expected.iter().all(|count| *count > 0.0));
    for (index, count) in expected.iter().enumerate() {
        daemon.await_metric(&packets(&index.to_string()), *count);
    }
    daemon.await_metric(&packets("any"), expected[0]);
    daemon.await_metric(&packets("inbound"), expected[0] / 2.0);
}

#[test]
fn a_stall_costs_only_the_headers_of_the_links_own_direction() {
    let Some(bed) = Testbed::new() else { return };
    let (file, _) = bed.traffic("poisson --packets 1000 --packet-size 1500B");
    bed.plug();
    let daemon = bed.daemon(&format!(
        "interface = 'wan'\n{QUICK}
        [[link]]\nname = 'in'\ndirection = 'in'\ncapture_buffer = '8MiB'
        [[link]]\nname = 'out'\ndirection = 'out'\ncapture_buffer = '1MB'"
    ));
    daemon.process.logged("rides out a stall of");
    daemon.process.signal(Signal::STOP);
    // 12 MB of frames, and 2 MB of their headers.
    run(&format!("tcpreplay -i far -t --loop 8 {file}"));
    run(&format!("tcpreplay -i wan -t --limit 10 {file}"));
    daemon.process.signal(Signal::CONT);
    for (link, count) in [("in", 8000.0), ("out", 10.0)] {
        daemon.await_metric(&packets(link), count);
        daemon.await_metric(&format!(r#"ebbd_link_ready{{link="{link}"}}"#), 1.0);
        let dropped = format!(r#"ebbd_capture_dropped_packets_total{{link="{link}"}}"#);
        assert_eq!(daemon.metric(&dropped), Some(0.0));
    }
}

#[test]
fn a_tunnel_is_down_without_a_carrier_and_counts_ip_packets() {
    let Some(bed) = Testbed::new() else { return };
    if !common::installed("socat") {
        return;
    }
    run("ip tuntap add dev tun mode tun");
    run("ip link set tun up");
    let daemon = bed.daemon(&format!("{QUICK}\nfilter = 'udp or (vlan and udp)'\n[[link]]\ninterface = 'tun'\n[[link]]\ninterface = 'any'"));
    eventually("it has no carrier", || {
        daemon
            .get("/-/ready")
            .1
            .contains("has no carrier")
            .then_some(())
    });
    let _far_end = Process::start(&mut super::command(
        "socat -u TUN,tun-name=tun,iff-no-pi,iff-up /dev/null",
    ));
    daemon.await_metric(r#"ebbd_link_ready{link="tun"}"#, 1.0);
    run("ip address add 192.0.2.1/24 dev tun");
    let socket = UdpSocket::bind("192.0.2.1:0").unwrap();
    (0..10).for_each(|_| _ = socket.send_to(&[0; 72], "192.0.2.2:9").unwrap());
    for link in ["tun", "any"] {
        daemon.await_metric(
            &format!(r#"ebbd_link_bytes_total{{link="{link}"}}"#),
            1000.0,
        );
    }
    fs::write(
        bed.path("ebbd.toml"),
        "interface = 'tun'\nfilter = 'ether broadcast'",
    )
    .unwrap();
    let checked = common::failure(1, ["check-config", &bed.path("ebbd.toml")]);
    let started = common::failure(
        1,
        [
            "run",
            "--listen",
            "127.0.0.1:0",
            "-c",
            &bed.path("ebbd.toml"),
        ],
    );
    assert_eq!(checked, started);
}

#[test]
fn drops_and_a_bridge_under_any_are_findings() {
    let Some(bed) = Testbed::new() else { return };
    let (file, _) = bed.traffic("poisson --packets 1000");
    bed.plug();
    for line in [
        "add up0 type veth peer name up1",
        "add hub type bridge",
        "set wan master hub",
        "set up0 master hub up",
        "set up1 up",
        "set hub up",
    ] {
        run(&format!("ip link {line}"));
    }
    let daemon = bed.daemon(&format!("{QUICK}\nfilter = 'udp'\n[[link]]\ninterface = 'any'\n[[link]]\ninterface = 'wan'\ncapture_buffer = '1MB'"));
    let await_finding = |link, kind: &str| {
        eventually(kind, || {
            findings(&daemon, link).contains(&kind.into()).then_some(())
        })
    };
    run(&format!("tcpreplay -i far --pps 5000 {file}"));
    await_finding(0, "duplicates");
    assert_eq!(findings(&daemon, 1), [] as [Value; 0]);
    daemon.process.signal(Signal::STOP);
    run(&format!("tcpreplay -i far -t --loop 20 {file}"));
    daemon.process.signal(Signal::CONT);
    await_finding(1, "capture_loss");
}

#[test]
fn a_capture_behind_a_shaper_never_has_enough_while_that_traffic_is_in_the_window() {
    let Some(bed) = Testbed::new() else { return };
    let (file, _) = bed.traffic("mixed --rate 20Mbit --packets 3000");
    bed.plug();
    run("tc qdisc add dev wan root tbf rate 5mbit burst 3000 limit 9000000");
    let config = |step: &str| {
        format!(
            "interface = 'wan'\ncapacity = '100Mbit'\nstate_dir = 'state'\nwarmup = '1s'\n{step}"
        )
    };
    let await_verdict = |daemon: &Daemon, verdict: &str| {
        let link = || common::json(["status", "--daemon", &daemon.address])["links"][0].take();
        eventually(verdict, || {
            Some(link()).filter(|link| {
                link["verdict"] == verdict && !link["required_bytes_per_second"]["replay"].is_null()
            })
        })
    };
    let mut daemon = bed.daemon(&config("step = '500ms'"));
    run(&format!("tcpreplay -i wan --mbps 20 {file}"));
    daemon.await_metric("ebbd_link_packets_total", 3000.0);
    let link = await_verdict(&daemon, "cannot_tell");
    assert_eq!(link["findings"][0]["kind"], "behind_queue", "{link}");
    daemon.process.logged("behind_queue: ");
    // Both a new step and a restart take a new meter, which has not seen the ceiling.
    bed.reload(&daemon, &config("step = '250ms'"));
    await_verdict(&daemon, "cannot_tell");
    daemon.process.stop(Signal::TERM);
    daemon = bed.daemon(&config("step = '250ms'"));
    await_verdict(&daemon, "cannot_tell");
    bed.reload(&daemon, &config("step = '200ms'\nwindow = '1s'"));
    await_verdict(&daemon, "enough");
}
