//! Writes and reads the parts of a plan that are ours, and leaves the rest to Ballista.

use std::sync::Arc;

use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::StreamWriter;
use ballista_core::serde::BallistaPhysicalExtensionCodec;
use datafusion::common::{DataFusionError, Result, exec_datafusion_err};
use datafusion::execution::TaskContext;
use datafusion::logical_expr::{AggregateUDF, ScalarUDF};
use datafusion::physical_plan::ExecutionPlan;
use datafusion_proto::physical_plan::{PhysicalExtensionCodec, PhysicalProtoConverterExtension};
use provis_lineage::Engine;
use provis_lineage::placed::{ReadGroups, functions};

use crate::fault;

/// What our operator's bytes start with. None of Ballista's starts with a zero.
const MARK: &str = concat!("\0provis ", env!("CARGO_PKG_VERSION"), "\0");

#[derive(Debug, Default)]
pub struct Codec(BallistaPhysicalExtensionCodec);

fn other_version() -> DataFusionError {
    let error = provis_model::Error::new(format!(
        "the cluster runs Provis {}, and cannot read this plan",
        env!("CARGO_PKG_VERSION")
    ));
    fault::send(error.help("run one version everywhere"))
}

impl PhysicalExtensionCodec for Codec {
    fn try_encode(
        &self,
        node: Arc<dyn ExecutionPlan>,
        bytes: &mut Vec<u8>,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<()> {
        let Some(own) = node.downcast_ref::<ReadGroups>() else { return self.0.try_encode(node, bytes, converter) };
        bytes.extend([MARK.as_bytes(), &(own.rows as u64).to_le_bytes(), &[own.has_ids.into()]].concat());
        Ok(StreamWriter::try_new(bytes, &node.schema())?.finish()?)
    }

    fn try_decode(
        &self,
        bytes: &[u8],
        inputs: &[Arc<dyn ExecutionPlan>],
        context: &TaskContext,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        if bytes.first() != Some(&0) {
            return self.0.try_decode(bytes, inputs, context, converter);
        }
        let own = bytes.strip_prefix(MARK.as_bytes()).and_then(<[u8]>::split_first_chunk);
        let (Some((rows, [has_ids, schema @ ..])), [list]) = (own, inputs) else { return Err(other_version()) };
        let (schema, rows) = (StreamReader::try_new(schema, None)?.schema(), u64::from_le_bytes(*rows) as usize);
        Ok(Arc::new(ReadGroups::new(list.clone(), schema, *has_ids == 1, rows, fault::send)))
    }

    fn try_encode_udf(&self, function: &ScalarUDF, bytes: &mut Vec<u8>) -> Result<()> {
        functions::encode(function, bytes).map_err(fault::send)
    }

    fn try_decode_udf(&self, name: &str, bytes: &[u8]) -> Result<Arc<ScalarUDF>> {
        Engine::functions()
            .find(|own| own.name() == name)
            .map_or_else(|| functions::decode(name, bytes).map_err(fault::send), Ok)
    }

    fn try_decode_udaf(&self, name: &str, _: &[u8]) -> Result<Arc<AggregateUDF>> {
        functions::aggregates()
            .into_iter()
            .find(|own| own.name() == name)
            .ok_or_else(|| exec_datafusion_err!("no aggregate `{name}`"))
    }
}
