// Counts the work that the namespace does, in terms that do not depend on the machine.
import { vi } from 'vitest';
import { StoredRows } from '#dist/ozone/namespace/stored-rows.js';

export const range = (count, make) => Array.from({ length: count }, (_, at) => make(at));
export const named = (at) => `n${String(at).padStart(4, '0')}`;

/** Resolves to the number of scans of `table` that `work` starts, and the number of its rows that it reads. */
export async function readsOf(table, work) {
  const counts = { scans: 0, rows: 0 };
  const { entries, get } = StoredRows.prototype;
  const spies = [
    vi.spyOn(StoredRows.prototype, 'entries').mockImplementation(function* (name, range) {
      if (name === table) counts.scans++;
      for (const entry of entries.call(this, name, range)) {
        if (name === table) counts.rows++;
        yield entry;
      }
    }),
    vi.spyOn(StoredRows.prototype, 'get').mockImplementation(function (name, key) {
      if (name === table) counts.rows++;
      return get.call(this, name, key);
    }),
  ];
  try {
    await work();
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
  return counts;
}
