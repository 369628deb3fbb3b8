//! `provis serve`: one dashboard over HTTP, for people in browsers and for other programs.
//!
//! Internal to Provis, with no stable API: programs use the `provis` crate.

mod api;
mod door;
mod guard;
mod page;
mod rate;
mod socket;
mod visitor;

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use axum::extract::DefaultBodyLimit;
use axum::routing::get;
use axum::serve::ListenerExt;
use axum::{Router, middleware};
use provis_dashboard::Host;
use provis_model::{Error, Result, file};
use provis_scene::Settings;
use provis_sharing::{Client, Commons, Refusal, Store};
use tokio::sync::Semaphore;

use self::door::Door;
use self::guard::Guard;

/// The most memory and time that a visitor's condition may take.
pub const GUEST_LIMITS: (usize, Duration) = (256 << 20, Duration::from_secs(5));
const LARGEST_BODY: usize = 1 << 20;
const MOST_VISITORS: usize = 64;
/// How many requests may read the tables at once, and how long another waits for its turn.
const MOST_AT_WORK: usize = 2;
const TURN: Duration = Duration::from_secs(20);

/// Who may come in.
pub struct Access {
    pub address: SocketAddr,
    /// Names that the server goes by, besides its addresses and `localhost`.
    pub hosts: Vec<String>,
    /// Whether to ask for tokens even on loopback.
    pub tokens: bool,
}

pub struct Server {
    listener: TcpListener,
    pub address: SocketAddr,
    guard: Guard,
}

/// What every request works on.
struct Site {
    host: Host,
    commons: Arc<Commons>,
    guard: Guard,
    settings: Settings,
    seats: Arc<Semaphore>,
    benches: Arc<Semaphore>,
}

impl Access {
    pub fn needs_tokens(&self) -> bool {
        self.tokens || !self.hosts.is_empty() || !self.address.ip().is_loopback()
    }
}

impl Site {
    /// Does work that may wait, away from the threads that answer requests.
    async fn work<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let site = self.clone();
        let done = tokio::task::spawn_blocking(move || work(&site)).await;
        done.map_err(|_| Refusal::new(500, "the work stopped unexpectedly"))?
    }

    /// Like [`Self::work`], for that which reads the tables.
    async fn heavy_work<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let turn = tokio::time::timeout(TURN, self.benches.clone().acquire_owned()).await.ok().and_then(Result::ok);
        let turn = turn.ok_or_else(|| Refusal::new(503, "the server is busy: try again"))?;
        self.work(move |site| {
            let _until_done = turn;
            work(site)
        })
        .await
    }
}

impl Server {
    /// Takes the port, so that any trouble with it shows before the tables are read.
    pub fn bind(access: Access, store: Arc<Store>) -> Result<Self> {
        store.create()?;
        if access.needs_tokens() && store.people()?.is_empty() {
            let error = Error::new("everyone needs a token for this server, and none has been issued");
            return Err(error.help("issue one with `provis token issue DASHBOARD NAME`"));
        }
        let failed = |cause| {
            let error = Error::new(format!("cannot listen on {}: {}", access.address, file::describe(&cause)));
            error.help("choose another with --port or --bind")
        };
        let listener = TcpListener::bind(access.address).map_err(failed)?;
        let address = listener.set_nonblocking(true).and(listener.local_addr()).map_err(failed)?;
        Ok(Self { listener, address, guard: Guard::new(&access, store) })
    }

    /// Serves until the process ends. Selections are traded with any `upstream` server.
    pub fn run(self, host: Host, settings: Settings, upstream: Option<Arc<Client>>) -> Result<()> {
        let site = Arc::new(Site {
            commons: Commons::new(host.start.clone(), self.guard.store.clone(), true, upstream),
            host,
            guard: self.guard,
            settings: Settings { is_served: true, is_interactive: true, motion: false, workbench: false, ..settings },
            seats: Arc::new(Semaphore::new(MOST_VISITORS)),
            benches: Arc::new(Semaphore::new(MOST_AT_WORK)),
        });
        let routes = Router::new()
            .nest("/api", api::routes())
            .route("/page/socket", get(visitor::connect))
            .fallback(page::file)
            .layer(DefaultBodyLimit::max(LARGEST_BODY))
            .layer(middleware::from_fn_with_state(site.clone(), guard::admit))
            .with_state(site);
        let serve = async {
            // Only a listener that has been tapped tells handlers who is calling.
            let door = Door::new(tokio::net::TcpListener::from_std(self.listener)?).tap_io(|_| {});
            axum::serve(door, routes.into_make_service_with_connect_info::<SocketAddr>()).await
        };
        let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build();
        let served = runtime.and_then(|runtime| runtime.block_on(serve));
        served.map_err(|cause| Error::new(format!("the server stopped: {}", file::describe(&cause))))
    }
}
