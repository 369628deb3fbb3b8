//! Errors from a cluster, which arrive as text that each layer on the way has quoted again.

use datafusion::common::DataFusionError;
use provis_model::Error;

/// What comes before one of ours, which is in hexadecimal so that no quoting changes it.
const MARK: &str = "provis-error-";

pub fn send(error: Error) -> DataFusionError {
    let parts = [error.message(), &error.location().unwrap_or_default(), error.advice().unwrap_or_default()].join("\0");
    DataFusionError::Execution(format!(
        "{} {MARK}{}.",
        error.message(),
        String::from_iter(parts.bytes().map(|byte| format!("{byte:02x}")))
    ))
}

fn ours(text: &str) -> Option<Error> {
    let digits = text.split_once(MARK)?.1.split('.').next()?;
    let bytes = (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok());
    let parts = String::from_utf8(bytes.collect::<Option<_>>()?).ok()?;
    let [message, file, help] = Vec::from_iter(parts.split('\0'))[..] else { return None };
    let error = Some(file).filter(|own| !own.is_empty()).into_iter().fold(Error::new(message), Error::in_file);
    Some(Some(help).filter(|own| !own.is_empty()).into_iter().fold(error, Error::help))
}

/// Whether a job failed for want of an executor, and not for anything in its query.
pub fn is_loss(text: &str) -> bool {
    let signs = [
        "FetchFailed",
        "FetchPartition",
        "ExecutorLost",
        "ResultLost",
        "no executors",
        "No executors",
        "transport error",
    ];
    !text.contains(MARK) && signs.iter().any(|sign| text.contains(sign))
}

pub fn received(text: &str) -> Error {
    if text.contains("ResourcesExhausted") {
        return provis_lineage::out_of_memory().context("on an executor");
    }
    ours(text).unwrap_or_else(|| {
        let quoted = text.rsplit_once("(\\\"").or(text.rsplit_once("(\""));
        let innermost = quoted
            .or(text.split_once("DataFusionError(").and_then(|(_, rest)| rest.rsplit_once('(')))
            .map_or(text, |(_, rest)| rest);
        Error::new(format!("the query failed on the cluster: {}", innermost.trim_end_matches([')', '"', '\\', '\n'])))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn our_errors_come_through_any_quoting() {
        let error = Error::new("“it” has \"changed\".\nAgain").in_file("s3://b/k.parquet").help("open it again");
        let text = format!("Task failed: {:?}", format!("{:?}", send(error.clone())));
        assert_eq!(received(&text).to_string(), error.to_string());
    }
}
