//! `ebbd admit` and `ebbd release`: reservations for shell scripts.

use std::{
    ffi::OsString,
    path::PathBuf,
    process::{self, ExitCode},
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::{Duration, SystemTime},
};

use anyhow::bail;
use clap::builder::NonEmptyStringValueParser;
use serde_json::{Value, json};
use ureq::http::{Method, StatusCode};

use super::{
    UsageError,
    client::{DaemonClient, DaemonReply},
    hold::CommandRunner,
    output,
};
use crate::{admission::AdmissionRequest, daemon::read_token, units::Span};

const REFUSED: u8 = 3;
const UNAVAILABLE: u8 = 4;
/// Short, so that the room is soon free again if `ebbd admit` is killed outright.
const DEFAULT_COMMAND_TTL: &str = "1m";
/// Renewals in one time to live. Two in a row may then fail without loss.
const RENEWALS: u32 = 4;

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Exit status: 0 admitted, 1 failed, 2 wrong usage, 3 refused, 4 no measurement to trust. Once COMMAND has run, its own",
    group = clap::ArgGroup::new("flow").required(true).args(["rate", "profile"])
)]
pub struct AdmitArgs {
    /// A name of your choice for the reservation; asking again under it is safe
    #[arg(required_unless_present_any = ["dry_run", "command"], value_parser = NonEmptyStringValueParser::new())]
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
    /// The direction in which the flows send [default: the one that is worse off]
    #[arg(long, value_parser = ["in", "out"])]
    direction: Option<String>,
    /// The flows' packets, such as source=192.0.2.20,port=5004. The fields are source, destination,
    /// protocol, source_port, destination_port and port
    #[arg(long = "match", value_name = "FIELD=VALUE", value_delimiter = ',')]
    matching: Vec<String>,
    /// How long the reservation lasts unless it is asked for again [default: 1h, or 1m with COMMAND]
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
    /// Run this if admitted. The reservation is renewed while it runs, and released when it ends
    #[arg(last = true, conflicts_with = "dry_run")]
    command: Vec<OsString>,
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

pub fn admit(mut args: AdmitArgs) -> anyhow::Result<ExitCode> {
    let body = args.body()?;
    let request = AdmissionRequest::parse(body.to_string().as_bytes()).map_err(|fault| {
        // The position is in JSON that the user never wrote.
        let fault = fault.to_string().replacen("match.", "match ", 1);
        UsageError(format!(
            "--{}",
            fault.split(" at line ").next().unwrap_or_default()
        ))
    })?;
    args.target.choose_link()?;
    let Some((program, arguments)) = args.command.split_first() else {
        let answer = match args.id.as_deref().filter(|_| !args.dry_run) {
            Some(id) => (args.target).send(Method::PUT, &["reservations", id], Some(&body))?,
            None => args.target.send(Method::POST, &["what-if"], Some(&body))?,
        };
        return print_decision(&args, &answer);
    };

    let started = SystemTime::UNIX_EPOCH.elapsed()?.as_nanos();
    let id = (args.id.clone()).unwrap_or_else(|| format!("command-{}-{started}", process::id()));
    let send = |method, body| args.target.send(method, &["reservations", &id], body);
    let mut runner = CommandRunner::new()?;
    let answer = send(Method::PUT, Some(&body))?;
    if answer["decision"] != "admitted" {
        return print_decision(&args, &answer);
    }
    let (running, stopped) = mpsc::channel::<()>();
    let interval = Duration::from(request.ttl) / RENEWALS;
    let status = thread::scope(|scope| {
        let renew = || send(Method::PUT, Some(&body));
        scope.spawn(move || {
            while stopped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                match renew() {
                    Ok(answer) if answer["decision"] == "admitted" => {}
                    Ok(answer) => {
                        eprintln!("ebbd: the reservation has lapsed: {}", message(&answer))
                    }
                    Err(cause) => eprintln!("ebbd: cannot renew the reservation: {cause}"),
                }
            }
        });
        let _running = running;
        runner.run(program, arguments)
    });
    if let Err(cause) = send(Method::DELETE, None) {
        eprintln!(
            "ebbd: cannot release {id:?}, which expires within {}: {cause}",
            request.ttl
        );
    }
    Ok(status?.into())
}

