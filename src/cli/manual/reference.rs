//! Generates docs/commands.md from the definition of the command line.

use std::{collections::BTreeMap, fmt::Write};

use clap::{Arg, Command, CommandFactory};

use crate::{cli::Cli, testing::assert_generated};

/// How it is typed, such as `--delay TIME`.
fn usage(arg: &Arg) -> String {
    let value = arg.get_value_names().and_then(<[_]>::first);
    let value = value.map_or_else(|| arg.get_id().as_str().to_uppercase(), ToString::to_string);
    match arg.get_long() {
        Some(long) if arg.get_action().takes_values() => format!("--{long} {value}"),
        Some(long) => format!("--{long}"),
        None => value,
    }
}

fn help(arg: &Arg) -> String {
    let mut help = arg.get_help().map(ToString::to_string).unwrap_or_default();
    if arg.get_action().takes_values() {
        let values = arg.get_possible_values();
        let values: Vec<_> = values.iter().map(|value| value.get_name()).collect();
        if !values.is_empty() {
            write!(help, " [one of: {}]", values.join(", ")).unwrap();
        }
        if let Some(default) = arg.get_default_values().first() {
            write!(help, " [default: {}]", default.display()).unwrap();
        }
    }
    help
}

/// A flag is described under the first command that has it; `described` maps its row to that command.
fn describe(command: &Command, name: &str, described: &mut BTreeMap<String, String>) -> String {
    let about = command.get_about().map(ToString::to_string);
    let mut section = format!("\n## {name}\n\n{}.\n", about.unwrap_or_default());
    let (mut table, mut shared) = (String::new(), BTreeMap::<_, Vec<_>>::new());
    for arg in command.get_arguments().filter(|arg| !arg.is_hide_set()) {
        let [usage, help] = [usage(arg), help(arg)].map(|cell| cell.replace('|', "\\|"));
        let row = format!("| `{usage}` | {help} |\n");
        match (described.get(&row), arg.get_long()) {
            (Some(first), Some(long)) => {
                let flags = shared.entry(first.clone()).or_default();
                flags.push(format!("`--{long}`"));
            }
            _ => {
                table += &row;
                described.insert(row, name.to_owned());
            }
        }
    }
    if !table.is_empty() {
        write!(section, "\n| argument | |\n|---|---|\n{table}").unwrap();
    }
    for (first, flags) in shared {
        let (anchor, flags) = (first.replace(' ', "-"), flags.join(", "));
        writeln!(section, "\nAs for [{first}](#{anchor}): {flags}.").unwrap();
    }
    for inner in command.get_subcommands() {
        section += &describe(inner, &format!("{name} {}", inner.get_name()), described);
    }
    section
}

#[test]
fn the_page_of_commands_is_up_to_date() {
    let mut page =
        "# Commands\n\nThe exit status is 0 when done, 1 on failure and 2 on wrong usage. \
                    `admit` gives 3 when refused, and 4 without a measurement.\n"
            .to_owned();
    let mut described = BTreeMap::new();
    for command in Cli::command().get_subcommands() {
        page += &describe(
            command,
            &format!("ebbd {}", command.get_name()),
            &mut described,
        );
    }
    assert_generated("commands.md", &page);
}
