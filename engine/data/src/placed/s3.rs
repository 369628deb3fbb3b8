//! Objects in an S3-compatible store, which the usual `AWS_` variables of the environment say how to reach.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};
use object_store::aws::{AmazonS3, AmazonS3Builder, AwsCredential};
use object_store::path::Path as Key;
use object_store::{GetOptions, ObjectMeta, ObjectStore, ObjectStoreExt, RetryConfig, StaticCredentialProvider};
use parking_lot::Mutex;
use provis_model::spec::{BUCKETS, FileFormat};
use provis_model::{Error, Result};

use super::File;
use crate::parquet::changed;
use crate::{files, source};

const AT_ONCE: usize = 16;

fn variable(names: &[&str]) -> Option<String> {
    names.iter().find_map(|name| std::env::var(name).ok().filter(|value| !value.is_empty()))
}

/// With no keys, requests go unsigned. No other service is ever asked for credentials.
fn connect(bucket: &str) -> Result<AmazonS3> {
    let credential = match (variable(&["AWS_ACCESS_KEY_ID"]), variable(&["AWS_SECRET_ACCESS_KEY"])) {
        (Some(key_id), Some(secret_key)) => {
            AwsCredential { key_id, secret_key, token: variable(&["AWS_SESSION_TOKEN"]) }
        }
        (None, None) => AwsCredential { key_id: String::new(), secret_key: String::new(), token: None },
        _ => return Err(Error::new("only one of AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY is set").help("set both")),
    };
    let mut builder = AmazonS3Builder::new()
        .with_bucket_name(bucket)
        .with_region(variable(&["AWS_REGION", "AWS_DEFAULT_REGION"]).unwrap_or("us-east-1".into()))
        .with_retry(RetryConfig { max_retries: 4, retry_timeout: Duration::from_secs(30), ..RetryConfig::default() })
        .with_skip_signature(credential.key_id.is_empty())
        .with_credentials(Arc::new(StaticCredentialProvider::new(credential)));
    if let Some(endpoint) = variable(&["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"]) {
        let wrong =
            || Error::new(format!("AWS_ENDPOINT_URL cannot be `{endpoint}`")).help("write it like http://HOST:9000");
        let url = url::Url::parse(&endpoint).ok().filter(|url| url.scheme().starts_with("http")).ok_or_else(wrong)?;
        builder = builder.with_allow_http(url.scheme() == "http").with_endpoint(url.as_str().trim_end_matches('/'));
    }
    builder.build().map_err(failed)
}

/// The store of an address, its bucket, and the rest of it.
fn open(address: &str) -> Result<(AmazonS3, &str, &str)> {
    static STORES: Mutex<BTreeMap<String, AmazonS3>> = Mutex::new(BTreeMap::new());
    let rest = address.strip_prefix(BUCKETS).unwrap_or(address);
    let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
    if bucket.is_empty() || !bucket.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c)) {
        return Err(Error::new(format!("`{bucket}` is not the name of a bucket")).help("write s3://BUCKET/KEY"));
    }
    let mut stores = STORES.lock();
    let store = stores.get(bucket).cloned().map_or_else(|| connect(bucket), Ok)?;
    stores.insert(bucket.to_owned(), store.clone());
    Ok((store, bucket, key))
}

