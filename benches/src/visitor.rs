//! A server that runs for as long as it is held, and a visitor who speaks to it as the page does.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{BufRead, BufReader, ErrorKind};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};
use tungstenite::{ClientRequestBuilder, Message, WebSocket};

use crate::Result;

const PATIENCE: Duration = Duration::from_secs(60);

pub struct Served {
    pub process: Child,
    /// Its host and port.
    pub authority: String,
}

pub struct Visitor {
    pub socket: WebSocket<TcpStream>,
    /// The latest of everything that the server has said, with each fact of a picture under its own name.
    pub facts: Value,
    pub layers: Vec<String>,
    number: u64,
}

impl Served {
    /// Runs `provis serve`, and waits until it gives its address.
    pub fn start(command: &mut Command) -> Result<Self> {
        let mut served = Self { process: command.stdout(Stdio::piped()).spawn()?, authority: String::new() };
        let line = BufReader::new(served.process.stdout.take().ok_or("no output")?).lines().next();
        served.authority = line.ok_or("the server did not start")??.trim_start_matches("http://").replace('/', "");
        Ok(served)
    }

    pub fn socket(&self, path: &str, headers: &[(&str, &str)]) -> Result<WebSocket<TcpStream>> {
        let request = ClientRequestBuilder::new(format!("ws://{}{path}", self.authority).parse()?);
        let request = headers.iter().fold(request, |request, (name, value)| request.with_header(*name, *value));
        let stream = TcpStream::connect(&self.authority)?;
        stream.set_nodelay(true).and(stream.set_read_timeout(Some(PATIENCE)))?;
        Ok(tungstenite::client(request, stream).map_err(|cause| cause.to_string())?.0)
    }

    /// Returns once they have their first picture.
    pub fn visit(&self, headers: &[(&str, &str)]) -> Result<Visitor> {
        let socket = self.socket("/page/socket", headers)?;
        let mut visitor = Visitor { socket, facts: json!({}), layers: Vec::new(), number: 0 };
        visitor.ask(json!({"is": "size", "width": 1280, "height": 720}))?;
        Ok(visitor)
    }
}

/// It is killed, with no chance to tidy up.
impl Drop for Served {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).ok();
    }
}

impl Visitor {
    /// Returns the message's number.
    pub fn send(&mut self, mut message: Value) -> Result<u64> {
        self.number += 1;
        message["number"] = self.number.into();
        self.socket.send(Message::text(message.to_string()))?;
        Ok(self.number)
    }

    /// The number of the last message that the picture takes in.
    pub fn seen(&self) -> u64 {
        self.facts["seen"].as_u64().unwrap_or(0)
    }

    /// Takes one message, if it comes in time. One that tells of an error is an error.
    pub fn hear(&mut self, patience: Duration) -> Result<bool> {
        self.socket.get_ref().set_read_timeout(Some(patience.max(Duration::from_micros(100))))?;
        let text = match self.socket.read() {
            Ok(Message::Text(text)) => text,
            Err(tungstenite::Error::Io(cause))
                if matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) =>
            {
                return Ok(false);
            }
            other => return Ok(other.map(|_| true)?),
        };
        let mut message: Value = serde_json::from_str(&text)?;
        if let Some(error) = message["error"].as_str() {
            return Err(error.into());
        }
        if message["picture"].is_object() {
            message = message["picture"].take();
            self.socket.send(Message::text(r#"{"is":"drawn"}"#))?;
            message["count"].as_u64().into_iter().for_each(|count| self.layers.resize(count as usize, String::new()));
            for (at, svg) in
                serde_json::from_value::<Option<Vec<(usize, String)>>>(message["layers"].take())?.unwrap_or_default()
            {
                self.layers[at] = svg;
            }
        }
        message.as_object().into_iter().flatten().for_each(|(name, fact)| self.facts[name] = fact.clone());
        Ok(true)
    }

    pub fn wait_until(&mut self, holds: impl Fn(&Self) -> bool) -> Result<()> {
        let start = std::time::Instant::now();
        while !holds(self) {
            self.hear(PATIENCE)?;
            (start.elapsed() < PATIENCE).then_some(()).ok_or_else(|| format!("gave up waiting, at {}", self.facts))?;
        }
        Ok(())
    }

    /// Sends a message, and waits for the picture that answers it.
    pub fn ask(&mut self, message: Value) -> Result<()> {
        let number = self.send(message)?;
        self.wait_until(|visitor| visitor.seen() >= number)
    }

    pub fn apply(&mut self, events: &[Value]) -> Result<()> {
        self.ask(json!({"is": "events", "events": events}))
    }

    pub fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.layers.hash(&mut hasher);
        hasher.finish()
    }
}
