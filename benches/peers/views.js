// The six histograms of workloads/histograms.toml, and what every peer must do with them.

/** @typedef {[number, number]} Range */
/** @typedef {{ name: string, step: number, domain: Range }} View */

/**
 * Sets a view's brush, or with null clears it, and returns once the other views are up to date.
 * @typedef {(view: View, range: Range | null) => Promise<void>} Brush
 */

/**
 * @typedef {object} Setting
 * @property {import('@duckdb/node-api').DuckDBConnection} db
 * @property {string} file The Parquet file, as a SQL literal.
 * @property {<T>(work: () => T | Promise<T>) => Promise<T>} untimed For conversions that only this runner needs.
 */

/** @type {View[]} */
export const VIEWS = [
  { name: 'distance', step: 200, domain: [0, 5000] },
  { name: 'arr_time', step: 1, domain: [0, 24] },
  { name: 'dep_time', step: 1, domain: [0, 24] },
  { name: 'dep_delay', step: 5, domain: [-20, 60] },
  { name: 'arr_delay', step: 5, domain: [-20, 60] },
  { name: 'air_time', step: 20, domain: [0, 500] },
];

/**
 * @param {Setting} setting
 * @returns {Promise<void>}
 */
export async function loadTable({ db, file }) {
  await db.run(`CREATE TABLE ontime AS SELECT ${VIEWS.map(view => view.name).join(', ')} FROM ${file}`);
}
