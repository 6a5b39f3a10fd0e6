//! The files of one command as one link's slots, once one of them has turned out to be an export.

use std::path::PathBuf;

use super::{
    Export, ExportFault, PlainTables, link::ExportedLink, read_export, slots::IntervalSlots,
};
use crate::input::{
    InputError, InputOptions, InputReport, Packet, TableOptions, error::InputFault, is_pipe,
    merge::FileMerge, origin::UnopenedInput,
};

/// What some files hold.
pub enum OpenedInput {
    Packets(Box<FileMerge>),
    Intervals(IntervalSlots),
}

impl OpenedInput {
    pub fn open(paths: &[PathBuf], options: &InputOptions) -> Result<Self, InputError> {
        let merge = |options: &InputOptions| {
            let origins = paths.iter().map(|path| UnopenedInput::find(path));
            let merge = FileMerge::open(origins.collect::<Result<_, _>>()?, options)?;
            Ok(Self::Packets(Box::new(merge)))
        };
        let (name, first) = match merge(options).map_err(InputError::into_export) {
            Ok(packets) => return Ok(packets),
            Err(found) => found?,
        };
        let may_be_packets = first.is_plain && !paths.iter().any(|path| is_pipe(path));
        match slots(paths, &name, first, &options.table) {
            Err(error) if may_be_packets && error.is_packets_among_exports() => {
                let mut options = options.clone();
                options.table.plain = PlainTables::Never;
                merge(&options)
            }
            slots => slots.map(Self::Intervals),
        }
    }

    /// Fills an empty `batch`, which stays empty at the end.
    pub fn read(&mut self, batch: &mut Vec<Packet>) -> Result<(), InputError> {
        match self {
            Self::Packets(merge) => merge.read(batch)?,
            Self::Intervals(slots) => slots.read(batch),
        }
        Ok(())
    }

    pub fn into_report(self) -> InputReport {
        match self {
            Self::Packets(merge) => merge.into_report(),
            Self::Intervals(slots) => slots.report,
        }
    }
}

/// `first` has been read from the file `name`, and the files before that have been looked into.
fn slots(
    paths: &[PathBuf],
    name: &str,
    first: Export,
    options: &TableOptions,
) -> Result<IntervalSlots, InputError> {
    let (mut exports, mut first, mut empty) = (Vec::new(), Some(first), Vec::new());
    for path in paths {
        let file = UnopenedInput::find(path)?;
        let export = match first.take_if(|_| file.name == name) {
            Some(first) => Ok(first),
            None if first.is_some() && file.is_pipe() => {
                Err(InputFault::from(ExportFault::Packets).in_file(&file.name))
            }
            None => read_export(path, options),
        };
        match export {
            Ok(mut export) => {
                let named = |text: &mut String| *text = format!("{}: {text}", file.name);
                export.warnings.iter_mut().for_each(named);
                exports.push(export);
            }
            Err(error) if error.is_empty_file() => {
                empty.push(format!("{} is empty, and is passed over", file.name));
            }
            Err(error) => return Err(error),
        }
    }
    let subject = if paths.len() == 1 { name } else { "the input" };
    let slots = ExportedLink::of(exports, options).and_then(|mut link| {
        link.warnings.append(&mut empty);
        IntervalSlots::new(link, options)
    });
    slots.map_err(|fault| InputFault::from(fault).in_file(subject))
}
