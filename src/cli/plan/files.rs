//! Plans from exported files.
//!
//! Files that cover the same time are different links, and only one of them is in memory at a
//! time. Files that follow one another, such as monthly exports, are one history.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use super::{PlanCapacityArgs, progress};
use crate::{
    export::plan::PlanReport,
    input::{Export, TableOptions, read_export},
    plan::{LinkPlan, consecutive},
};

pub fn plan(
    files: &[PathBuf],
    table: &TableOptions,
    capacity: PlanCapacityArgs,
    report: &mut PlanReport,
) -> anyhow::Result<()> {
    let stems: BTreeSet<_> = files.iter().map(|file| stem(file)).collect();
    let (mut names, mut exports, mut may_join) = (Vec::new(), Vec::new(), true);
    let bar = progress(files.len() as u64, "of the files")?;
    for file in bar.wrap_iter(files.iter()) {
        let export = read_export(file, table)?;
        let name = match stems.len() == files.len() {
            true => stem(file),
            false => file.display().to_string(),
        };
        let warnings = export.warnings.iter();
        (report.warnings).extend(warnings.map(|warning| format!("{name}: {warning}")));
        may_join &= (exports.iter()).all(|earlier| consecutive::may_join(earlier, &export));
        names.push(name);
        exports.push(export);
        if !may_join {
            for (name, export) in names.drain(..).zip(exports.drain(..)) {
                add(&name, true, &export, capacity, report);
            }
        }
    }
    if consecutive::join(&mut exports) {
        names = vec![format!("{} and {} more", names[0], names.len() - 1)];
        let text = "the files follow one another in time, so they are planned as one history";
        report.warnings.push(text.to_owned());
    }
    for (name, export) in names.iter().zip(&exports) {
        add(name, exports.len() > 1, export, capacity, report);
    }
    Ok(())
}

/// Plans each series of a file. `is_one_of_many` puts the file's name before the series' own.
fn add(
    file: &str,
    is_one_of_many: bool,
    export: &Export,
    capacity: PlanCapacityArgs,
    report: &mut PlanReport,
) {
    for series in &export.series {
        let name = match (series.link.as_str(), is_one_of_many) {
            ("", _) => file.to_owned(),
            (link, false) => link.to_owned(),
            (link, true) => format!("{file}: {link}"),
        };
        let capacity = capacity.of(series.direction);
        (report.links).extend(LinkPlan::of(name, series, capacity, &report.settings));
    }
}

/// The name without its format's extension, or its compression's.
fn stem(file: &Path) -> String {
    let is_compressed = (file.extension())
        .is_some_and(|end| ["gz", "zst", "xz", "lz4"].iter().any(|own| end == *own));
    let file = if is_compressed {
        &file.with_extension("")
    } else {
        file
    };
    match file.file_stem() {
        Some(stem) if stem != "-" => stem.to_string_lossy().into_owned(),
        _ => "standard input".to_owned(),
    }
}
