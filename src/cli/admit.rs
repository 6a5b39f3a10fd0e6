//! `ebbd admit` and `ebbd release`: reservations for shell scripts.

use std::{path::PathBuf, process::ExitCode};

use anyhow::bail;
use clap::builder::NonEmptyStringValueParser;
use serde_json::{Value, json};
use ureq::http::{Method, StatusCode};

use super::{
    UsageError,
    client::{DaemonClient, DaemonReply},
    output,
};
use crate::{admission::AdmissionRequest, daemon::read_token};

const REFUSED: u8 = 3;
const UNAVAILABLE: u8 = 4;

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Exit status: 0 admitted, 1 failed, 2 wrong usage, 3 refused, 4 no measurement to trust",
    group = clap::ArgGroup::new("flow").required(true).args(["rate", "profile"])
)]
pub struct AdmitArgs {
    /// A name of your choice for the reservation; asking again under it is safe
    #[arg(required_unless_present = "dry_run", value_parser = NonEmptyStringValueParser::new())]
    id: Option<String>,
    /// The constant rate of each flow, such as 2Mbit
    #[arg(long)]
    rate: Option<String>,
    /// The flows' profile: voice, g711, video, or one of the daemon's configuration
    #[arg(long, value_name = "NAME")]
    profile: Option<String>,
    /// How many such flows [default: 1]
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    /// The flows' traffic class
    #[arg(long, value_name = "NAME")]
    class: Option<String>,
    /// How long the reservation lasts unless it is asked for again [default: 1h]
    #[arg(long, value_name = "TIME")]
    ttl: Option<String>,
    /// Only ask, and reserve nothing
    #[arg(long, visible_alias = "what-if")]
    dry_run: bool,
    /// Print the daemon's answer as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: DaemonTargetArgs,
}

#[derive(Debug, clap::Args)]
#[command(after_help = "Exit status: 0 released or not held, 1 failed, 2 wrong usage")]
pub struct ReleaseArgs {
    /// The name that the reservation was made under
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    id: String,
    #[command(flatten)]
    target: DaemonTargetArgs,
}

#[derive(Debug, clap::Args)]
struct DaemonTargetArgs {
    /// The link [default: the daemon's only one]
    #[arg(long, value_name = "NAME")]
    link: Option<String>,
    /// A configured path, in place of a link
    #[arg(long, value_name = "NAME", conflicts_with = "link")]
    path: Option<String>,
    /// A file that holds the daemon's token [default: EBBD_TOKEN_FILE]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    #[command(flatten)]
    client: DaemonClient,
}

pub fn admit(args: AdmitArgs) -> anyhow::Result<ExitCode> {
    let AdmitArgs {
        rate,
        profile,
        count,
        class,
        ttl,
        ..
    } = &args;
    let body =
        json!({"rate": rate, "profile": profile, "count": count, "class": class, "ttl": ttl});
    AdmissionRequest::parse(body.to_string().as_bytes())
        .map_err(|fault| UsageError(format!("--{fault}")))?;
    let answer = match args.id.as_deref().filter(|_| !args.dry_run) {
        Some(id) => args
            .target
            .send(Method::PUT, &["reservations", id], Some(&body))?,
        None => args.target.send(Method::POST, &["what-if"], Some(&body))?,
    };
    let (verdict, status) = match answer["decision"].as_str() {
        Some("admitted") if args.dry_run => ("Would be admitted", 0),
        Some("refused") if args.dry_run => ("Would be refused", REFUSED),
        Some("admitted") => ("Admitted", 0),
        Some("refused") => ("Refused", REFUSED),
        Some("unavailable") => ("No decision", UNAVAILABLE),
        _ => bail!("the daemon's answer holds no decision: {answer}"),
    };
    let printed = match args.json {
        true => output::print_json(&answer),
        false => output::print(&format!("{verdict}: {}.", message(&answer))),
    };
    match printed {
        // A refusal must not turn into success because nobody reads it.
        Err(error) if !output::is_closed_pipe(&error) => Err(error),
        _ => Ok(status.into()),
    }
}

pub fn release(args: ReleaseArgs) -> anyhow::Result<()> {
    (args
        .target
        .send(Method::DELETE, &["reservations", &args.id], None))
    .map(drop)
}

impl DaemonTargetArgs {
    /// The body of a success or of a decision.
    fn send(&self, method: Method, route: &[&str], body: Option<&Value>) -> anyhow::Result<Value> {
        let from_environment =
            || std::env::var_os("EBBD_TOKEN_FILE").filter(|file| !file.is_empty());
        let file = (self.token_file.clone()).or_else(|| from_environment().map(PathBuf::from));
        let token = file.as_deref().map(read_token).transpose()?;
        let (kind, name) = match (&self.path, &self.link) {
            (Some(path), _) => ("paths", path.clone()),
            (None, Some(link)) => ("links", link.clone()),
            (None, None) => ("links", self.only_link()?),
        };
        let route = [&["v1", kind, &name], route].concat();
        let DaemonReply { status, body } =
            self.client.send(method, &route, body, token.as_deref())?;
        match status {
            _ if status.is_success() || body["decision"].is_string() => Ok(body),
            StatusCode::UNAUTHORIZED => bail!("the daemon wants its token; give --token-file FILE"),
            StatusCode::BAD_REQUEST | StatusCode::NOT_FOUND | StatusCode::UNPROCESSABLE_ENTITY => {
                Err(UsageError(message(&body)).into())
            }
            _ => bail!("the daemon answered {status}: {}", message(&body)),
        }
    }

    fn only_link(&self) -> anyhow::Result<String> {
        let reports = self.client.get(&["v1", "links"])?;
        let links = reports["links"].as_array().into_iter().flatten();
        match links
            .filter_map(|link| link["name"].as_str())
            .collect::<Vec<_>>()[..]
        {
            [name] => Ok(name.to_owned()),
            ref names => Err(UsageError(format!("choose a link with --link: {names:?}")).into()),
        }
    }
}

fn message(body: &Value) -> String {
    (body["message"].as_str().unwrap_or_default()).replace(char::is_control, "\u{fffd}")
}
