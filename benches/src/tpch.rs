//! TPC-H's tables as CSV files, and its queries with the parameters that the official answers are for.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use tpchgen::csv::*;
use tpchgen::distribution::Distributions;
use tpchgen::generators::*;
use tpchgen::text::TextPool;

pub const TABLES: [&str; 8] = ["region", "nation", "supplier", "customer", "part", "partsupp", "orders", "lineitem"];

/// The size of the text pool that the official answers assume.
pub const OFFICIAL_TEXT: i32 = 300 << 20;

const PARAMETERS: [&str; 22] = [
    "90",
    "15|BRASS|EUROPE",
    "BUILDING|1995-03-15",
    "1993-07-01",
    "ASIA|1994-01-01",
    "1994-01-01|0.06|24",
    "FRANCE|GERMANY",
    "BRAZIL|AMERICA|ECONOMY ANODIZED STEEL",
    "green",
    "1993-10-01",
    "GERMANY|0.0001",
    "MAIL|SHIP|1994-01-01",
    "special|requests",
    "1995-09-01",
    "1996-01-01",
    "Brand#45|MEDIUM POLISHED|49|14|23|45|19|3|36|9",
    "Brand#23|MED BOX",
    "300",
    "Brand#12|Brand#23|Brand#34|1|10|20",
    "forest|1994-01-01|CANADA",
    "SAUDI ARABIA",
    "13|31|23|29|30|18|17",
];

pub fn path(folder: &Path, table: &str) -> PathBuf {
    folder.join(format!("{table}.csv"))
}

pub fn write_tables(folder: &Path, scale: f64, text_bytes: i32) -> std::io::Result<()> {
    fn write(
        path: PathBuf,
        header: &str,
        mut rows: impl Iterator<Item = impl std::fmt::Display>,
    ) -> std::io::Result<()> {
        let draft = path.with_extension("part");
        let mut out = BufWriter::new(File::create(&draft)?);
        writeln!(out, "{header}")?;
        rows.try_for_each(|row| writeln!(out, "{row}"))?;
        out.flush().and_then(|()| std::fs::rename(draft, path))
    }
    let words = Distributions::static_default();
    let text = &TextPool::new(text_bytes, words);
    macro_rules! table {
        ($name:literal, $csv:ident, $rows:expr) => {
            write(path(folder, $name), $csv::header(), $rows.iter().map($csv::new))?
        };
    }
    table!("region", RegionCsv, RegionGenerator::new_with_distributions_and_text_pool(words, text));
    table!("nation", NationCsv, NationGenerator::new_with_distributions_and_text_pool(words, text));
    table!("supplier", SupplierCsv, SupplierGenerator::new_with_distributions_and_text_pool(scale, 1, 1, words, text));
    table!("customer", CustomerCsv, CustomerGenerator::new_with_distributions_and_text_pool(scale, 1, 1, words, text));
    table!("part", PartCsv, PartGenerator::new_with_distributions_and_text_pool(scale, 1, 1, words, text));
    table!("partsupp", PartSuppCsv, PartSuppGenerator::new_with_text_pool(scale, 1, 1, text));
    table!("orders", OrderCsv, OrderGenerator::new_with_distributions_and_text_pool(scale, 1, 1, words, text));
    table!("lineitem", LineItemCsv, LineItemGenerator::new_with_distributions_and_text_pool(scale, 1, 1, words, text));
    Ok(())
}

pub struct Query {
    pub number: usize,
    /// A statement that must run first.
    pub setup: Option<String>,
    pub sql: String,
}

/// All 22, with the specification's row limits.
pub fn queries() -> impl Iterator<Item = Query> {
    (1..).zip(PARAMETERS).filter_map(|(number, parameters)| {
        // Money is held as reals, in which 0.06 + 0.01 falls short of 0.07.
        let template =
            tpchgen::q_and_a::queries::query(number as i32)?.replace(":2 - 0.01 and :2 + 0.01", "0.05 and 0.07");
        let mut text =
            template.replace(" day (3)", " day").replace(":s", "").replace("create view", "create or replace view");
        for (at, value) in parameters.split('|').enumerate().collect::<Vec<_>>().into_iter().rev() {
            text = text.replace(&format!(":{}", at + 1), value);
        }
        let mut statements = text.split(';').map(|statement| statement.trim().to_owned());
        let setup = (number == 15).then(|| statements.next()).flatten();
        let limit = match number {
            3 => " limit 10",
            10 => " limit 20",
            2 | 18 | 21 => " limit 100",
            _ => "",
        };
        Some(Query { number, setup, sql: statements.next()? + limit })
    })
}

/// The official answer at scale factor 1, a row of fields on each line.
pub fn answer(number: usize) -> Vec<Vec<&'static str>> {
    let lines = tpchgen::q_and_a::answers_sf1::answer(number as i32).unwrap_or_default().trim().lines().skip(1);
    lines.map(|line| line.split('|').map(str::trim).collect()).collect()
}
