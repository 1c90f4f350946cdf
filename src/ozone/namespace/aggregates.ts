// Aggregates are facts about a whole table that Ozone's format has no row for, such as the number of all buckets. Each
// is computed by one scan at its first use, and is then kept in memory and updated from the rows that have changed.

import type { ChangeLog } from './change-log.js';
import type { AggregateKind, Row, RowSource, TableName } from './rows.js';

/** One batch's view of a table. */
export interface Pending {
  /** Reads the stored rows with the batch's rows laid over them. */
  readonly rows: RowSource;
  /** Every key that the batch has written or rolled back. The list only grows, and may hold a key many times. */
  readonly keys: readonly string[];
}

/** Keeps one aggregate in step with the stored rows, and with the pending rows of whichever batch asks for it. */
export class AggregateCache<Name extends TableName, Value> {
  readonly #kind: AggregateKind<Name, Value>;
  readonly #log: ChangeLog;
  #aggregate: InstanceType<AggregateKind<Name, Value>> | undefined;
  /** The keys of the batch that last asked. The aggregate includes that batch's rows for the first `#included` of them. */
  #pendingKeys: readonly string[] | undefined;
  #included = 0;

  /** `log` must record the table's deletions too. */
  constructor(kind: AggregateKind<Name, Value>, log: ChangeLog) {
    this.#kind = kind;
    this.#log = log;
  }

  /** Returns the aggregate of the `stored` rows, or of a batch's view of them. The next call modifies it. */
  get(stored: RowSource, pending?: Pending): Value {
    const { table } = this.#kind;
    let stale = this.#log.take();
    let aggregate = this.#aggregate;
    // If a read fails below, the next call starts afresh.
    this.#aggregate = undefined;
    if (!aggregate || !stale) {
      aggregate = new this.#kind();
      aggregate.update(stored.entries(table, { prefix: '' }));
      stale = new Set();
      this.#included = 0;
    }
    if (this.#pendingKeys !== pending?.keys) {
      // The earlier batch may have failed, so its rows are read again.
      for (const key of this.#pendingKeys ?? []) stale.add(key);
      this.#pendingKeys = pending?.keys;
      this.#included = 0;
    }
    for (const key of pending?.keys.slice(this.#included) ?? []) stale.add(key);
    this.#included = pending?.keys.length ?? 0;
    const rows = pending?.rows ?? stored;
    aggregate.update(Array.from(stale, (key): [string, Row<Name> | undefined] => [key, rows.get(table, key)]));
    this.#aggregate = aggregate;
    return aggregate;
  }
}
