//! Accepts connections up to a limit, and closes those that come to nothing.

use std::io::{self, ErrorKind, Write};
use std::net::{IpAddr, SocketAddr};
use std::pin::Pin;
use std::sync::{Arc, Weak};
use std::task::{Context, Poll};
use std::time::Duration;

use axum::serve::Listener;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Instant, Sleep};

const MOST_OPEN: usize = 256;
/// From one other machine.
const MOST_FROM_ONE: usize = 64;
/// How long a connection may go with nothing written to it. Reading does not count, or a trickle would hold it open.
const IDLE: Duration = Duration::from_secs(60);
const FULL: &[u8] = b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 5\r\nConnection: close\r\n\
    Content-Type: application/json\r\nContent-Length: 41\r\n\r\n{\"error\":\"too many connections are open\"}";

pub struct Door {
    listener: TcpListener,
    open: Vec<Weak<IpAddr>>,
}

pub struct Connection {
    stream: TcpStream,
    deadline: Pin<Box<Sleep>>,
    _counted: Arc<IpAddr>,
}

impl Door {
    pub fn new(listener: TcpListener) -> Self {
        Self { listener, open: Vec::new() }
    }

    fn has_room_for(&mut self, caller: IpAddr) -> bool {
        self.open.retain(|own| own.strong_count() > 0);
        let same = self.open.iter().filter(|own| own.upgrade().is_some_and(|own| *own == caller)).count();
        self.open.len() < MOST_OPEN && (caller.is_loopback() || same < MOST_FROM_ONE)
    }
}

impl Listener for Door {
    type Io = Connection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Connection, SocketAddr) {
        loop {
            let (stream, caller) = Listener::accept(&mut self.listener).await;
            if !self.has_room_for(caller.ip()) {
                stream.into_std().and_then(|mut stream| stream.write_all(FULL)).ok();
                continue;
            }
            let counted = Arc::new(caller.ip());
            self.open.push(Arc::downgrade(&counted));
            stream.set_nodelay(true).ok();
            return (Connection { stream, deadline: Box::pin(tokio::time::sleep(IDLE)), _counted: counted }, caller);
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }
}

impl Connection {
    fn in_time<T>(&mut self, context: &mut Context, outcome: Poll<io::Result<T>>) -> Poll<io::Result<T>> {
        match outcome {
            Poll::Pending => self.deadline.as_mut().poll(context).map(|()| Err(ErrorKind::TimedOut.into())),
            ready => ready,
        }
    }
}

impl AsyncRead for Connection {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        let outcome = Pin::new(&mut self.stream).poll_read(context, buffer);
        self.in_time(context, outcome)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let outcome = Pin::new(&mut self.stream).poll_write(context, bytes);
        if outcome.is_ready() {
            self.deadline.as_mut().reset(Instant::now() + IDLE);
        }
        self.in_time(context, outcome)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
