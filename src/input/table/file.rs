//! A file as rows of two values, for tables of other things than packets.

use std::path::Path;

use super::{Column, TableOptions, reader::Table};
use crate::input::{
    Progress,
    error::{Fault, InputError},
    origin::Origin,
};

/// Reads on the caller's thread.
pub struct TextFile {
    name: String,
    table: Table,
}

/// Finds `columns` in a table that may be compressed. `-` is standard input.
pub fn open_text(
    path: &Path,
    columns: &[Column; 2],
    options: &TableOptions,
) -> Result<TextFile, InputError> {
    let origin = Origin::find(path)?;
    let table = origin
        .open(&Progress::default())
        .and_then(|window| Table::open(window, origin.is_pipe(), columns, options))
        .map_err(|fault| fault.in_file(&origin.name))?;
    Ok(TextFile {
        name: origin.name,
        table,
    })
}

impl TextFile {
    /// The next row's nanoseconds or bytes, in the order of the columns asked for.
    pub fn next_row(&mut self) -> Result<Option<[i64; 2]>, InputError> {
        self.wait_for_row()
            .map_err(|fault| fault.in_file(&self.name))
    }

    /// The line of the latest row.
    pub fn line(&self) -> u64 {
        self.table.line()
    }

    /// What was amiss in the file, once [`Self::next_row`] has given `None`.
    pub fn warnings(&self) -> Vec<String> {
        let named = |warning| format!("{}: {warning}", self.name);
        self.table.warnings().iter().map(named).collect()
    }

    fn wait_for_row(&mut self) -> Result<Option<[i64; 2]>, Fault> {
        let mut more = true;
        loop {
            match self.table.parse_row()? {
                None if more => more = self.table.extend()?,
                row => return Ok(row),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::Quantity;

    #[test]
    fn any_two_columns_of_times_can_be_read() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "Duration (ms);bytes;start_s\n1,5;9;0,25\n20;9;3").unwrap();
        let column = |names| Column {
            what: "times",
            quantity: Quantity::Time,
            names,
            flag: "--column",
            choice: None,
        };
        let columns = [column(&["start"]), column(&["duration"])];
        let mut rows = open_text(file.path(), &columns, &TableOptions::default()).unwrap();
        assert_eq!(rows.next_row().unwrap(), Some([250_000_000, 1_500_000]));
        assert_eq!(rows.next_row().unwrap(), Some([3_000_000_000, 20_000_000]));
        assert_eq!(rows.next_row().unwrap(), None);
        assert_eq!((rows.line(), rows.warnings()), (3, vec![]));
    }
}
