// What a database should hold, as plain maps. Keys and values are latin1 strings, which compare as their bytes do.

export const toBytes = (text) => Buffer.from(text, 'latin1');
export const toText = (bytes) => bytes?.toString('latin1');

export const MERGE_DELIMITER = ',';

export class FamilyModel {
  /** `order` is -1 for the reverse comparator. */
  constructor(order = 1, rows = []) {
    this.order = order;
    this.rows = new Map(rows);
  }

  clone() {
    return new FamilyModel(this.order, this.rows);
  }

  compare(a, b) {
    return a === b ? 0 : a < b ? -this.order : this.order;
  }

  /** A write is `{ type, key, value }`, where `type` names the table's method. */
  apply({ type, key, value }) {
    const { rows } = this;
    if (type === 'put') rows.set(key, value);
    else if (type === 'merge') rows.set(key, rows.has(key) ? rows.get(key) + MERGE_DELIMITER + value : value);
    else if (type === 'delete') rows.delete(key);
    else {
      const range = type === 'deleteRange' ? { gte: key, lt: value } : { prefix: key };
      for (const candidate of rows.keys()) if (this.#holds(range, candidate)) rows.delete(candidate);
    }
  }

  entries(range = {}) {
    const rows = [...this.rows].filter(([key]) => this.#holds(range, key)).sort(([a], [b]) => this.compare(a, b));
    return (range.reverse ? rows.reverse() : rows).slice(0, range.limit);
  }

  #holds({ gt, gte, lt, lte, prefix }, key) {
    return (
      (gt === undefined || this.compare(key, gt) > 0) &&
      (gte === undefined || this.compare(key, gte) >= 0) &&
      (lt === undefined || this.compare(key, lt) < 0) &&
      (lte === undefined || this.compare(key, lte) <= 0) &&
      (prefix === undefined || key.startsWith(prefix))
    );
  }
}

/** A copy of a map from family names to their models. */
export function cloneModels(models) {
  return new Map([...models].map(([name, model]) => [name, model.clone()]));
}

export function rowsOf(table, range) {
  return Array.from(table.entries(range), ([key, value]) => [toText(key), toText(value)]);
}
