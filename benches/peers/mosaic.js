// Mosaic's coordinator, with its pre-aggregation, over a native DuckDB in the same process.
import { float64, tableFromArrays, tableToIPC } from '@uwdata/flechette';
import { Coordinator, Selection, clauseInterval, makeClient } from '@uwdata/mosaic-core';
import { Query, count, sql } from '@uwdata/mosaic-sql';
import { VIEWS, loadTable } from './views.js';

/** Each axis is as wide as in the study that recorded people brushing. */
const PIXELS = 350;

/**
 * @param {import('@duckdb/node-api').DuckDBResultReader} reader
 * @returns {Uint8Array | null}
 */
function toArrow(reader) {
  const columns = Object.entries(reader.getColumnsObject());
  const arrays = columns.map(([name, values]) => [name, values.map(value => (value === null ? null : Number(value)))]);
  const types = Object.fromEntries(columns.map(([name]) => [name, float64()]));
  return tableToIPC(tableFromArrays(Object.fromEntries(arrays), { types }), {});
}

/**
 * @param {import('./views.js').Setting} setting
 * @returns {Promise<import('./views.js').Brush>}
 */
export default async function start(setting) {
  await loadTable(setting);
  /** @type {(request: { type?: string, sql: string }) => Promise<unknown>} */
  const run = async ({ type, sql }) => {
    if (type === 'exec') return void (await setting.db.run(sql));
    const reader = await setting.db.runAndReadAll(sql);
    return setting.untimed(() => toArrow(reader));
  };
  /** @type {Promise<any>} */
  let queue = Promise.resolve();
  const coordinator = new Coordinator({ query: request => (queue = queue.then(() => run(request))) }, { logger: null });
  const selection = Selection.crossfilter();
  const clients = VIEWS.map(({ name, step }) =>
    makeClient({
      coordinator,
      selection,
      query: filter =>
        Query.from('ontime')
          .select({ x: sql`floor(${name} / ${step}) * ${step}`, n: count() })
          .where(filter)
          .groupby('x'),
      queryError: error => {
        throw error;
      },
    }),
  );
  await Promise.all(clients.map(client => client.pending));

  return async (view, range) => {
    const source = clients[VIEWS.indexOf(view)];
    selection.update(clauseInterval(view.name, range, { source, scale: { type: 'linear', domain: view.domain, range: [0, PIXELS] } }));
    await selection.pending('value');
  };
}
