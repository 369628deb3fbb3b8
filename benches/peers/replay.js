// Replays a script of brushes on one peer, and prints a report in the shape of `provis bench --format json`.
// usage: node replay.js mosaic|duckdb|crossfilter TABLE.parquet SCRIPT.jsonl [MOST_EVENTS]
import { readFileSync } from 'node:fs';
import { performance } from 'node:perf_hooks';
import process from 'node:process';
import { DuckDBInstance } from '@duckdb/node-api';
import { VIEWS } from './views.js';

const [peer, table, script, limit] = process.argv.slice(2);

/**
 * @param {string} line
 * @param {number} index
 * @returns {{ view: import('./views.js').View, range: import('./views.js').Range | null }}
 */
function parse(line, index) {
  const event = JSON.parse(line);
  const view = VIEWS.find(view => view.name === event.view);
  if (view && event.do === 'clear') return { view, range: null };
  if (view && event.do === 'brush' && event.x && !event.add) return { view, range: [Math.min(...event.x), Math.max(...event.x)] };
  throw new Error(`${script}:${index + 1}: the peers can only brush or clear one of the six histograms`);
}

let uncharged = 0;

/** @type {import('./views.js').Setting['untimed']} */
async function untimed(work) {
  const start = performance.now();
  const outcome = await work();
  uncharged += performance.now() - start;
  return outcome;
}

/** @type {() => number} */
const clock = () => performance.now() - uncharged;

/**
 * @param {number[]} times
 * @returns {Record<string, number | undefined>}
 */
function spread(times) {
  const sorted = times.toSorted((a, b) => a - b);
  return { p50: sorted[Math.floor(0.5 * sorted.length)], p99: sorted[Math.floor(0.99 * sorted.length)], max: sorted.at(-1) };
}

const events = readFileSync(script, 'utf8').trim().split('\n').slice(0, limit ? Number(limit) : undefined).map(parse);
const db = await (await DuckDBInstance.create(':memory:')).connect();
const { default: start } = await import(`./${peer}.js`);

const opened = clock();
/** @type {import('./views.js').Brush} */
const brush = await start({ db, file: `'${table.replaceAll("'", "''")}'`, untimed });
const ready = clock();

/** @type {{ first: number[], drag: number[], other: number[] }} */
const times = { first: [], drag: [], other: [] };
let touched = null;
for (const { view, range } of events) {
  const received = clock();
  await brush(view, range);
  (range ? (view === touched ? times.drag : times.first) : times.other).push(clock() - received);
  touched = range ? view : touched;
}

const report = {
  cold_start_ms: ready - opened,
  total_ms: limit ? null : Object.values(times).flat().reduce((sum, time) => sum + time),
  latency_ms: { first: spread(times.first), drag: spread(times.drag) },
  bytes: { peak: process.resourceUsage().maxRSS * 1024 },
};
process.stdout.write(`${JSON.stringify(report)}\n`);
