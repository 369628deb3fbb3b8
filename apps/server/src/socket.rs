//! What every WebSocket has: limits on size and rate, a check that the other end is there, and one on its token.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::ws::{Message, Utf8Bytes, WebSocket, WebSocketUpgrade};
use provis_sharing::Refusal;
use tokio::time::{Interval, MissedTickBehavior};

use crate::Site;
use crate::api::error_json;
use crate::guard::Caller;
use crate::rate::{Allowance, Rate};

/// How often the other end is pinged, and its token checked.
const BEAT: Duration = Duration::from_secs(2);
const SILENCE: Duration = Duration::from_secs(40);

pub struct Line {
    socket: WebSocket,
    site: Arc<Site>,
    token: Option<String>,
    rate: (Rate, Allowance),
    beat: Interval,
    heard: Instant,
}

/// What has come of waiting on a line.
pub enum Signal {
    Message(Option<Result<Message, axum::Error>>),
    Beat,
}

/// Why a line ends: nothing if the other end has gone.
pub type End = Option<Refusal>;

pub fn limited(upgrade: WebSocketUpgrade, largest: usize) -> WebSocketUpgrade {
    upgrade.protocols(["provis"]).max_message_size(largest).max_frame_size(largest).read_buffer_size(8 << 10)
}

impl Line {
    pub fn new(socket: WebSocket, site: &Arc<Site>, caller: &Caller, rate: Rate) -> Self {
        let (now, mut beat) = (Instant::now(), tokio::time::interval(BEAT));
        beat.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Self {
            socket,
            site: site.clone(),
            token: caller.token.clone(),
            rate: (rate, Allowance::new(now)),
            beat,
            heard: now,
        }
    }

    /// It loses nothing if it is cancelled.
    pub async fn wait(&mut self) -> Signal {
        tokio::select! {
            message = self.socket.recv() => Signal::Message(message),
            _ = self.beat.tick() => Signal::Beat,
        }
    }

    /// The text that came, if any did.
    pub async fn take(&mut self, signal: Signal) -> Result<Option<Utf8Bytes>, End> {
        let message = match signal {
            Signal::Beat if self.heard.elapsed() < SILENCE => {
                if let Some(token) = self.token.clone() {
                    self.site.work(move |site| site.guard.holder(&token)).await?;
                }
                return self.send(Message::Ping(Default::default())).await.map(|()| None);
            }
            Signal::Beat | Signal::Message(None | Some(Ok(Message::Close(_)))) => return Err(None),
            Signal::Message(Some(message)) => message.map_err(|cause| Refusal::new(400, cause.to_string()))?,
        };
        let (rate, allowance) = &mut self.rate;
        self.heard = Instant::now();
        if !allowance.take(*rate, self.heard) {
            return Err(Some(Refusal::new(429, format!("at most {} messages are taken a second", rate.each_second))));
        }
        Ok(if let Message::Text(text) = message { Some(text) } else { None })
    }

    pub async fn send(&mut self, message: Message) -> Result<(), End> {
        self.socket.send(message).await.map_err(|_| None)
    }

    pub async fn refuse(&mut self, Refusal(status, error): Refusal) -> Result<(), End> {
        let mut message = error_json(&error);
        message["status"] = status.into();
        self.send(Message::text(message.to_string())).await
    }

    pub async fn close(mut self, end: End) {
        if let Some(refusal) = end {
            self.refuse(refusal).await.ok();
        }
        self.send(Message::Close(None)).await.ok();
    }
}
