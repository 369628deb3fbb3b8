// Loads a CSV file into DuckDB, and prints its rows and the time taken: node load.js FILE
import { performance } from 'node:perf_hooks';
import process from 'node:process';
import { DuckDBInstance } from '@duckdb/node-api';

const db = await (await DuckDBInstance.create(':memory:')).connect();
const start = performance.now();
await db.run('CREATE TABLE t AS SELECT * FROM read_csv($1)', [String(process.argv[2])]);
const seconds = (performance.now() - start) / 1000;
const rows = Number((await db.runAndReadAll('SELECT count(*) FROM t')).getRows()[0]?.[0]);
process.stdout.write(`${JSON.stringify({ rows, seconds })}\n`);
