//! An S3 server on loopback, which checks signatures and serves a folder's subfolders as buckets.

use std::process::Command;
use std::sync::Arc;

use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto::Builder;
use s3s::access::{S3Access, S3AccessContext};
use s3s::auth::SimpleAuth;
use s3s::service::S3ServiceBuilder;
use tokio::sync::RwLock;

use crate::support::command::Folder;

const KEYS: [&str; 2] = ["test-key", "test-secret"];

/// Requests wait while it is locked, each holding a count of it.
struct Gate(Arc<RwLock<()>>);

#[async_trait::async_trait]
impl S3Access for Gate {
    async fn check(&self, request: &mut S3AccessContext<'_>) -> s3s::S3Result<()> {
        drop(self.0.clone().read().await);
        request.credentials().map(drop).ok_or_else(|| s3s::s3_error!(AccessDenied))
    }
}

pub struct Store {
    _runtime: tokio::runtime::Runtime,
    endpoint: String,
    #[cfg_attr(not(feature = "cluster"), expect(dead_code))]
    pub gate: Arc<RwLock<()>>,
}

impl Store {
    pub fn serve(folder: &Folder) -> Self {
        let (runtime, gate) = (tokio::runtime::Runtime::new().unwrap(), Arc::<RwLock<()>>::default());
        let mut service = S3ServiceBuilder::new(s3s_fs::FileSystem::new(folder.path("")).unwrap());
        service.set_auth(SimpleAuth::from_single(KEYS[0], KEYS[1]));
        service.set_access(Gate(gate.clone()));
        let (service, listener) =
            (service.build(), runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap());
        let endpoint = format!("http://{}", listener.local_addr().unwrap());
        runtime.spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                socket.set_nodelay(true).unwrap();
                let service = service.clone();
                tokio::spawn(async move {
                    Builder::new(TokioExecutor::new()).serve_connection(TokioIo::new(socket), service).await
                });
            }
        });
        Self { _runtime: runtime, endpoint, gate }
    }

    /// The command with this store's address and keys, and with no other way to any store or proxy.
    pub fn reached_by(&self, mut command: Command) -> Command {
        let is_way = |name: &String| name.starts_with("AWS_") || name.to_lowercase().ends_with("_proxy");
        for name in std::env::vars_os().filter_map(|(name, _)| name.into_string().ok()).filter(is_way) {
            command.env_remove(name);
        }
        command
            .env("AWS_ENDPOINT_URL", &self.endpoint)
            .env("AWS_ACCESS_KEY_ID", KEYS[0])
            .env("AWS_SECRET_ACCESS_KEY", KEYS[1]);
        command
    }
}
