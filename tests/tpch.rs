//! TPC-H: lineage changes no result, and traces equal SQL written for the purpose.

use provis::Session;
use provis_benches::tpch;

use crate::support::plain::Plain;
use crate::support::rows;

/// For each query: the tables that its rows come from, and which rows of them make its first row, `one`.
const BEHIND: [(&str, &str); 22] = [
    (
        "lineitem",
        "l_shipdate <= date '1998-09-02' AND lineitem.l_returnflag = one.l_returnflag AND lineitem.l_linestatus = one.l_linestatus",
    ),
    (
        "part, supplier, partsupp, nation, region",
        "part.p_partkey = one.p_partkey AND supplier.s_name = one.s_name AND ps_partkey = part.p_partkey AND ps_suppkey = s_suppkey AND s_nationkey = n_nationkey AND n_regionkey = r_regionkey",
    ),
    (
        "lineitem, orders, customer",
        "lineitem.l_orderkey = one.l_orderkey AND l_shipdate > date '1995-03-15' AND o_orderkey = lineitem.l_orderkey AND c_custkey = o_custkey",
    ),
    (
        "orders",
        "orders.o_orderpriority = one.o_orderpriority AND o_orderdate BETWEEN date '1993-07-01' AND date '1993-09-30' AND o_orderkey IN (SELECT l_orderkey FROM lineitem WHERE l_commitdate < l_receiptdate)",
    ),
    (
        "nation, region, customer, orders, lineitem, supplier",
        "nation.n_name = one.n_name AND r_regionkey = n_regionkey AND c_nationkey = n_nationkey AND o_custkey = c_custkey AND l_orderkey = o_orderkey AND s_suppkey = l_suppkey AND s_nationkey = n_nationkey AND date_part('year', o_orderdate) = 1994",
    ),
    ("lineitem", "date_part('year', l_shipdate) = 1994 AND round(l_discount * 100) IN (5, 6, 7) AND l_quantity < 24"),
    (
        "nation, supplier, lineitem, orders, customer",
        "n_name IN (supp_nation, cust_nation) AND s_nationkey = 6 AND l_suppkey = s_suppkey AND o_orderkey = l_orderkey AND c_custkey = o_custkey AND c_nationkey = 7 AND date_part('year', l_shipdate) = l_year",
    ),
    (
        "orders, lineitem, part, supplier, customer",
        "date_part('year', o_orderdate) = o_year AND l_orderkey = o_orderkey AND p_partkey = l_partkey AND p_type = 'ECONOMY ANODIZED STEEL' AND s_suppkey = l_suppkey AND c_custkey = o_custkey AND c_nationkey IN (SELECT n_nationkey FROM nation WHERE n_regionkey = 1)",
    ),
    (
        "nation, supplier, lineitem, part, partsupp, orders",
        "n_name = one.nation AND s_nationkey = n_nationkey AND l_suppkey = s_suppkey AND p_partkey = l_partkey AND strpos(p_name, 'green') > 0 AND ps_partkey = p_partkey AND ps_suppkey = s_suppkey AND o_orderkey = l_orderkey AND date_part('year', o_orderdate) = o_year",
    ),
    (
        "customer, orders, lineitem, nation",
        "customer.c_custkey = one.c_custkey AND o_custkey = customer.c_custkey AND o_orderdate BETWEEN date '1993-10-01' AND date '1993-12-31' AND l_orderkey = o_orderkey AND l_returnflag = 'R' AND n_nationkey = c_nationkey",
    ),
    (
        "partsupp, supplier, nation",
        "partsupp.ps_partkey = one.ps_partkey AND s_suppkey = ps_suppkey AND n_nationkey = s_nationkey AND n_name = 'GERMANY'",
    ),
    (
        "lineitem, orders",
        "lineitem.l_shipmode = one.l_shipmode AND l_shipdate < l_commitdate AND l_commitdate < l_receiptdate AND date_part('year', l_receiptdate) = 1994 AND o_orderkey = l_orderkey",
    ),
    (
        "customer",
        "c_count = 0 AND c_custkey NOT IN (SELECT o_custkey FROM orders WHERE o_comment NOT LIKE '%special%requests%')",
    ),
    ("lineitem, part", "l_shipdate BETWEEN date '1995-09-01' AND date '1995-09-30' AND p_partkey = l_partkey"),
    (
        "supplier, lineitem",
        "supplier.s_suppkey = one.s_suppkey AND l_suppkey = supplier.s_suppkey AND l_shipdate BETWEEN date '1996-01-01' AND date '1996-03-31'",
    ),
    (
        "part, partsupp",
        "part.p_brand = one.p_brand AND part.p_type = one.p_type AND part.p_size = one.p_size AND ps_partkey = p_partkey AND ps_suppkey IN (SELECT s_suppkey FROM supplier WHERE s_comment NOT LIKE '%Customer%Complaints%')",
    ),
    (
        "part, lineitem, (SELECT l_partkey AS k, avg(l_quantity) / 5 AS small FROM lineitem GROUP BY 1)",
        "p_brand = 'Brand#23' AND p_container = 'MED BOX' AND l_partkey = p_partkey AND k = p_partkey AND l_quantity < small",
    ),
    (
        "orders, lineitem, customer",
        "orders.o_orderkey = one.o_orderkey AND l_orderkey = orders.o_orderkey AND customer.c_custkey = o_custkey",
    ),
    (
        "lineitem, part, (VALUES ('Brand#12', 'SM (CASE|BOX|PACK|PKG)', 1, 5), ('Brand#23', 'MED (BAG|BOX|PKG|PACK)', 10, 10), ('Brand#34', 'LG (CASE|BOX|PACK|PKG)', 20, 15))",
        "p_partkey = l_partkey AND p_brand = column1 AND p_container ~ column2 AND l_quantity - column3 BETWEEN 0 AND 10 AND p_size <= column4 AND l_shipmode = 'AIR' AND l_shipinstruct = 'DELIVER IN PERSON'",
    ),
    ("supplier, nation", "supplier.s_name = one.s_name AND n_nationkey = s_nationkey"),
    (
        "supplier, nation, lineitem, orders, (SELECT l_orderkey AS k FROM lineitem GROUP BY 1 HAVING count(DISTINCT l_suppkey) > 1 AND count(DISTINCT CASE WHEN l_receiptdate > l_commitdate THEN l_suppkey END) = 1)",
        "supplier.s_name = one.s_name AND n_nationkey = s_nationkey AND l_suppkey = s_suppkey AND l_receiptdate > l_commitdate AND o_orderkey = l_orderkey AND o_orderstatus = 'F' AND k = o_orderkey",
    ),
    (
        "customer",
        "starts_with(c_phone, cntrycode) AND c_custkey NOT IN (SELECT o_custkey FROM orders) AND c_acctbal > (SELECT avg(c_acctbal) FROM customer WHERE c_acctbal > 0 AND c_phone ~ '^(13|31|23|29|30|18|17)')",
    ),
];

