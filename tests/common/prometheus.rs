//! A real Prometheus on loopback.

use std::{net::TcpListener, path::Path, process::Command};

use serde_json::Value;
use tempfile::TempDir;

use super::daemon::{Daemon, Process, client, eventually, get};

pub struct Prometheus {
    process: Process,
    pub address: String,
    _folder: TempDir,
}

impl Prometheus {
    /// Scrapes the daemons four times a second as the job `ebbd`, and evaluates the rule files as often.
    pub fn scraping(daemons: &[&Daemon], rule_files: &[&str]) -> Self {
        let targets: Vec<_> = daemons.iter().map(|daemon| &daemon.address).collect();
        let config = format!(
            "global: {{scrape_interval: 250ms, evaluation_interval: 250ms}}\n\
             rule_files: {rule_files:?}\n\
             scrape_configs: [{{job_name: ebbd, static_configs: [{{targets: {targets:?}}}]}}]\n"
        );
        Self::start(&config, None)
    }

    /// On blocks that are already in `data`, if given, however old they are.
    pub fn start(config: &str, data: Option<&Path>) -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let config_file = folder.path().join("prometheus.yml");
        std::fs::write(&config_file, config).expect("the folder is writable");
        let address = TcpListener::bind("127.0.0.1:0")
            .and_then(|free| free.local_addr())
            .expect("a free port");
        let process = Process::start(
            Command::new("prometheus")
                .arg(format!("--config.file={}", config_file.display()))
                .arg(format!(
                    "--storage.tsdb.path={}",
                    data.unwrap_or(folder.path()).display()
                ))
                .arg(format!("--web.listen-address={address}"))
                .arg("--storage.tsdb.retention.time=100y"),
        );
        process.logged("Server is ready");
        eventually("Prometheus is ready", || {
            get(&format!("http://{address}/-/ready")).filter(|(status, _)| *status == 200)
        });
        Self {
            process,
            address: address.to_string(),
            _folder: folder,
        }
    }

    /// The series of a call to the query API, such as `query_range` with its parameters.
    #[track_caller]
    pub fn api(&self, call: &str, parameters: &[(&str, &str)]) -> Vec<Value> {
        let request = client()
            .get(format!("http://{}/api/v1/{call}", self.address))
            .query_pairs(parameters.iter().copied());
        let body = request
            .call()
            .and_then(|mut response| response.body_mut().read_to_string());
        let answer: Value =
            serde_json::from_str(&body.expect("Prometheus answers")).expect("the answer is JSON");
        match answer["data"]["result"].as_array() {
            Some(series) => series.clone(),
            None => panic!("{parameters:?}: {answer}\n{}", self.process.log()),
        }
    }

    /// The value of an instant query's first series, once it has one.
    #[track_caller]
    pub fn value(&self, query: &str) -> f64 {
        eventually(query, || {
            self.api("query", &[("query", query)]).first()?["value"][1]
                .as_str()?
                .parse()
                .ok()
        })
    }
}
