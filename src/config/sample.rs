//! Holds config/ebbd.toml to what the code does.

use super::{Config, ConfigError, ConfigSources};

const SAMPLE: &str = include_str!("../../config/ebbd.toml");

fn load(text: &str) -> Result<Config, ConfigError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    ConfigSources {
        file: Some(file.path().into()),
        ..ConfigSources::default()
    }
    .load()
}

/// The sample, without the comment mark of the lines that `uncomment` gives back.
fn sample_with(uncomment: impl Fn(&str) -> Option<&str>) -> String {
    let lines: Vec<_> = SAMPLE
        .lines()
        .map(|line| uncomment(line).unwrap_or(line))
        .collect();
    assert_ne!(lines, Vec::from_iter(SAMPLE.lines()));
    lines.join("\n")
}

#[test]
fn the_commented_values_are_the_defaults() {
    let spelled_out = sample_with(|line| {
        line.strip_prefix('#')
            .filter(|rest| rest.starts_with(char::is_alphabetic))
    });
    let mut spelled_out = load(&spelled_out).unwrap();
    let link = &mut spelled_out.links[0].settings;
    // A schedule remembers what was set, so it is compared by what it comes to.
    let (schedule, slot) = (std::mem::take(&mut link.schedule), link.slot_for(None));
    assert_eq!(schedule.in_slots(slot), link.schedule.in_slots(slot));
    assert_eq!(spelled_out, load("interface = 'eth0'").unwrap());
}

#[test]
fn the_examples_are_valid() {
    load(&sample_with(|line| line.strip_prefix("# e.g. "))).unwrap();
}