fn failed(cause: object_store::Error) -> Error {
    use object_store::Error::{NotFound, PermissionDenied, Unauthenticated};
    let text = cause.to_string();
    match cause {
        _ if matches!(cause, NotFound { .. }) || text.contains("NoSuchBucket") => {
            Error::new("the store has no such bucket or object").help("check the address, and AWS_ENDPOINT_URL")
        }
        _ if matches!(cause, PermissionDenied { .. } | Unauthenticated { .. }) || text.contains("403 Forbidden") => {
            Error::new("the store refused access").help("check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
        }
        _ => {
            let root = std::iter::successors(Some(&cause as &dyn std::error::Error), |own| own.source()).last();
            Error::new(format!("cannot read from the store: {}", root.map_or(text, ToString::to_string)))
                .help("check AWS_ENDPOINT_URL and AWS_REGION")
        }
    }
}

fn key(text: &str) -> Result<Key> {
    Key::parse(text).map_err(|cause| Error::new(format!("not a valid key: {cause}")))
}

fn version(about: &ObjectMeta) -> String {
    about.e_tag.as_deref().map_or_else(|| about.last_modified.timestamp().to_string(), |tag| tag.replace('"', ""))
}

/// The object at an address, or else the Parquet files under it or that match it.
pub async fn list(address: String) -> Result<Vec<File>> {
    let found = async {
        let (store, bucket, name) = open(&address)?;
        let file = |about: ObjectMeta| File {
            address: format!("{BUCKETS}{bucket}/{}", about.location),
            len: about.size,
            version: version(&about),
        };
        let wildcard = name.find(['*', '?', '[']);
        if wildcard.is_none() && !name.is_empty() && !name.ends_with('/') {
            match store.head(&key(name)?).await {
                Ok(about) => return Ok(vec![file(about)]),
                // Some stores answer for a folder with another error, and the listing will show a real one.
                Err(cause) if source::format_by_name(name).is_some() => return Err(failed(cause)),
                Err(_) => {}
            }
        }
        let folder = wildcard.map_or(name, |at| &name[..name[..at].rfind('/').unwrap_or(0)]);
        let pattern = wildcard.map(|_| glob::Pattern::new(name)).transpose();
        let pattern = pattern.map_err(|cause| Error::new(format!("not a valid glob: {}", cause.msg)))?;
        let by_folder = glob::MatchOptions { require_literal_separator: true, ..glob::MatchOptions::new() };
        let is_wanted = |own: &str| {
            let mut above = own.match_indices('/').map(|(at, _)| &own[..at]).chain([own]);
            source::format_by_name(own) == Some(FileFormat::Parquet)
                && !own.get(folder.len()..).unwrap_or(own).split('/').any(|part| files::is_hidden(part.as_ref()))
                && pattern.as_ref().is_none_or(|pattern| above.any(|own| pattern.matches_with(own, by_folder)))
        };
        let listed: Vec<ObjectMeta> =
            store.list(Some(&key(folder)?)).take(files::MOST_FILES + 1).try_collect().await.map_err(failed)?;
        if listed.len() > files::MOST_FILES {
            return Err(files::too_many(address.as_ref()));
        }
        let mut wanted = Vec::from_iter(listed.into_iter().filter(|about| is_wanted(about.location.as_ref())));
        wanted.sort_by(|one, other| one.location.parts().cmp(other.location.parts()));
        let tagged = |about: ObjectMeta| async {
            if about.e_tag.is_some() { Ok(about) } else { store.head(&{ about }.location).await }
        };
        let tagged = futures::stream::iter(wanted).map(tagged).buffered(AT_ONCE).map_ok(file);
        let none = || Error::new("there are no Parquet files here").help("check the address, and the files' endings");
        Some(tagged.try_collect::<Vec<_>>().await.map_err(failed)?).filter(|all| !all.is_empty()).ok_or_else(none)
    };
    found.await.map_err(|error| error.in_file(&address))
}

pub async fn read(file: &File, ranges: Vec<Range<u64>>) -> Result<Vec<Bytes>> {
    let (store, _, name) = open(&file.address)?;
    let (store, key) = (&store, &key(name)?);
    let is_same = |about: &ObjectMeta| about.size == file.len && version(about) == file.version;
    let fetch = |range: Range<u64>| async move {
        match store.get_opts(key, GetOptions { range: Some(range.into()), ..GetOptions::default() }).await {
            Ok(answer) if is_same(&answer.meta) => answer.bytes().await.map_err(failed),
            // A range is refused if the object has become shorter.
            Err(cause) if store.head(key).await.map_or(true, |about| is_same(&about)) => Err(failed(cause)),
            _ => Err(changed()),
        }
    };
    object_store::coalesce_ranges(&ranges, fetch, 64 << 10).await
}
