import { rowsOf } from '../../support/model/model.js';

/** All that a reader can see of a stored sample, as JSON holds it. */
export function describeSample(db) {
  const families = db
    .columnFamilyNames()
    .map((name) => [name, rowsOf(db.columnFamily(name)).map((row) => row.join('='))]);
  return { sequence: db.stats().sequence, families: Object.fromEntries(families) };
}
