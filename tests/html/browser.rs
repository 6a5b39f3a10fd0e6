//! Headless Chromium, driven through its DevTools pipe.

use std::{
    io::{BufRead, BufReader, Write},
    process::{Child, Command, Stdio},
    sync::mpsc::{self, Receiver},
    time::Duration,
};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::common::skip;

/// With these the browser itself asks nothing of the network, and no name resolves.
const FLAGS: [&str; 9] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--remote-debugging-pipe",
];

pub struct Browser {
    child: Child,
    messages: Receiver<Value>,
    /// Since the last page was opened.
    events: Vec<Value>,
    session: Option<Value>,
    calls: u64,
    _profile: TempDir,
}

impl Browser {
    /// `chromium`, or the program that `CHROMIUM` names. Says so and gives `None` if it is absent.
    pub fn start() -> Option<Self> {
        let program = std::env::var("CHROMIUM").unwrap_or("chromium".to_owned());
        if Command::new(&program).arg("--version").output().is_err() {
            skip(&format!("{program} is not installed"));
            return None;
        }
        let profile = tempfile::tempdir().expect("a temporary folder");
        // The pipe is on descriptors 3 and 4.
        let mut child = Command::new("sh")
            .args(["-c", r#"exec "$0" "$@" 3<&0 4>&1 1>&2"#, &program])
            .args(FLAGS)
            .args(
                rustix::process::geteuid()
                    .is_root()
                    .then_some("--no-sandbox"),
            )
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .arg("about:blank")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .expect("the browser starts");
        let pipe = BufReader::new(child.stdout.take().expect("it is piped"));
        let (sender, messages) = mpsc::channel();
        std::thread::spawn(move || {
            let mut parsed = pipe
                .split(0)
                .map_while(|bytes| serde_json::from_slice(&bytes.ok()?).ok());
            parsed.try_for_each(|message| sender.send(message))
        });
        let mut browser = Self {
            child,
            messages,
            events: Vec::new(),
            session: None,
            calls: 0,
            _profile: profile,
        };
        let tab = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attached = browser.call(
            "Target.attachToTarget",
            json!({"targetId": tab["targetId"], "flatten": true}),
        );
        browser.session = Some(attached["sessionId"].clone());
        for domain in ["Page", "Network", "Log", "Runtime"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        Some(browser)
    }

    /// Returns once the page has loaded.
    pub fn open(&mut self, url: &str) {
        self.events.clear();
        self.call("Page.navigate", json!({"url": url}));
        while self.events_of("Page.loadEventFired").next().is_none() {
            self.events.push(self.receive());
        }
    }

    /// `scheme` is `light` or `dark`.
    pub fn view(&mut self, width: u32, scheme: &str) {
        let screen =
            json!({"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": false});
        self.call("Emulation.setDeviceMetricsOverride", screen);
        let features = json!([{"name": "prefers-color-scheme", "value": scheme}]);
        self.call("Emulation.setEmulatedMedia", json!({"features": features}));
    }

    pub fn evaluate(&mut self, expression: &str) -> Value {
        let outcome = self.call(
            "Runtime.evaluate",
            json!({"expression": expression, "returnByValue": true}),
        );
        assert!(outcome["exceptionDetails"].is_null(), "{outcome}");
        outcome["result"]["value"].clone()
    }

    /// The page's console messages and errors, and its requests for anything but `url`.
    pub fn complaints(&self, url: &str) -> Vec<String> {
        let console = [
            "Log.entryAdded",
            "Runtime.consoleAPICalled",
            "Runtime.exceptionThrown",
        ]
        .into_iter()
        .flat_map(|method| self.events_of(method))
        .map(|event| format!("console: {event}"));
        let requests = (self.events_of("Network.requestWillBeSent"))
            .filter_map(|event| event["request"]["url"].as_str())
            .filter(|asked| *asked != url && !asked.starts_with("data:"))
            .map(|asked| format!("request: {asked}"));
        console.chain(requests).collect()
    }

    fn events_of(&self, method: &str) -> impl Iterator<Item = &Value> {
        let events = self
            .events
            .iter()
            .filter(move |event| event["method"] == method);
        events.map(|event| &event["params"])
    }

    fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.send(method, parameters).expect("the browser listens");
        loop {
            let message = self.receive();
            if message["id"] == self.calls {
                assert!(message["error"].is_null(), "{method}: {message}");
                return message["result"].clone();
            }
            self.events.push(message);
        }
    }

    fn send(&mut self, method: &str, parameters: Value) -> std::io::Result<()> {
        self.calls += 1;
        let mut call = json!({"id": self.calls, "method": method, "params": parameters});
        if let Some(session) = &self.session {
            call["sessionId"] = session.clone();
        }
        let pipe = self.child.stdin.as_mut().expect("it is piped");
        pipe.write_all(format!("{call}\0").as_bytes())
    }

    fn receive(&self) -> Value {
        self.messages
            .recv_timeout(Duration::from_secs(90))
            .expect("the browser answers")
    }
}

/// Closed in good order, the browser takes its helper processes with it.
impl Drop for Browser {
    fn drop(&mut self) {
        self.session = None;
        if std::thread::panicking() || self.send("Browser.close", json!({})).is_err() {
            let _ = self.child.kill();
        }
        let _ = self.child.wait();
    }
}
