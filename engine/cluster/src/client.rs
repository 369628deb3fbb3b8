//! Sends plans to a scheduler, and sees them through the loss of an executor or of the scheduler itself.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use arrow::array::RecordBatch;
use async_trait::async_trait;
use ballista_core::extension::SessionConfigExt;
use ballista_core::serde::protobuf::execute_query_params::Query;
use ballista_core::serde::protobuf::{ExecuteQueryParams, KeyValuePair};
use datafusion::common::tree_node::TreeNode;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::prelude::SessionConfig;
use datafusion_proto::physical_plan::AsExecutionPlan;
use datafusion_proto::protobuf::PhysicalPlanNode;
use parking_lot::Mutex;
use provis_lineage::Explained;
use provis_lineage::placed::{Remote, Waiting};
use provis_model::text::size;
use provis_model::{Error, Result};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::{sleep, timeout};
use tonic::transport::Endpoint;

use crate::LARGEST_MESSAGE;
use crate::codec::Codec;
use crate::job::{self, Failure, Job, Scheduler};
use crate::joins;

/// How long a command waits for a cluster that cannot work. A window waits for ever.
const PATIENCE: Duration = Duration::from_secs(30);
/// How long the scheduler may take to answer anything.
const SILENCE: Duration = Duration::from_secs(10);
const LOOK_EVERY: Duration = Duration::from_millis(500);
const MOST_TRIES: usize = 8;
/// How many tasks share a shuffle, and at least a scan.
const PARTITIONS: usize = 4;

pub struct Cluster {
    address: String,
    endpoint: Endpoint,
    /// Made inside the runtime, and connected again whenever it must be.
    scheduler: OnceLock<Scheduler>,
    /// What is wrong at present.
    trouble: Mutex<Option<String>>,
    tell: fn(&str),
    traffic: [AtomicU64; 2],
}

impl std::fmt::Debug for Cluster {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "the cluster at {}", self.address)
    }
}

impl Cluster {
    /// Fails at once if nothing listens there. `tell` is given a sentence whenever the cluster stops or starts working.
    pub fn connect(address: &str, tell: fn(&str)) -> Result<Self> {
        let absent = |cause: &dyn std::fmt::Display| {
            Error::new(format!("cannot reach a scheduler at {address}: {cause}"))
                .help("start one with `provis cluster scheduler`")
        };
        let places = std::net::ToSocketAddrs::to_socket_addrs(address).map_err(|cause| absent(&cause))?;
        let tries = places.map(|place| std::net::TcpStream::connect_timeout(&place, SILENCE));
        tries.reduce(Result::or).transpose().map_err(|cause| absent(&cause.kind()))?;
        let endpoint = Endpoint::from_shared(format!("http://{address}")).map_err(|cause| absent(&cause))?;
        let endpoint =
            endpoint.connect_timeout(SILENCE).http2_keep_alive_interval(SILENCE / 2).keep_alive_timeout(SILENCE);
        let (scheduler, trouble, traffic) = Default::default();
        Ok(Self { address: address.to_owned(), endpoint, scheduler, trouble, tell, traffic })
    }

    fn scheduler(&self) -> Scheduler {
        let connect = || {
            Scheduler::new(self.endpoint.connect_lazy())
                .max_encoding_message_size(LARGEST_MESSAGE)
                .max_decoding_message_size(LARGEST_MESSAGE)
        };
        self.scheduler.get_or_init(connect).clone()
    }

    fn query(&self, plan: Arc<dyn ExecutionPlan>) -> Result<(ExecuteQueryParams, u64)> {
        if plan.exists(|node| Ok(node.name() == "RecursiveQueryExec")).explained()? {
            return Err(Error::new("a recursive query cannot run on a cluster").help("run it without --cluster"));
        }
        let mut bytes = Vec::new();
        let encoded =
            joins::made_safe(plan).and_then(|plan| PhysicalPlanNode::try_from_physical_plan(plan, &Codec::default()));
        encoded
            .and_then(|own| own.try_encode(&mut bytes))
            .explained()
            .map_err(|error| error.context("this cannot run on a cluster"))?;
        let len = bytes.len() as u64;
        if bytes.len() > LARGEST_MESSAGE / 2 {
            let error = Error::new(format!(
                "the query would send {} to the cluster, over the limit of {}",
                size(len),
                size(LARGEST_MESSAGE as u64 / 2)
            ));
            return Err(error.help("write its larger tables as Parquet files, which executors read themselves"));
        }
        let entries = self.configure(SessionConfig::new_with_ballista()).options().entries();
        let settings = entries.into_iter().map(|own| KeyValuePair { key: own.key, value: own.value }).collect();
        let session_id = format!("provis-{}", std::process::id());
        Ok((
            ExecuteQueryParams {
                query: Some(Query::PhysicalPlan(bytes)),
                settings,
                session_id,
                operation_id: String::new(),
            },
            len,
        ))
    }

