//! A server's discussion, over its HTTP API.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use provis_model::{Error, Result, Value};
use serde::de::DeserializeOwned;
use serde_json::json;
use ureq::Agent;
use ureq::http::{Request, Uri};

use crate::{Change, Digests, Forum, Refusal, Talk, Visits};

const ASK_EVERY: Duration = Duration::from_secs(1);
/// The server may have to read a whole table for its digest.
const PATIENCE: Duration = Duration::from_secs(120);
const LARGEST_ANSWER: u64 = 256 << 20;

/// An answer, and unless it is due again, when it was had.
type Kept<T> = Mutex<(Result<Arc<T>>, Option<Instant>)>;

pub struct Client {
    /// Its host and port.
    pub(crate) authority: String,
    address: String,
    token: Option<String>,
    agent: Agent,
    talk: Kept<Talk>,
    visits: Kept<Visits>,
}

impl Client {
    /// The token is the one after `#token=`, or else that in the environment.
    pub fn new(url: &str) -> Result<Self> {
        let (url, fragment) = url.split_once('#').unwrap_or((url, ""));
        let uri = url.split('?').next().and_then(|url| url.parse::<Uri>().ok());
        let uri = uri.filter(|uri| uri.scheme_str() == Some("http"));
        let help = "write it like http://localhost:8700. For a server behind HTTPS, use a tunnel such as `ssh -L`";
        let host =
            uri.as_ref().and_then(Uri::host).ok_or_else(|| Error::new("this is no server's address").help(help))?;
        let authority = format!("{host}:{}", uri.as_ref().and_then(Uri::port_u16).unwrap_or(80));
        let token = fragment.strip_prefix("token=").map(str::to_owned).or_else(|| std::env::var("PROVIS_TOKEN").ok());
        let config = Agent::config_builder().http_status_as_error(false).proxy(None).max_redirects(0);
        let agent = config.timeout_global(Some(PATIENCE)).timeout_connect(Some(ASK_EVERY * 5)).build().into();
        let (talk, visits) = (Mutex::new((Ok(Arc::default()), None)), Mutex::new((Ok(Arc::default()), None)));
        Ok(Self { address: format!("http://{authority}/"), authority, token, agent, talk, visits })
    }

    pub(crate) fn authorization(&self) -> Option<String> {
        self.token.as_ref().map(|token| format!("Bearer {token}"))
    }

    pub(crate) fn unreachable(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(format!(
            "the server at {} cannot be reached: {}",
            self.authority,
            cause.to_string().trim_start_matches("io: ")
        ))
    }

    /// Null if the answer is empty.
    fn ask(&self, method: &str, path: &str, name: &str, body: &Value) -> Result<Value, Refusal> {
        let lost = |cause: &dyn std::fmt::Display| Refusal(503, self.unreachable(cause));
        let mut request = Request::builder().method(method).uri(format!("{}api/{path}", self.address));
        request = request.header("Provis-Name", utf8_percent_encode(name, NON_ALPHANUMERIC).to_string());
        request = self.authorization().into_iter().fold(request, |request, own| request.header("Authorization", own));
        let answer = match body {
            Value::Null => request.body(()).map(|request| self.agent.run(request)),
            body => request.body(body.to_string()).map(|request| self.agent.run(request)),
        };
        let mut answer = answer.map_err(|cause| lost(&cause))?.map_err(|cause| lost(&cause))?;
        let bytes =
            answer.body_mut().with_config().limit(LARGEST_ANSWER).read_to_vec().map_err(|cause| lost(&cause))?;
        let (value, status) = (serde_json::from_slice::<Value>(&bytes).unwrap_or_default(), answer.status());
        if status.is_success() {
            return Ok(value);
        }
        let error = Error::new(value["error"].as_str().map_or_else(|| status.to_string(), str::to_owned));
        let error = value["help"].as_str().into_iter().fold(error, Error::help);
        Err(Refusal(status.as_u16(), error.context(format!("the server at {}", self.authority))))
    }

    fn get(&self, path: &str) -> Result<Value> {
        self.ask("GET", path, "", &Value::Null).map_err(|refusal| refusal.1)
    }

    /// The name that the token fixes, if the server asks for tokens.
    pub fn holder(&self) -> Result<Option<String>> {
        let about = self.get("dashboard")?;
        about["title"].as_str().ok_or_else(|| self.unreachable("it is not Provis"))?;
        Ok(about["name"].as_str().map(str::to_owned))
    }

    /// Refuses a server that has none of these tables, or other contents in one.
    pub fn check_tables(&self, digests: &Digests) -> Result<()> {
        let (tables, mut shares_one) = (self.get("tables")?, false);
        for table in tables.as_array().into_iter().flatten().filter(|own| !own["digest"].is_null()) {
            let [name, digest] = ["name", "digest"].map(|field| table[field].as_str().unwrap_or_default());
            shares_one |= digests.find(name, digest).map_err(|refusal| refusal.1)?.is_some();
        }
        let none = || Error::new(format!("the server at {} has none of this dashboard's tables", self.authority));
        shares_one.then_some(()).ok_or_else(none)
    }

    fn fresh<T: DeserializeOwned>(&self, path: &str, kept: &Kept<T>, revision: fn(&T) -> i64) -> Result<Arc<T>> {
        let (known, asked) = &mut *kept.lock();
        if asked.is_none_or(|time| time.elapsed() >= ASK_EVERY) {
            let after = known.as_deref().map_or(String::new(), |known| format!("?after={}", revision(known)));
            match self.get(&format!("{path}{after}")) {
                Ok(Value::Null) => {}
                answer => {
                    *known = answer
                        .and_then(|own| T::deserialize(own).map(Arc::new).map_err(|cause| self.unreachable(cause)))
                }
            }
            *asked = Some(Instant::now());
        }
        known.clone()
    }
}

impl Forum for Client {
    fn talk(&self) -> Result<Arc<Talk>> {
        self.fresh("comments", &self.talk, |own| own.revision)
    }

    fn visits(&self) -> Result<Arc<Visits>> {
        self.fresh("visits", &self.visits, |own| own.revision)
    }

    fn change(&self, author: &str, change: &Change) -> Result<i64, Refusal> {
        let (method, path, body) = match change {
            Change::Post(draft) => ("POST", "comments".into(), json!(draft)),
            Change::Edit(id, text) => ("PATCH", format!("comments/{id}"), json!({"text": text})),
            Change::Delete(id) => ("DELETE", format!("comments/{id}"), Value::Null),
            Change::AddTrail(name, stops) => ("POST", "trails".into(), json!({"name": name, "stops": stops})),
            Change::DeleteTrail(id) => ("DELETE", format!("trails/{id}"), Value::Null),
            Change::Visit(link) => ("POST", "visits".into(), json!({"link": link})),
        };
        let answer = self.ask(method, &path, author, &body)?;
        (self.talk.lock().1, self.visits.lock().1) = (None, None);
        Ok(answer["id"].as_i64().unwrap_or_default())
    }

    fn address(&self) -> Option<&str> {
        Some(&self.address)
    }
}
