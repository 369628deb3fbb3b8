//! Links, the server, the discussion, and selections between programs. Every server is the test's own, on loopback.

mod browser;
mod chromium;
mod discussion;
mod guards;
mod links;
mod programs;
mod visitors;
mod window;

use provis_benches::visitor::{Served, Visitor};
use serde_json::{Value, json};
use ureq::http::{Request, Response};

use crate::support::command::{DASHBOARD, Folder};
use crate::support::trips::{Trips, VIEWS};
use crate::support::{eventually, rows};

/// The link to the sales from 20 up to 30, which are the third and the fourth.
const TWENTIES: &str = "?v=1&amounts.brush=x:(20,30)";

struct Site(Served);

impl Site {
    /// Serves the folder's `d.toml`, on any free port unless told.
    fn of(folder: &Folder, options: &[&str]) -> Self {
        let port = if options.contains(&"--port") { &[][..] } else { &["--port", "0"] };
        let mut command = folder.command(&[&["serve", "d.toml"], port, options].concat());
        let served = Served::start(command.stderr(std::fs::File::create(folder.path("log")).unwrap()));
        Self(served.unwrap_or_else(|cause| panic!("{cause}: {}", folder.read("log"))))
    }

    fn url(&self) -> String {
        format!("http://{}/", self.0.authority)
    }

    fn try_send(&self, request: &str, headers: &[(&str, &str)], body: &str) -> Result<Response<Vec<u8>>, ureq::Error> {
        let (method, path) = request.split_once(' ').unwrap();
        let request = Request::builder().method(method).uri(format!("http://{}{path}", self.0.authority));
        let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        let agent = ureq::Agent::from(ureq::Agent::config_builder().proxy(None).http_status_as_error(false).build());
        let answer = if body.is_empty() { agent.run(request.body(())?) } else { agent.run(request.body(body)?) };
        let (head, mut body) = answer?.into_parts();
        Ok(Response::from_parts(head, body.read_to_vec()?))
    }

    /// The status and the JSON of the answer.
    fn send(&self, request: &str, headers: &[(&str, &str)], body: Value) -> (u16, Value) {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        let answer = self.try_send(request, headers, &body).unwrap();
        (answer.status().as_u16(), serde_json::from_slice(answer.body()).unwrap_or_default())
    }

    /// As the person `name`, and it must succeed.
    #[track_caller]
    fn ask(&self, name: &str, request: &str, body: Value) -> Value {
        let (status, answer) = self.send(request, &[("Provis-Name", name)], body);
        assert_eq!(status, 200, "{request}: {answer}");
        answer
    }

    #[track_caller]
    fn get(&self, path: &str) -> Value {
        self.ask("", &format!("GET /api/{path}"), Value::Null)
    }

    #[track_caller]
    fn post(&self, name: &str, comment: Value) -> i64 {
        self.ask(name, "POST /api/comments", comment)["id"].as_i64().unwrap()
    }

    fn visit(&self) -> Visitor {
        self.0.visit(&[]).unwrap()
    }

    fn digest(&self, table: &str) -> Value {
        self.get("tables").as_array().unwrap().iter().find(|own| own["name"] == table).unwrap()["digest"].clone()
    }
}

fn encoded(text: &str) -> String {
    text.bytes().map(|byte| format!("%{byte:02X}")).collect()
}

fn issue(folder: &Folder, name: &str) -> String {
    folder.run(&["token", "issue", "d.toml", name]).succeeds().out.trim().to_owned()
}

fn values(records: &Value) -> Vec<rows::Row> {
    records.as_array().unwrap().iter().map(|row| row.as_object().unwrap().values().cloned().collect()).collect()
}
