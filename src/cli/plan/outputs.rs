//! Where a plan is written, and in which forms.

use std::{
    fs::Permissions,
    io::Write,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    time::SystemTime,
};

use anyhow::Context;

use crate::{
    cli::{
        UsageError,
        destination::{DocumentKind, OutputDestination},
        output,
    },
    export::{html, plan::PlanReport},
};

const PAGE: DocumentKind = DocumentKind {
    flag: "--html",
    signature: html::SIGNATURE,
    extensions: &["html", "htm"],
};
const TEXTFILE: DocumentKind = DocumentKind {
    flag: "--textfile",
    signature: "# HELP ebbd_plan_",
    extensions: &[],
};

#[derive(Debug, clap::Args)]
pub struct PlanOutputArgs {
    /// Print one JSON object, in bytes and seconds
    #[arg(long)]
    json: bool,
    /// Print a row for each link and direction, in bytes and seconds
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Also write the plan as one web page with charts; - prints the page alone
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Also write the plan as metrics, for the textfile collector of node_exporter; - prints them alone
    #[arg(long, value_name = "FILE")]
    textfile: Option<PathBuf>,
}

pub struct PlanOutputs {
    json: bool,
    csv: bool,
    page: Option<OutputDestination>,
    textfile: Option<OutputDestination>,
}

impl PlanOutputArgs {
    /// Called before the input is read, so that a wrong path fails at once.
    pub fn check(self, inputs: &[PathBuf]) -> anyhow::Result<PlanOutputs> {
        let check = |path: Option<PathBuf>, kind| {
            path.map(|path| OutputDestination::check(Some(path), kind, inputs))
                .transpose()
        };
        let outputs = PlanOutputs {
            json: self.json,
            csv: self.csv,
            page: check(self.html, PAGE)?,
            textfile: check(self.textfile, TEXTFILE)?,
        };
        let is_same = outputs.page.is_some() && outputs.page == outputs.textfile;
        if is_same || outputs.prints_document() && (outputs.json || outputs.csv) {
            let text = "two outputs go to the same place; give --html and --textfile a file each";
            return Err(UsageError(text.to_owned()).into());
        }
        Ok(outputs)
    }
}

impl PlanOutputs {
    pub fn write(&self, report: &PlanReport) -> anyhow::Result<()> {
        if let Some(page) = &self.page {
            page.write(|out| out.write_all(report.page().as_bytes()))?;
        }
        if let Some(textfile) = &self.textfile {
            let metrics = report.metrics(SystemTime::now().into()).encode()?;
            match textfile {
                OutputDestination::File(path) if path.is_file() || !path.exists() => {
                    replace(path, &metrics)
                        .with_context(|| format!("cannot write {}", path.display()))?;
                }
                _ => textfile.write(|out| out.write_all(metrics.as_bytes()))?,
            }
        }
        // The other outputs hold the warnings themselves.
        if self.csv || self.prints_document() {
            for note in report.notes(true) {
                tracing::warn!("{}", note.replace(char::is_control, " "));
            }
        }
        match self {
            _ if self.prints_document() => Ok(()),
            Self { json: true, .. } => OutputDestination::StandardOutput.write(|out| {
                serde_json::to_writer_pretty(&mut *out, report)?;
                writeln!(out)
            }),
            Self { csv: true, .. } => output::print(&report.csv()),
            _ => output::print(&report.text()),
        }
    }

    fn prints_document(&self) -> bool {
        [&self.page, &self.textfile].contains(&&Some(OutputDestination::StandardOutput))
    }
}

/// By renaming, so that the collector never reads half a file.
fn replace(path: &Path, text: &str) -> std::io::Result<()> {
    let folder = path
        .parent()
        .filter(|folder| *folder != Path::new(""))
        .unwrap_or(Path::new("."));
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(text.as_bytes())?;
    // The collector runs as another user.
    file.as_file()
        .set_permissions(Permissions::from_mode(0o644))?;
    file.persist(path)?;
    Ok(())
}