    /// What keeps the cluster from working, by the scheduler's own word.
    async fn ailment(&self) -> Option<Error> {
        let ask = async {
            let (mut stream, mut status) = (tokio::net::TcpStream::connect(&self.address).await?, [0; 12]);
            stream.write_all(b"GET /readyz HTTP/1.1\r\nHost: scheduler\r\nConnection: close\r\n\r\n").await?;
            stream.read_exact(&mut status).await.map(|_| status)
        };
        match timeout(SILENCE, ask).await {
            Ok(Ok(status)) if status.ends_with(b"200") => None,
            Ok(Ok(status)) if status.ends_with(b"503") => Some(
                Error::new(format!("{self:?} has no executors"))
                    .help(format!("start one with `provis cluster executor --scheduler {}`", self.address)),
            ),
            _ => Some(
                Error::new(format!("the scheduler at {} does not answer", self.address))
                    .help("start it again, and its executors will find it"),
            ),
        }
    }

    fn report(&self, trouble: Option<Error>, waiting: &Waiting) {
        let now = trouble.as_ref().map(|own| own.message().to_owned());
        if std::mem::replace(&mut *self.trouble.lock(), now.clone()) != now {
            (self.tell)(
                &now.map_or_else(|| format!("{self:?} is working again"), |own| format!("{own}. Waiting for it")),
            );
        }
        waiting.progress.set_outage(trouble);
    }

    /// Keeps an eye on the cluster, and ends only when it has been out of order for too long.
    async fn watch(&self, waiting: &Waiting) -> Error {
        let mut well = Instant::now();
        loop {
            sleep(LOOK_EVERY).await;
            let trouble = self.ailment().await;
            self.report(trouble.clone(), waiting);
            match trouble {
                Some(error) if !waiting.is_patient && well.elapsed() > PATIENCE => return error,
                Some(_) => {}
                None => well = Instant::now(),
            }
        }
    }

    async fn try_until_done(&self, (query, len): (ExecuteQueryParams, u64), memory: usize) -> Result<Vec<RecordBatch>> {
        let mut tries = 0;
        loop {
            self.traffic[0].fetch_add(len, Ordering::Relaxed);
            let once = async {
                job::fetch(
                    Job::submit(self.scheduler(), query.clone()).await?.finish().await?,
                    memory,
                    &self.traffic[1],
                )
                .await
            };
            let cause = match once.await {
                Ok(batches) => return Ok(batches),
                Err(Failure::Refused(error)) => return Err(error),
                Err(Failure::Lost(cause)) => cause,
                Err(Failure::Unreachable) => "the scheduler broke off".into(),
            };
            tries += 1;
            sleep(LOOK_EVERY * tries as u32).await;
            while self.ailment().await.is_some() {
                tries = 0;
                sleep(LOOK_EVERY).await;
            }
            if tries == MOST_TRIES {
                let error = Error::new(format!("{self:?} lost the query {MOST_TRIES} times: {cause}"));
                return Err(error.help("check that this machine can reach every executor"));
            }
        }
    }
}

#[async_trait]
impl Remote for Cluster {
    fn configure(&self, config: SessionConfig) -> SessionConfig {
        let mut config = config.with_target_partitions(PARTITIONS).with_round_robin_repartition(false);
        let optimizer = &mut config.options_mut().optimizer;
        optimizer.prefer_hash_join = true;
        optimizer.repartition_file_scans = false;
        // These share state between operators, which on a cluster are in different processes.
        optimizer.enable_physical_uncorrelated_scalar_subquery = false;
        config.set_bool("datafusion.optimizer.enable_dynamic_filter_pushdown", false)
    }

    async fn run(&self, plan: Arc<dyn ExecutionPlan>, memory: usize, waiting: &Waiting) -> Result<Vec<RecordBatch>> {
        tokio::select! {
            outcome = self.try_until_done(self.query(plan)?, memory) => outcome.inspect(|_| self.report(None, waiting)),
            error = self.watch(waiting) => Err(error),
        }
    }

    fn traffic(&self) -> [u64; 2] {
        self.traffic.each_ref().map(|own| own.load(Ordering::Relaxed))
    }
}