const KEYS: [&str; 8] = [
    "r_regionkey",
    "n_nationkey",
    "s_suppkey",
    "c_custkey",
    "p_partkey",
    "ps_partkey, ps_suppkey",
    "o_orderkey",
    "l_orderkey, l_linenumber",
];

#[test]
fn all_queries_keep_their_results_and_trace_to_the_right_rows() {
    let (folder, plain, mut session) = (tempfile::tempdir().unwrap(), Plain::new(), Session::new().unwrap());
    // The least scale at which every query has rows behind it.
    tpch::write_tables(folder.path(), 0.02, 1 << 20).unwrap();
    for table in tpch::TABLES {
        plain.set_csv(table, &tpch::path(folder.path(), table));
        session.add_table(table, [plain.batch(&format!("SELECT * FROM {table}"))]).unwrap();
    }

    for (query, (from, condition)) in tpch::queries().zip(BEHIND) {
        let context = format!("query {}", query.number);
        if let Some(setup) = &query.setup {
            plain.batch(setup);
            session.sql(setup).unwrap();
        }
        let result = session
            .sql(&format!("CREATE OR REPLACE VIEW q AS {}; SELECT * FROM q", query.sql))
            .unwrap_or_else(|error| panic!("{context}: {error}"));
        rows::assert_same(rows::of(&result), plain.rows(&query.sql), &context);

        plain.set(
            "one",
            &session.sql("CREATE OR REPLACE VIEW one AS SELECT * FROM q LIMIT 1; SELECT * FROM one").unwrap(),
        );
        let traced: Vec<_> = tpch::TABLES
            .into_iter()
            .zip(KEYS)
            .filter(|(table, _)| from.split(", ").any(|read| read == *table))
            .collect();
        let qualified =
            |(table, keys): &(&str, &str)| format!("{table}.{}", keys.replace(", ", &format!(", {table}.")));
        let keys = traced.iter().map(qualified).collect::<Vec<_>>().join(", ");
        plain.set("behind", &plain.batch(&format!("SELECT {keys} FROM one, {from} WHERE {condition}")));
        for (table, keys) in traced {
            let actual = rows::of(&session.sql(&format!("SELECT {keys} FROM backward_trace(one, {table})")).unwrap());
            assert!(!actual.is_empty(), "{context} has no rows of {table} behind it");
            rows::assert_same(
                actual,
                plain.rows(&format!("SELECT DISTINCT {keys} FROM behind")),
                &format!("{context}, {table}"),
            );
        }
        // Tables that only a subquery reads contribute nothing. Query 8's two roles of nation are not listed above.
        for table in
            tpch::TABLES.into_iter().filter(|table| query.number != 8 && !from.split(", ").any(|read| read == *table))
        {
            assert_eq!(session.backward_trace("one", &[0], table).unwrap(), [0_u64; 0], "{context}, {table}");
        }
    }
}
