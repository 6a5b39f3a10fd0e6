use std::{
    fs,
    path::Path,
    time::{Duration, Instant},
};

use proptest::prelude::*;
use tempfile::TempDir;

use super::{
    format::{self, SavedLink, StateFileError},
    *,
};
use crate::{
    config::ConfigSources,
    daemon::{
        findings::HistoryFindings,
        testing::{forecasts, link, packets, snapshot},
    },
    input::{Direction, Finding, FindingKind},
    measure::flows::FlowDigest,
    monitor::LinkForecasts,
    units::{Span, Timestamp},
};

const SAVED_AT: Timestamp = Timestamp::from_nanos(1_800_000_000_000_000_000);
const CLASSES: &str =
    "[[link.class]]\nname = 'voice'\ndscp = 'EF'\n[[link.class]]\nname = 'video'\ndscp = 'AF41'";

struct Disk {
    folder: TempDir,
    store: StateDirectory,
}

impl Disk {
    fn holding(bytes: &[u8]) -> Self {
        let folder = TempDir::new().unwrap();
        let store = StateDirectory::open(folder.path()).unwrap();
        store.file("wan").replace(bytes).unwrap();
        Self { folder, store }
    }

    fn writer(&self) -> StateWriter {
        StateWriter::new(self.store.file("wan"))
    }

    fn resume(&self, lines: &str, now: Timestamp) -> Option<LinkForecasts> {
        Some(self.writer().resume(&link(lines), None, now)?.0.refresh())
    }

    fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(self.folder.path().join("links")).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }
}

/// A minute of traffic.
fn saved(lines: &str) -> SavedLink {
    let link = link(lines);
    SavedLink {
        saved_at: SAVED_AT,
        selection: TrafficSelection::of(&link),
        fixed_slot: link.settings.slot,
        histories: forecasts(&link).histories(),
        findings: HistoryFindings::default(),
    }
}

fn file(lines: &str) -> Vec<u8> {
    saved(lines).encode().unwrap()
}

#[test]
fn a_history_comes_back_whole_and_then_ages() {
    let disk = Disk::holding(&file(CLASSES));
    assert_eq!(
        disk.resume(CLASSES, SAVED_AT).unwrap().histories(),
        saved(CLASSES).histories
    );
    let later = disk
        .resume(CLASSES, SAVED_AT + Span::from_secs(280))
        .unwrap();
    assert_eq!(later.link.history.length(), Span::from_secs(20));
    assert!(later.link.is_warming_up());
}

#[test]
fn a_saved_sum_becomes_two_histories_which_are_saved_apart() {
    let (disk, each) = (Disk::holding(&file("direction = 'both'")), link(""));
    let (mut monitor, _) = disk.writer().resume(&each, None, SAVED_AT).unwrap();
    let (mut meter, mut now) = (monitor.meter(Span::ZERO), SAVED_AT);
    // Kilobytes in each direction's history, after 1 kB/s came in for so much longer.
    let mut after = |seconds| {
        for mut packet in packets(now, Span::from_secs(seconds), seconds) {
            packet.direction = Some(Direction::In);
            meter.packet(&packet, &mut |step| monitor.step(&step));
        }
        now = now + Span::from_secs(seconds);
        meter.tick(now, &mut |step| monitor.step(&step));
        let histories = monitor.refresh().histories();
        let again = SavedLink {
            histories: histories.clone(),
            ..saved("")
        };
        let restored = Disk::holding(&again.encode().unwrap()).resume("", SAVED_AT);
        assert_eq!(restored.unwrap().histories(), histories);
        Vec::from_iter(histories.0.iter().map(|it| it.link.bytes() / 1000.0))
    };
    assert_eq!(after(20), [3020.0, 3000.0]);
    assert_eq!(after(300)[1], 0.0);
}

#[test]
fn a_finding_comes_back_until_its_traffic_has_left_the_window() {
    let finding = Finding::unrepaired(FindingKind::BehindQueue, "a ceiling".to_owned());
    let lasting = |seconds| HistoryFindings(vec![(finding.clone(), Span::from_secs(seconds))]);
    let saved = SavedLink {
        findings: lasting(100),
        ..saved("")
    };
    let disk = Disk::holding(&saved.encode().unwrap());
    let after = |seconds| {
        let now = SAVED_AT + Span::from_secs(seconds);
        disk.writer().resume(&link(""), None, now).unwrap().1
    };
    assert_eq!(after(30), lasting(70));
    // Saving it again does not renew it.
    assert_eq!(
        after(30).with(Vec::new(), Span::from_secs(300)),
        lasting(70)
    );
    assert_eq!(after(100), HistoryFindings::default());
}