fn print_decision(args: &AdmitArgs, answer: &Value) -> anyhow::Result<ExitCode> {
    let (verdict, status) = match answer["decision"].as_str() {
        Some("admitted") if args.dry_run => ("Would be admitted", 0),
        Some("refused") if args.dry_run => ("Would be refused", REFUSED),
        Some("admitted") => ("Admitted", 0),
        Some("refused") => ("Refused", REFUSED),
        Some("unavailable") => ("No decision", UNAVAILABLE),
        _ => bail!("the daemon's answer holds no decision: {answer}"),
    };
    let wait = answer["retry_after_seconds"].as_u64().map(Span::from_secs);
    let retry = wait.map(|wait| format!(" Expiries make room in {wait}."));
    let text = format!(
        "{verdict}: {}.{}",
        message(answer),
        retry.unwrap_or_default()
    );
    let printed = match args.json {
        true => output::print_json(answer),
        // Standard output belongs to the command.
        false if !args.command.is_empty() => {
            eprintln!("{text}");
            Ok(())
        }
        false => output::print(&text),
    };
    match printed {
        // A refusal must not turn into success because nobody reads it.
        Err(error) if !output::is_closed_pipe(&error) => Err(error),
        _ => Ok(status.into()),
    }
}

pub fn release(mut args: ReleaseArgs) -> anyhow::Result<()> {
    args.target.choose_link()?;
    (args
        .target
        .send(Method::DELETE, &["reservations", &args.id], None))
    .map(drop)
}

impl AdmitArgs {
    /// Without the fields that were not given, which an older daemon may not know.
    fn body(&self) -> Result<Value, UsageError> {
        let mut fields = serde_json::Map::new();
        for text in &self.matching {
            let fault = || {
                UsageError(format!(
                    "--match {text:?}: give each field once, as in source=192.0.2.20"
                ))
            };
            let (field, value) = text.split_once('=').ok_or_else(fault)?;
            if fields
                .insert(field.trim().replace('-', "_"), value.into())
                .is_some()
            {
                return Err(fault());
            }
        }
        let command_ttl = (!self.command.is_empty()).then_some(DEFAULT_COMMAND_TTL);
        let mut body = json!({
            "rate": self.rate,
            "profile": self.profile,
            "count": self.count,
            "class": self.class,
            "direction": self.direction,
            "match": (!fields.is_empty()).then_some(fields),
            "ttl": self.ttl.as_deref().or(command_ttl),
        });
        (body.as_object_mut().into_iter()).for_each(|all| all.retain(|_, value| !value.is_null()));
        Ok(body)
    }
}

impl DaemonTargetArgs {
    /// The body of a success or of a decision.
    fn send(&self, method: Method, route: &[&str], body: Option<&Value>) -> anyhow::Result<Value> {
        let from_environment =
            || std::env::var_os("EBBD_TOKEN_FILE").filter(|file| !file.is_empty());
        let file = (self.token_file.clone()).or_else(|| from_environment().map(PathBuf::from));
        let token = file.as_deref().map(read_token).transpose()?;
        let place = match &self.path {
            Some(path) => ["v1", "paths", path],
            None => ["v1", "links", self.link.as_deref().unwrap_or_default()],
        };
        let route = [&place, route].concat();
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

    /// Without `--link` or `--path`, takes the daemon's only link.
    fn choose_link(&mut self) -> anyhow::Result<()> {
        if self.link.is_some() || self.path.is_some() {
            return Ok(());
        }
        let reports = self.client.get(&["v1", "links"])?;
        let links = reports["links"].as_array().into_iter().flatten();
        match links
            .filter_map(|link| link["name"].as_str())
            .collect::<Vec<_>>()[..]
        {
            [name] => self.link = Some(name.to_owned()),
            ref names => bail!(UsageError(format!("choose a link with --link: {names:?}"))),
        }
        Ok(())
    }
}

fn message(body: &Value) -> String {
    (body["message"].as_str().unwrap_or_default()).replace(char::is_control, "\u{fffd}")
}
