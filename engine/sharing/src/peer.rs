//! Trades selections with an upstream server over a WebSocket, and connects again whenever that is lost.

use std::io::ErrorKind;
use std::net::TcpStream;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use provis_model::{Error, Result, Value};
use tungstenite::client::client_with_config;
use tungstenite::protocol::WebSocketConfig;
use tungstenite::{ClientRequestBuilder, Message};

use crate::{Client, Commons, LARGEST_OFFER, Offer, Owner};

const LOOK_EVERY: Duration = Duration::from_millis(100);
const RETRY: Duration = Duration::from_secs(1);
/// The server pings far more often than this.
const SILENCE: Duration = Duration::from_secs(40);

pub fn start(commons: Weak<Commons>, client: Arc<Client>) {
    std::thread::spawn(move || {
        while let Err(error) = trade(&commons, &client) {
            let Some(commons) = commons.upgrade() else { return };
            commons.exchange.withdraw(&Owner::Upstream);
            *commons.exchange.fault.lock() = Some(error);
            drop(commons);
            std::thread::sleep(RETRY);
        }
    });
}

/// Returns once there is nobody left to trade for.
fn trade(weak: &Weak<Commons>, client: &Client) -> Result<()> {
    let lost = |cause: &dyn std::fmt::Display| client.unreachable(cause);
    weak.upgrade().map_or(Ok(()), |commons| client.check_tables(&commons.digests))?;
    let address =
        format!("ws://{}/api/follow?positions=true", client.authority).parse().map_err(|cause| lost(&cause))?;
    let request = ClientRequestBuilder::new(address);
    let request =
        client.authorization().into_iter().fold(request, |request, own| request.with_header("Authorization", own));
    let stream = TcpStream::connect(&client.authority).map_err(|cause| lost(&cause))?;
    stream
        .set_read_timeout(Some(SILENCE))
        .and(stream.set_write_timeout(Some(SILENCE)))
        .map_err(|cause| lost(&cause))?;
    let config =
        WebSocketConfig::default().max_message_size(Some(8 * LARGEST_OFFER)).max_frame_size(Some(8 * LARGEST_OFFER));
    let (mut socket, _) = client_with_config(request, stream, Some(config)).map_err(|cause| lost(&cause))?;
    socket.get_ref().set_read_timeout(Some(LOOK_EVERY)).map_err(|cause| lost(&cause))?;
    let (mut sent, mut heard) = (None, Instant::now());
    while let Some(commons) = weak.upgrade() {
        // What came over a socket is not passed up, or two servers that follow each other would echo it for ever.
        if let Some(own) = commons.exchange.news(&mut sent, |owner| matches!(owner, Owner::Named(_) | Owner::Person(_)))
        {
            socket.send(Message::text(Offer::message(own, true).to_string())).map_err(|cause| lost(&cause))?;
        }
        let is_quiet = |cause: &std::io::Error| matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut);
        match socket.read() {
            Ok(Message::Text(text)) => {
                let message: Value = serde_json::from_str(&text).map_err(|cause| lost(&cause))?;
                if let Some(refusal) = message["error"].as_str() {
                    return Err(Error::new(refusal));
                }
                let offers = Offer::all_in(&message, None, &commons);
                offers
                    .and_then(|offers| commons.exchange.set(&Owner::Upstream, offers))
                    .map_err(|refusal| refusal.1)?;
                *commons.exchange.fault.lock() = None;
            }
            Ok(_) => {}
            Err(tungstenite::Error::Io(cause)) if is_quiet(&cause) && heard.elapsed() < SILENCE => continue,
            Err(cause) => return Err(lost(&cause)),
        }
        heard = Instant::now();
    }
    Ok(())
}
