//! Tells DataFusion's planner what names mean. It can reach no file and no table outside the catalog.

use std::sync::Arc;

use arrow::datatypes::{DataType, SchemaRef};
use datafusion::catalog::TableFunctionArgs;
use datafusion::common::config::ConfigOptions;
use datafusion::common::{DFSchema, Result, TableReference};
use datafusion::datasource::cte_worktable::CteWorkTable;
use datafusion::datasource::{ViewTable, provider_as_source};
use datafusion::execution::SessionState;
use datafusion::logical_expr::planner::{ContextProvider, ExprPlanner, RelationPlanner};
use datafusion::logical_expr::{AggregateUDF, Expr, HigherOrderUDF, LogicalPlan, ScalarUDF, TableSource, WindowUDF};
use datafusion::optimizer::simplify_expressions::{ExprSimplifier, SimplifyContext};
use provis_model::suggest;

use super::pivot::Pivots;
use super::spelling::Spellings;
use super::trace_functions::{self, TraceFunctions};
use crate::error::external;
use crate::{Catalog, Engine};

pub struct Names<'a> {
    state: &'a SessionState,
    catalog: &'a Catalog,
    spellings: Arc<Spellings>,
    planners: [Arc<dyn RelationPlanner>; 2],
}

impl<'a> Names<'a> {
    pub fn new(engine: &'a Engine, catalog: &'a Catalog, spellings: &Arc<Spellings>) -> Self {
        Self {
            state: &engine.state,
            catalog,
            spellings: spellings.clone(),
            planners: [
                Arc::new(TraceFunctions(spellings.clone())),
                Arc::new(Pivots(engine.clone(), spellings.clone())),
            ],
        }
    }
}

impl ContextProvider for Names<'_> {
    fn get_table_source(&self, name: TableReference) -> Result<Arc<dyn TableSource>> {
        let source = self.catalog.get(&name.to_vec().join(".")).map_err(external)?;
        let scan = source.clone().into_plan(name).map_err(external)?;
        Ok(match self.spellings.of_table(scan).map_err(external)? {
            // The planner puts a view's plan where it is read.
            respelt @ LogicalPlan::Projection(_) => provider_as_source(Arc::new(ViewTable::new(respelt, None))),
            _ => provider_as_source(Arc::new(source.clone())),
        })
    }

    fn get_table_function_source(&self, name: &str, args: Vec<Expr>) -> Result<Arc<dyn TableSource>> {
        let functions = self.state.table_functions();
        let known = || functions.keys().map(String::as_str).chain(trace_functions::NAMES);
        let function =
            functions.get(name).ok_or_else(|| external(suggest::unknown("table function", name, known())))?;
        let simplifier = ExprSimplifier::new(SimplifyContext::builder().build());
        let constant = |arg| simplifier.simplify(simplifier.coerce(arg, &DFSchema::empty())?);
        let args: Vec<Expr> = args.into_iter().map(constant).collect::<Result<_>>()?;
        Ok(provider_as_source(function.create_table_provider_with_args(TableFunctionArgs::new(&args, self.state))?))
    }

    fn create_cte_work_table(&self, name: &str, schema: SchemaRef) -> Result<Arc<dyn TableSource>> {
        Ok(provider_as_source(Arc::new(CteWorkTable::new(name, schema))))
    }

    fn get_expr_planners(&self) -> &[Arc<dyn ExprPlanner>] {
        self.state.expr_planners()
    }

    fn get_relation_planners(&self) -> &[Arc<dyn RelationPlanner>] {
        &self.planners
    }

    fn get_function_meta(&self, name: &str) -> Option<Arc<ScalarUDF>> {
        self.state.scalar_functions().get(name).cloned()
    }

    fn get_higher_order_meta(&self, name: &str) -> Option<Arc<HigherOrderUDF>> {
        self.state.higher_order_functions().get(name).cloned()
    }

    fn get_aggregate_meta(&self, name: &str) -> Option<Arc<AggregateUDF>> {
        self.state.aggregate_functions().get(name).cloned()
    }

    fn get_window_meta(&self, name: &str) -> Option<Arc<WindowUDF>> {
        self.state.window_functions().get(name).cloned()
    }

    fn get_variable_type(&self, _: &[String]) -> Option<DataType> {
        None
    }

    fn options(&self) -> &ConfigOptions {
        self.state.config_options()
    }

    fn udf_names(&self) -> Vec<String> {
        self.state.scalar_functions().keys().cloned().collect()
    }

    fn higher_order_function_names(&self) -> Vec<String> {
        self.state.higher_order_functions().keys().cloned().collect()
    }

    fn udaf_names(&self) -> Vec<String> {
        self.state.aggregate_functions().keys().cloned().collect()
    }

    fn udwf_names(&self) -> Vec<String> {
        self.state.window_functions().keys().cloned().collect()
    }
}
