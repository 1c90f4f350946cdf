// A snapshot owns the rows that waited to be purged when it was made. This moves them on.
//
// A row that goes back to the live database may be purged at once, and must then never arrive again, or its usage
// would be released twice. So the batch that receives a page also notes it in `metaTable`, and the note goes only once
// the page is durably out of the snapshot. A move to another snapshot needs no note: it can be repeated.
import { isDeepStrictEqual } from 'node:util';
import type { Pipeline } from '../namespace/pipeline.js';
import type { Row, View } from '../namespace/rows.js';
import type { SnapshotInfo } from '../protocol/metadata.js';
import type { BucketRows } from './bucket-rows.js';
import { idOf, snapshotsUnder } from './chain.js';
import type { SnapshotStore } from './store.js';

export const PENDING_TABLES = ['deletedTable', 'deletedDirectoryTable', 'snapshotRenamedTable'] as const;
export type PendingTable = (typeof PENDING_TABLES)[number];
export type Page<Table extends PendingTable> = readonly (readonly [string, Row<Table>])[];

const NOTE_ROW = '#SNAPSHOTHANDOVER';
const PAGE_SIZE = 5000;

interface Note {
  readonly id: string;
  readonly table: PendingTable;
  readonly keys: readonly string[];
}

export const prefixIn = (table: PendingTable, bucket: BucketRows): string =>
  table === 'deletedDirectoryTable' ? bucket.byId : bucket.byName;

export class PendingRows {
  readonly #pipeline: Pipeline;
  readonly #store: SnapshotStore;

  constructor(pipeline: Pipeline, store: SnapshotStore) {
    this.#pipeline = pipeline;
    this.#store = store;
  }

  async *pages<Table extends PendingTable>(owner: SnapshotInfo, table: Table): AsyncGenerator<Page<Table>> {
    for (let gt: string | undefined; ; ) {
      const page = await this.#store.read([owner], ({ db, bucket }) => [
        ...db.tables[table].entries({ prefix: prefixIn(table, bucket), gt, limit: PAGE_SIZE }),
      ]);
      if (page.length === 0) return;
      yield page as Page<Table>;
      gt = page.at(-1)?.[0] as string;
    }
  }

  toSnapshot<Table extends PendingTable>(heir: SnapshotInfo, table: Table, page: Page<Table>): Promise<void> {
    return this.#store.change(heir, (db) => {
      const rows = db.tables[table];
      const batch = rows.batch();
      for (const [key, row] of page) batch.put(key, combined(table, row, rows.get(key)) as never);
      return batch.commit({ sync: true });
    });
  }

  /** It does nothing, and resolves to false, unless `isWanted` holds in the transaction. */
  async toLive<Table extends PendingTable>(
    owner: SnapshotInfo,
    table: Table,
    page: Page<Table>,
    isWanted: (rows: View) => boolean = () => true,
  ): Promise<boolean> {
    if (page.length === 0) return true;
    const note: Note = { id: idOf(owner), table, keys: page.map(([key]) => key) };
    const isMoved = await this.#pipeline.transact(({ rows }) => {
      if (!isWanted(rows)) return false;
      for (const [key, row] of page) rows.put(table, key, combined(table, row, rows.get(table, key)));
      rows.put('metaTable', NOTE_ROW, JSON.stringify(note));
      return true;
    });
    await this.finishMove();
    return isMoved;
  }

  /** Takes the page that the live database has received, if there is one, out of its snapshot. */
  async finishMove(): Promise<void> {
    if (!this.#pipeline.rows.has('metaTable', NOTE_ROW)) return;
    const { text, snapshots } = await this.#pipeline.transact(
      ({ rows }) => ({ text: rows.get('metaTable', NOTE_ROW), snapshots: snapshotsUnder(rows, '/') }),
      { sync: true },
    );
    const { id, table, keys } = JSON.parse(text as string) as Note;
    const owner = snapshots.find((info) => idOf(info) === id);
    // There is one note for all buckets, so a snapshot that is lost must not keep it.
    if (owner && (await this.#store.directories.exists(id))) {
      await this.#store.change(owner, (db) => {
        const batch = db.columnFamily(table).batch();
        for (const key of keys) batch.delete(key);
        return batch.commit({ sync: true });
      });
    }
    await this.#pipeline.transact(({ rows }) => rows.delete('metaTable', NOTE_ROW), { sync: true });
  }
}

/** Deleted versions add up. Of two names before a rename, the one that is passed on is the earlier. */
function combined<Table extends PendingTable>(table: Table, passed: Row<Table>, own: unknown): Row<Table> {
  if (table !== 'deletedTable' || !own) return passed;
  const { keyInfo } = passed as Row<'deletedTable'>;
  const others = (own as Row<'deletedTable'>).keyInfo.filter((it) => !keyInfo.some((as) => isDeepStrictEqual(it, as)));
  return { ...(passed as object), keyInfo: [...others, ...keyInfo] } as Row<Table>;
}
