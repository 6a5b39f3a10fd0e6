use super::*;
use crate::{
    measure::QueueLimit,
    units::{Rate, Span},
};

const TWO_LINKS: &str = r#"
delay = "20ms"
target = 1e-4

[[link]]
interface = "eth0"
capacity = "100Mbit"

[[link.class]]
name = "VoIP"
dscp = ["EF", "af41", 8]
ports = [5060, "16384-32767"]
networks = "192.0.2.7"
delay = "5ms"

[[link]]
name = "backup"
replay = "night.pcap"
buffer = "1MB"
"#;

fn load(
    file: impl AsRef<[u8]>,
    environment: &[(&str, &str)],
    flags: LinkKeys,
) -> Result<Config, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ebbd.toml");
    std::fs::write(&path, file).unwrap();
    let environment = environment
        .iter()
        .map(|(name, value)| (name.into(), value.into()))
        .collect();
    let layers = ConfigSources {
        file: Some(path),
        environment,
        flags: ConfigKeys {
            link: flags,
            ..ConfigKeys::default()
        },
    };
    layers.load().map_err(|error| error.to_string())
}

fn refusal(file: &str) -> String {
    load(file, &[], LinkKeys::default()).unwrap_err()
}

#[test]
fn links_and_classes_inherit_what_they_do_not_set() {
    let config = load(TWO_LINKS, &[], LinkKeys::default()).unwrap();
    let [eth0, backup] = &config.links[..] else {
        panic!("{config:?}")
    };
    assert_eq!(eth0.settings.name, "eth0");
    assert_eq!(
        eth0.settings.goal.objective.limit,
        QueueLimit::Delay(Span::from_millis(20))
    );
    assert_eq!(backup.settings.goal.objective.limit.to_string(), "1 MB");
    assert!(matches!(&backup.origin, PacketOrigin::Replay(files) if files[0].is_absolute()));
    let [voice, rest] = &eth0.settings.classes[..] else {
        panic!("{config:?}")
    };
    assert_eq!(
        (voice.name.as_str(), &voice.rule.dscp[..]),
        ("VoIP", &[46, 34, 8][..])
    );
    assert_eq!(voice.rule.ports, [5060..=5060, 16384..=32767]);
    assert_eq!(voice.goal.objective.target.get(), 1e-4);
    assert_eq!(
        (rest.name.as_str(), rest.goal),
        ("other", eth0.settings.goal)
    );
    assert_eq!(eth0.settings.slot_for(None), Span::from_nanos(500_000));
}

#[test]
fn flags_beat_the_environment_which_beats_the_file() {
    let environment = [
        ("EBBD_CAPACITY", "8Mbit"),
        ("EBBD_STEP", "5s"),
        ("EBBD_STATE_DIR", "/s"),
    ];
    let flags = LinkKeys {
        step: Some(Span::from_secs(2)),
        name: Some("eth0".into()),
        ..LinkKeys::default()
    };
    let config = load(TWO_LINKS, &environment, flags).unwrap();
    assert_eq!(
        (config.links.len(), config.state_dir),
        (1, Some("/s".into()))
    );
    assert_eq!(
        config.links[0].settings.goal.capacity,
        Some(Rate::from_bytes_per_second(1e6))
    );
    assert_eq!(
        config.links[0].settings.schedule.step,
        Some(Span::from_secs(2))
    );
}

#[test]
fn the_variables_of_a_kubernetes_service_are_no_settings() {
    for service in ["EBBD", "EBBD_METRICS", "EBBD_FLOW_LIMIT", "EBBD_0"] {
        let endings =
            "SERVICE_HOST SERVICE_PORT SERVICE_PORT_HTTP PORT PORT_80_TCP PORT_80_TCP_ADDR";
        for ending in endings.split(' ') {
            let variable = [(&*format!("{service}_{ending}"), "tcp://10.0.0.1:80")];
            assert_eq!(load(TWO_LINKS, &variable, LinkKeys::default()).err(), None);
        }
    }
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let settings = |file: &[u8]| {
        load(file, &[], LinkKeys::default())
            .unwrap()
            .links
            .remove(0)
            .settings
    };
    let utf16: Vec<u8> = format!("\u{feff}{TWO_LINKS}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let latin1 = [b"# caf\xe9\n", TWO_LINKS.as_bytes()].concat();
    let retyped = format!(
        "\u{feff}{}",
        TWO_LINKS
            .replace('\n', "\r\n")
            .replace("capacity", "Capacity")
    );
    for file in [&utf16[..], &latin1, retyped.as_bytes()] {
        assert_eq!(settings(file), settings(TWO_LINKS.as_bytes()));
    }
}

#[test]
fn a_file_that_cannot_be_decoded_is_refused_with_that_cause() {
    let utf16 = TWO_LINKS
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let utf32 =
        ("\u{feff}".chars().chain(TWO_LINKS.chars())).flat_map(|c| u32::from(c).to_le_bytes());
    for (file, cause) in [
        (utf16, "save it as UTF-8"),
        (utf32.collect(), "save it as UTF-8"),
        (Vec::from("interface\u{a0}= 'eth0'"), "no-break space"),
    ] {
        let refusal = Config::parse_alone(&file).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn a_name_in_a_legacy_code_page_is_refused() {
    let refusal = Config::parse_alone(b"interface = 'eth0'\nname = 'b\xfcro'").unwrap_err();
    assert!(refusal.to_string().contains("not in UTF-8"), "{refusal}");
}

#[test]
fn refusals_name_the_setting_and_the_remedy() {
    for (lines, expected) in [
        (
            "capacity = 100",
            "link 1: capacity = \"100\": give a unit, such as 100Mbit",
        ),
        (
            "capcity = '1Mbit'",
            "unknown setting \"capcity\"; did you mean capacity?",
        ),
        ("colour = 'red'", "here there are accept, "),
        (
            "listen = '[::1]:80'",
            "\"listen\"; it is the daemon's, so move it above the first [[link]]",
        ),
        ("capacity = 100Mbit", "line 3"),
        ("capacity = '0Mbit'", "capacity must be at least"),
        (
            "delay = '1ms'\nbuffer = '1MB'",
            "delay and buffer exclude each other",
        ),
        ("window = '10s'\nwarmup = '1m'", "would never end"),
        ("name = \"a\\nb\"", "control characters"),
        ("[[link]]\ninterface = 'eth0'", "link names are \"eth0\""),
        ("[[link.class]]\ndscp = 46", "class 1: name is missing"),
        ("[[link.class]]\nname = 'a'\ndscp = 64", "give 0 to 63"),
        (
            "[[link.class]]\nname = 'a'\n[[link.class]]\nname = 'b'",
            "put it last",
        ),
    ] {
        let message = refusal(&format!("[[link]]\ninterface = 'eth0'\n{lines}"));
        assert!(message.contains(expected), "{message}");
    }
    assert!(refusal("listen = ':80'").contains("such as 127.0.0.1:19473"));
    assert!(refusal("").starts_with("nothing to measure"));
    let message = load(TWO_LINKS, &[("EBBD_TARGT", "1%")], LinkKeys::default()).unwrap_err();
    assert!(
        message.contains("\"EBBD_TARGT\"; did you mean EBBD_TARGET?"),
        "{message}"
    );
}
