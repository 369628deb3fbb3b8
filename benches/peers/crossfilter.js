// crossfilter2 over typed arrays. Reading the file is not charged to it.
import { createRequire } from 'node:module';
import { VIEWS } from './views.js';

/** @type {typeof import('crossfilter2')} */
const crossfilter = createRequire(import.meta.url)('crossfilter2');

/** crossfilter2 has no NULL, so a value below every axis stands in. */
const MISSING = -9999;

/**
 * @param {import('./views.js').Setting} setting
 * @returns {Promise<Float64Array[]>}
 */
async function readColumns({ db, file }) {
  const rows = Number((await db.runAndReadAll(`SELECT count(*) FROM ${file}`)).getRows()[0][0]);
  const columns = VIEWS.map(() => new Float64Array(rows));
  const result = await db.stream(`SELECT ${VIEWS.map(view => `coalesce(${view.name}, ${MISSING})::double`)} FROM ${file}`);
  for (let at = 0, chunk; (chunk = await result.fetchChunk())?.rowCount; at += chunk.rowCount) {
    for (const [index, column] of columns.entries()) column.set(/** @type {number[]} */ (chunk.getColumnValues(index)), at);
  }
  return columns;
}

/**
 * @param {import('./views.js').Setting} setting
 * @returns {Promise<import('./views.js').Brush>}
 */
export default async function start(setting) {
  const columns = await setting.untimed(() => readColumns(setting));
  const rows = crossfilter(Array.from(columns[0], (_, row) => row));
  const dimensions = columns.map(column => rows.dimension(row => column[row]));
  const groups = dimensions.map((dimension, index) => dimension.group(value => Math.floor(value / VIEWS[index].step)));
  groups.forEach(group => group.all());

  return async (view, range) => {
    const dimension = dimensions[VIEWS.indexOf(view)];
    if (range) dimension.filterRange(range);
    else dimension.filterAll();
    groups.forEach(group => group.all());
  };
}
