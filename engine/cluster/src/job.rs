//! One try at running a plan on the cluster.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use arrow::array::RecordBatch;
use ballista_core::client::BallistaClient;
use ballista_core::serde::protobuf::scheduler_grpc_client::SchedulerGrpcClient;
use ballista_core::serde::protobuf::{
    CancelJobParams, ExecuteQueryParams, GetJobStatusParams, PartitionLocation, execute_query_result, job_status,
};
use futures::{StreamExt, TryStreamExt};
use provis_model::Error;
use tonic::transport::Channel;

use crate::{LARGEST_MESSAGE, fault};

pub type Scheduler = SchedulerGrpcClient<Channel>;

/// A scheduler that still does not know of a job after this long has started afresh.
const FORGOTTEN: Duration = Duration::from_secs(3);

/// How many jobs, and requests to cancel one, have not ended.
static OPEN: AtomicU64 = AtomicU64::new(0);

/// Gives the jobs that have been abandoned a moment to be cancelled, before the process ends.
pub fn flush() {
    let start = Instant::now();
    while OPEN.load(Ordering::Relaxed) > 0 && start.elapsed() < Duration::from_secs(1) {
        std::thread::sleep(Duration::from_millis(5));
    }
}

pub enum Failure {
    /// The scheduler does not answer.
    Unreachable,
    /// Work was lost, and the plan may be sent again.
    Lost(String),
    Refused(Error),
}

/// Dropping it before it has ended cancels it.
pub struct Job {
    scheduler: Scheduler,
    id: Option<String>,
}

impl Drop for Job {
    fn drop(&mut self) {
        if let (Some(job_id), Ok(runtime)) = (self.id.take(), tokio::runtime::Handle::try_current()) {
            let mut scheduler = self.scheduler.clone();
            OPEN.fetch_add(1, Ordering::Relaxed);
            runtime.spawn(async move {
                scheduler.cancel_job(CancelJobParams { job_id }).await.ok();
                OPEN.fetch_sub(1, Ordering::Relaxed);
            });
        }
        OPEN.fetch_sub(1, Ordering::Relaxed);
    }
}

fn failure(status: tonic::Status) -> Failure {
    use tonic::Code::{FailedPrecondition, Internal, InvalidArgument, OutOfRange, Unimplemented};
    // An error of the transport has a source, and one that the scheduler sent has none.
    let is_answer =
        matches!(status.code(), FailedPrecondition | Internal | InvalidArgument | OutOfRange | Unimplemented);
    if is_answer && std::error::Error::source(&status).is_none() {
        Failure::Refused(fault::received(status.message()))
    } else {
        Failure::Unreachable
    }
}

impl Job {
    pub async fn submit(mut scheduler: Scheduler, query: ExecuteQueryParams) -> Result<Self, Failure> {
        let mut request = tonic::Request::new(query);
        ballista_core::version::insert_version_header(request.metadata_mut());
        // In a task of its own, so that a job whose caller has gone meanwhile is still cancelled.
        let submitted = tokio::spawn(async move {
            match scheduler.execute_query(request).await.map_err(failure)?.into_inner().result {
                Some(execute_query_result::Result::Success(own)) => {
                    OPEN.fetch_add(1, Ordering::Relaxed);
                    Ok(Self { scheduler, id: Some(own.job_id) })
                }
                refusal => Err(Failure::Refused(fault::received(&format!("{refusal:?}")))),
            }
        });
        submitted.await.unwrap_or(Err(Failure::Unreachable))
    }

    /// Where its result is, once every task has succeeded.
    pub async fn finish(mut self) -> Result<Vec<PartitionLocation>, Failure> {
        let (start, mut known) = (Instant::now(), Instant::now());
        loop {
            let asked = GetJobStatusParams { job_id: self.id.clone().unwrap_or_default() };
            let status = self.scheduler.get_job_status(asked).await.map_err(failure)?.into_inner().status;
            let outcome = match status.and_then(|own| own.status) {
                Some(job_status::Status::Successful(own)) => Ok(own.partition_location),
                Some(job_status::Status::Failed(own)) if fault::is_loss(&own.error) => Err(Failure::Lost(own.error)),
                Some(job_status::Status::Failed(own)) => Err(Failure::Refused(fault::received(&own.error))),
                None if known.elapsed() > FORGOTTEN => Err(Failure::Lost("the scheduler has forgotten the job".into())),
                under_way => {
                    known = under_way.map_or(known, |_| Instant::now());
                    tokio::time::sleep(
                        (start.elapsed() / 20).clamp(Duration::from_millis(2), Duration::from_millis(50)),
                    )
                    .await;
                    continue;
                }
            };
            self.id = None;
            return outcome;
        }
    }
}

/// The whole result or none of it, counted in `received`.
pub async fn fetch(
    mut parts: Vec<PartitionLocation>,
    memory: usize,
    received: &AtomicU64,
) -> Result<Vec<RecordBatch>, Failure> {
    let (lost, used) = (|cause: &dyn std::fmt::Display| Failure::Lost(cause.to_string()), &AtomicU64::new(0));
    parts.sort_by_key(|part| (part.partition_id.as_ref().map(|own| own.partition_id), part.map_partition_id));
    let part = |part: PartitionLocation| async move {
        let layout = part.layout();
        let (executor, id) = part.executor_meta.zip(part.partition_id).ok_or_else(|| lost(&"a result has no place"))?;
        let client =
            BallistaClient::try_new(&executor.host, executor.port as u16, LARGEST_MESSAGE, false, None, 2, 100, 0, 0)
                .await;
        let stream = client
            .map_err(|own| lost(&own))?
            .fetch_partition(&executor.id, &id.into(), part.file_id, layout, true)
            .await;
        let counted = |batch: datafusion::common::Result<RecordBatch>| {
            let batch = batch.map_err(|own| lost(&own))?;
            let bytes =
                batch.columns().iter().map(|own| own.to_data().get_slice_memory_size().unwrap_or(0) as u64).sum();
            received.fetch_add(bytes, Ordering::Relaxed);
            let fits = used.fetch_add(bytes, Ordering::Relaxed) + bytes <= memory as u64;
            if fits { Ok(batch) } else { Err(Failure::Refused(provis_lineage::out_of_memory())) }
        };
        stream.map_err(|own| lost(&own))?.map(counted).try_collect::<Vec<_>>().await
    };
    futures::stream::iter(parts).map(part).buffered(8).try_concat().await
}