#[test]
fn priority_classes_keep_their_own_histories() {
    let lines = format!("priority = true\n{CLASSES}");
    let restored = Disk::holding(&file(&lines)).resume(&lines, SAVED_AT);
    let own = restored.unwrap().directions[0].own_histories.clone();
    assert_eq!(own, forecasts(&link(&lines)).directions[0].own_histories);
    let lengths: Vec<_> = own.iter().map(|history| history.length()).collect();
    assert_eq!(lengths, [Span::from_secs(60); 3]);
}

#[test]
fn a_history_holds_under_other_questions() {
    let disk = Disk::holding(&file("delay = '5ms'"));
    for lines in [
        "capacity = '1Gbit'",
        "target = 1e-5",
        "delay = '50ms'",
        "buffer = '1MB'",
        "window = '1h'\nstep = '1m'",
    ] {
        let history = disk.resume(lines, SAVED_AT).expect(lines).link.history;
        assert_eq!(history.length(), Span::from_secs(60), "{lines}");
    }
}

#[test]
fn a_class_keeps_its_history_while_it_gets_the_same_packets() {
    let disk = Disk::holding(&file(CLASSES));
    let kept = |lines: String| {
        let classes = disk.resume(&lines, SAVED_AT).unwrap().classes;
        classes
            .iter()
            .map(|class| !class.is_warming_up())
            .collect::<Vec<_>>()
    };
    assert_eq!(kept(CLASSES.replace("voice", "calls")), [true, true, true]);
    assert_eq!(kept(CLASSES.replace("EF", "CS5")), [false, true, false]);
    assert_eq!(
        kept(format!(
            "[[link.class]]\nname = 'dns'\nports = 53\n{CLASSES}"
        )),
        [false; 4]
    );
}

#[test]
fn what_does_not_describe_the_link_now_is_set_aside() {
    let (file, minutes) = (file(""), Span::from_secs(300));
    let other = [
        "slot = '2ms'",
        "delay = '1ms'",
        "filter = 'udp'",
        "overhead = '24B'",
        "direction = 'in'",
        "inside = '192.0.2.0/24'",
        "mirrored = true",
        "no_repair = true",
    ];
    let cases = other.map(|lines| (lines, SAVED_AT));
    for (lines, now) in cases
        .into_iter()
        .chain([("", SAVED_AT + minutes), ("", SAVED_AT - minutes)])
    {
        let disk = Disk::holding(&file);
        assert!(disk.resume(lines, now).is_none(), "{lines} at {now}");
        assert_eq!(disk.files(), ["wan.state.aside"]);
    }
}

#[test]
fn the_last_three_damaged_files_are_kept() {
    let disk = Disk::holding(b"");
    for round in 0..5 {
        disk.store.file("wan").replace(&[round]).unwrap();
        assert!(disk.resume("", SAVED_AT).is_none());
    }
    let content = |name| fs::read(disk.folder.path().join("links").join(name)).unwrap();
    assert_eq!(
        disk.files().iter().flat_map(content).collect::<Vec<_>>(),
        [4, 3, 2]
    );
}

#[test]
fn a_newer_file_is_never_touched() {
    let newer = format::seal(format::VERSION + 1, b"from the future");
    let (disk, link) = (Disk::holding(&newer), link(""));
    let mut writer = disk.writer();
    assert!(writer.resume(&link, None, SAVED_AT).is_none());
    writer.save(&link, &snapshot(&link), Default::default());
    assert!(writer.status().failing);
    assert_eq!(disk.store.file("wan").read().unwrap(), newer);
}

#[test]
fn a_full_disk_keeps_the_old_file_and_shows() {
    let (disk, link) = (Disk::holding(b"old"), link(""));
    std::os::unix::fs::symlink("/dev/full", disk.folder.path().join("links/wan.state.new"))
        .unwrap();
    let mut writer = disk.writer();
    writer.save(&link, &snapshot(&link), Default::default());
    assert!(writer.status().failing);
    assert_eq!(disk.store.file("wan").read().unwrap(), b"old");
    assert_eq!(disk.files(), ["wan.state"]);
    writer.save(&link, &snapshot(&link), Default::default());
    assert!(!writer.status().failing);
}

