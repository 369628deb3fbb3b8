//! A person in a browser. Their pointer comes in over a socket, and the picture goes back as SVG.

mod input;
mod menu;
mod seat;

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::mpsc::{self, SyncSender};

use axum::Extension;
use axum::extract::State;
use axum::extract::ws::{Message, WebSocketUpgrade};
use axum::response::Response;
use provis_sharing::Refusal;
use tokio::sync::mpsc::Receiver;

use self::seat::{Seat, Word};
use crate::guard::Caller;
use crate::rate::Rate;
use crate::socket::{self, End, Line};
use crate::{LARGEST_BODY, MOST_VISITORS, Site};

/// A pointer's moves, with a receipt for each picture.
const MESSAGES: Rate = Rate { each_second: 600, burst: 1200 };
const MOST_WAITING: usize = 256;

pub async fn connect(
    State(site): State<Arc<Site>>,
    Extension(caller): Extension<Caller>,
    upgrade: WebSocketUpgrade,
) -> Response {
    socket::limited(upgrade, LARGEST_BODY).on_upgrade(async move |socket| {
        let mut line = Line::new(socket, &site, &caller, MESSAGES);
        // A browser does not say why a socket was refused, so it is told after it has one.
        let Ok(taken) = site.seats.clone().try_acquire_owned() else {
            let full = format!("the dashboard has {MOST_VISITORS} visitors already");
            return line.close(Some(Refusal::new(503, full))).await;
        };
        let ((words, inbox), (outbox, mut replies)) = (mpsc::sync_channel(MOST_WAITING), tokio::sync::mpsc::channel(8));
        let waker = words.clone();
        std::thread::spawn(move || {
            let _until_they_leave = taken;
            Seat::new(site, caller, waker, outbox).run(&inbox);
        });
        let Err(end) = carry(&mut line, &words, &mut replies).await;
        drop(replies);
        words.try_send(Word::Wake).ok();
        line.close(end).await;
    })
}

async fn carry(line: &mut Line, words: &SyncSender<Word>, replies: &mut Receiver<Message>) -> Result<Infallible, End> {
    loop {
        tokio::select! {
            signal = line.wait() => {
                let text = line.take(signal).await?;
                let too_many = |_| Refusal::new(429, "messages are coming faster than they can be answered");
                text.into_iter().try_for_each(|text| words.try_send(Word::Text(text)).map_err(too_many))?;
            }
            reply = replies.recv() => line.send(reply.ok_or(None)?).await?,
        }
    }
}
