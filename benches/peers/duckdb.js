// DuckDB alone: a query for each view on every event.
import { VIEWS, loadTable } from './views.js';

/**
 * @param {import('./views.js').Setting} setting
 * @returns {Promise<import('./views.js').Brush>}
 */
export default async function start(setting) {
  await loadTable(setting);
  /** @type {Map<import('./views.js').View, string>} */
  const predicates = new Map();
  /** @type {(brushed: import('./views.js').View | null) => Promise<void>} */
  const refresh = async brushed => {
    for (const view of VIEWS.filter(view => view !== brushed)) {
      const where = [...predicates].filter(([other]) => other !== view).map(([, predicate]) => predicate);
      await setting.db.runAndReadAll(
        `SELECT floor(${view.name} / ${view.step}), count(*) FROM ontime WHERE ${where.join(' AND ') || 'true'} GROUP BY 1`,
      );
    }
  };
  await refresh(null);

  return (view, range) => {
    if (range) predicates.set(view, `${view.name} >= ${range[0]} AND ${view.name} < ${range[1]}`);
    else predicates.delete(view);
    return refresh(view);
  };
}