#[test]
fn saves_come_with_the_first_forecast_and_then_seldom() {
    let (disk, link) = (Disk::holding(b""), link(""));
    let (mut writer, mut snapshot) = (disk.writer(), snapshot(&link));
    assert!(writer.is_due(&snapshot, None, Instant::now()));
    writer.save(&link, &snapshot, Default::default());
    let after = |seconds| Instant::now() + Duration::from_secs(seconds);
    assert!(
        !writer.is_due(&snapshot, None, after(1000)),
        "nothing is new"
    );
    std::sync::Arc::make_mut(&mut snapshot.forecasts).measured_until = Some(SAVED_AT);
    assert!(!writer.is_due(&snapshot, None, after(60)));
    assert!(writer.is_due(&snapshot, None, after(135)));
    assert!(writer.is_due(&snapshot, Some(Span::from_secs(60)), after(60)));
}

#[test]
fn any_name_gets_a_file_of_its_own_in_the_folder() {
    let (disk, long) = (Disk::holding(b""), "é".repeat(254));
    let names = [
        "../wan",
        "..",
        "a/b",
        "a%2Fb",
        "eth0.100",
        &format!("{long}1"),
        &format!("{long}2"),
    ];
    for name in names {
        disk.store.file(name).replace(b"").unwrap();
    }
    assert_eq!(disk.files().len(), 1 + names.len());
    assert!(disk.files().contains(&"eth0.100.state".to_owned()));
}

#[test]
fn no_damage_goes_unnoticed() {
    let file = file("");
    proptest!(|(at in 0..file.len(), flip in 1..=255_u8)| {
        let mut flipped = file.clone();
        flipped[at] ^= flip;
        for damaged in [&flipped, &file[..at]] {
            prop_assert!(matches!(SavedLink::decode(damaged), Err(StateFileError::Damaged(_))));
        }
    });
}

#[test]
fn a_body_is_not_read_under_a_version_that_is_not_its_own() {
    let file = file("");
    let body = &file[12..file.len() - 4];
    assert!(SavedLink::decode(&format::seal(format::VERSION, body)).is_ok());
    for version in 0..format::VERSION {
        let misread = SavedLink::decode(&format::seal(version, body));
        assert!(matches!(misread, Err(StateFileError::Damaged(_))));
    }
}

/// A link of fixtures/state-1, resumed from its file. If this fails after a release, the format
/// needs a new version; see docs/state.md.
fn golden(name: &str) -> LinkForecasts {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/state-1");
    let bytes = fs::read(folder.join(format!("links/{name}.state"))).unwrap();
    let saved = SavedLink::decode(&bytes).unwrap();
    assert_eq!(SavedLink::decode(&saved.encode().unwrap()).unwrap(), saved);
    let sources = ConfigSources {
        file: Some(folder.join(format!("{name}.toml"))),
        ..ConfigSources::default()
    };
    let link = sources.load().unwrap().links.remove(0);
    let disk = Disk::holding(&bytes);
    let forecasts = disk
        .writer()
        .resume(&link, None, saved.saved_at)
        .unwrap()
        .0
        .refresh();
    let restored = forecasts.histories();
    assert_eq!(restored.0[0].link, saved.histories.0[0].link);
    assert!(
        restored.0[0]
            .classes
            .starts_with(&saved.histories.0[0].classes)
    );
    assert!(!forecasts.link.is_warming_up());
    forecasts
}

/// Three rounds of five flows, each of one packet of 100 bytes; the first two are in the top class.
#[test]
fn a_live_file_of_format_1_opens_whole() {
    let forecasts = golden("live");
    let stacks = forecasts.classes.iter().map(|class| class.history.bytes());
    assert_eq!(stacks.collect::<Vec<_>>(), [600.0, 1200.0, 1500.0]);
    let digests = forecasts.link.history.digests();
    let parts: Vec<_> = digests.filter_map(|digest| digest.flows.as_ref()).collect();
    let spells = FlowDigest::merged(&parts).spells.unwrap();
    assert_eq!((spells.limit, spells.duration.count()), (2, 3.0));
    assert!((1..spells.slots).contains(&spells.slots_above));
    assert_eq!(spells.arrivals.mean(), 2.0);
    assert!(spells.area.mean() > 2.0 * spells.duration.mean());
}

/// Its rules have every kind of entry, in an order that sorts differently as text and as numbers.
#[test]
fn overlapping_classes_of_format_1_keep_their_histories() {
    let classes = golden("rules").classes;
    assert_eq!(classes.len(), 4);
    assert!(classes.iter().all(|class| !class.is_warming_up()));
}

#[test]
fn a_replayed_file_of_format_1_opens_whole() {
    let forecasts = golden("golden");
    assert_eq!(forecasts.link.history.length().seconds().round(), 6.0);
    let classes: Vec<_> = forecasts
        .classes
        .iter()
        .map(|class| class.history.bytes())
        .collect();
    assert!(
        matches!(classes[..], [voice, other] if voice > 0.0 && voice + other == forecasts.link.history.bytes())
    );
}
