//! Headless Chromium with a profile of its own, driven through its debugging protocol.

use std::net::TcpStream;
use std::os::unix::fs::MetadataExt;
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tungstenite::WebSocket;

use crate::support::command::{Folder, Running};
use crate::support::eventually;

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
    --disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server --remote-debugging-port=0";

pub struct Browser {
    socket: WebSocket<TcpStream>,
    session: Value,
    calls: u64,
    _process: Running,
    _profile: Folder,
}

impl Browser {
    /// Returns once the page has loaded.
    pub fn open(url: &str, [width, height]: [u32; 2]) -> Self {
        let profile = Folder::new();
        let is_root = profile.path("").metadata().unwrap().uid() == 0;
        let start = |name| {
            let mut command = Command::new(name);
            command.args(FLAGS.split_whitespace()).args(is_root.then_some("--no-sandbox")).stderr(Stdio::null());
            command.arg(format!("--user-data-dir={}", profile.path("").display())).arg("about:blank").spawn().ok()
        };
        let process = ["chromium", "chromium-browser"].into_iter().find_map(start);
        let process = Running(process.expect("Chromium is installed by tests/run"));
        let (port, path) = eventually("Chromium listens", || {
            let text = std::fs::read_to_string(profile.path("DevToolsActivePort")).ok()?;
            text.split_once('\n').map(|(port, path)| (port.to_owned(), path.to_owned()))
        });
        let stream = TcpStream::connect(format!("127.0.0.1:{port}")).unwrap();
        let (socket, _) = tungstenite::client(format!("ws://127.0.0.1:{port}{path}"), stream).unwrap();
        let mut browser = Self { socket, session: Value::Null, calls: 0, _process: process, _profile: profile };
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}))["targetId"].take();
        browser.session =
            browser.call("Target.attachToTarget", json!({"targetId": target, "flatten": true}))["sessionId"].take();
        browser.call(
            "Emulation.setDeviceMetricsOverride",
            json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false}),
        );
        browser.call("Page.navigate", json!({"url": url}));
        browser.wait_for("document.readyState == 'complete' && location.protocol == 'http:'");
        browser
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        self.calls += 1;
        let mut call = json!({"id": self.calls, "method": method, "params": params, "sessionId": self.session});
        call.as_object_mut().unwrap().retain(|_, own| !own.is_null());
        self.socket.send(call.to_string().into()).unwrap();
        loop {
            let mut answer: Value = serde_json::from_str(self.socket.read().unwrap().to_text().unwrap()).unwrap();
            if answer["id"] == self.calls {
                return answer["result"].take();
            }
        }
    }

    /// Null if it throws.
    pub fn value(&mut self, script: &str) -> Value {
        let script = format!("{{ const $ = (selector) => document.querySelector(selector); {script} }}");
        self.call("Runtime.evaluate", json!({"expression": script, "returnByValue": true}))["result"]["value"].take()
    }

    #[track_caller]
    pub fn wait_for(&mut self, test: &str) {
        eventually(test, || (self.value(&format!("Boolean({test})")) == true).then_some(()));
    }

    #[track_caller]
    pub fn wait_for_text(&mut self, selector: &str, text: &str) {
        self.wait_for(&format!("$({}).textContent.includes({})", json!(selector), json!(text)));
    }

    fn mouse(&mut self, kind: &str, [x, y]: [f64; 2]) {
        self.call("Input.dispatchMouseEvent", json!({"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1}));
    }

    pub fn drag(&mut self, from: [f64; 2], to: [f64; 2]) {
        self.mouse("mousePressed", from);
        self.mouse("mouseMoved", [0, 1].map(|axis| (from[axis] + to[axis]) / 2.0));
        self.mouse("mouseMoved", to);
        self.mouse("mouseReleased", to);
    }

    /// Clicks the first element that is in sight and has this text.
    #[track_caller]
    pub fn click(&mut self, selector: &str, text: &str) {
        let script = format!(
            "const own = [...document.querySelectorAll({})].find((own) => own.textContent.includes({}) && own.checkVisibility());
             own.scrollIntoView({{block: 'nearest'}});
             const box = own.getBoundingClientRect(); [box.x + box.width / 2, box.y + box.height / 2]",
            json!(selector),
            json!(text)
        );
        let at = eventually(&format!("there is a {selector} with {text:?}"), || {
            serde_json::from_value(self.value(&script)).ok()
        });
        self.drag(at, at);
    }

    #[track_caller]
    pub fn type_in(&mut self, selector: &str, text: &str) {
        self.click(selector, "");
        self.call("Input.insertText", json!({"text": text}));
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // A browser that is only killed leaves its other processes writing to the profile for a while.
        self.socket.send(json!({"id": 0, "method": "Browser.close"}).to_string().into()).ok();
        while self.socket.read().is_ok() {}
    }
}
