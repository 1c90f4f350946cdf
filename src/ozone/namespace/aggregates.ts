// Aggregates are facts about a whole table that Ozone's format has no row for, such as the number of all buckets. Each
// is computed by one scan at its first use, and is then kept in memory and updated from the rows that have changed.

import type { ChangeLog } from './change-log.js';
import type { AggregateKind, PendingChanges, Row, RowSource, TableName } from './rows.js';

const NONE_PENDING: PendingChanges = new Map();

/** Keeps one aggregate in step with the stored rows, and with the pending rows of whichever batch asks for it. */
export class AggregateCache<Name extends TableName, Value> {
  readonly #kind: AggregateKind<Name, Value>;
  readonly #log: ChangeLog;
  #aggregate: InstanceType<AggregateKind<Name, Value>> | undefined;
  /** The pending rows that the aggregate includes. They are read again once they are not pending, whatever their fate. */
  readonly #included = new Map<string, unknown>();

  /** `log` must record the table's deletions too. */
  constructor(kind: AggregateKind<Name, Value>, log: ChangeLog) {
    this.#kind = kind;
    this.#log = log;
  }

  /** Returns the aggregate of the `stored` rows with `pending` laid over them. The next call modifies it. */
  get(stored: RowSource, pending = NONE_PENDING): Value {
    const { table } = this.#kind;
    let stale = this.#log.take();
    let aggregate = this.#aggregate;
    // If a read fails below, the next call starts afresh.
    this.#aggregate = undefined;
    if (!aggregate || !stale) {
      aggregate = new this.#kind();
      aggregate.update(stored.entries(table, { prefix: '' }));
      stale = new Set();
      this.#included.clear();
    }
    const changes: [string, Row<Name> | undefined][] = [];
    for (const key of this.#included.keys()) if (!pending.has(key)) stale.add(key);
    for (const key of stale) {
      this.#included.delete(key);
      if (!pending.has(key)) changes.push([key, stored.get(table, key)]);
    }
    for (const [key, change] of pending) {
      if (this.#included.get(key) === change) continue;
      this.#included.set(key, change);
      changes.push([key, change.row as Row<Name> | undefined]);
    }
    aggregate.update(changes);
    this.#aggregate = aggregate;
    return aggregate;
  }
}
