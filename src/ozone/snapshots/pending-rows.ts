// Moves pending rows between snapshots and the live database. A bucket's pending rows are those in `deletedTable`,
// `deletedDirectoryTable` and `snapshotRenamedTable`. A new snapshot takes them over, and the cleaner moves them on.
//
// A move spans two databases, so it cannot be atomic. A row that returns to the live database may be purged at once,
// and must then never arrive again, or its usage would be subtracted twice. Each page is therefore moved in three
// steps:
//
// 1. One batch writes the rows to the live database, with a handover record in `metaTable` that lists their keys.
// 2. Once that batch is synced, the rows are deleted from the snapshot, with a sync.
// 3. The handover record is deleted.
//
// After a crash, `finishHandover` finds the record and repeats steps 2 and 3. A move to another snapshot needs no
// record, because repeating it does no harm.

import { isDeepStrictEqual } from 'node:util';
import type { Pipeline } from '../namespace/pipeline.js';
import type { Row, RowSource } from '../namespace/rows.js';
import type { SnapshotInfo } from '../protocol/metadata.js';
import type { BucketRows } from './bucket-rows.js';
import { hasSnapshot, snapshotById } from './chain.js';
import { idOf } from './snapshot-rows.js';
import type { SnapshotStore, SnapshotWriter } from './store.js';

export const PENDING_TABLES = ['deletedTable', 'deletedDirectoryTable', 'snapshotRenamedTable'] as const;
export type PendingTable = (typeof PENDING_TABLES)[number];
export type Page<Table extends PendingTable> = readonly (readonly [string, Row<Table>])[];

const HANDOVER_ROW = '#SNAPSHOTHANDOVER';
const PAGE_SIZE = 5000;

/** The handover record, stored as JSON. It names the rows that are yet to be deleted from the snapshot `id`. */
interface Handover {
  readonly id: string;
  readonly table: PendingTable;
  readonly keys: readonly string[];
}

export const prefixIn = (table: PendingTable, bucket: BucketRows): string =>
  table === 'deletedDirectoryTable' ? bucket.byId : bucket.byName;

export class PendingRows {
  readonly #pipeline: Pipeline;
  readonly #store: SnapshotStore;
  /** The snapshot that `toSnapshot` last wrote to. It stays open, because each opening would leave it one more SST. */
  #receiver: { readonly id: string; readonly writer: SnapshotWriter } | undefined;

  constructor(pipeline: Pipeline, store: SnapshotStore) {
    this.#pipeline = pipeline;
    this.#store = store;
  }

  async *pages<Table extends PendingTable>(owner: SnapshotInfo, table: Table): AsyncGenerator<Page<Table>> {
    if (this.#receiver?.id === idOf(owner)) await this.closeReceiver();
    for (let gt: string | undefined; ; ) {
      const page = await this.#store.read([owner], ({ db, bucket }) => [
        ...db.tables[table].entries({ prefix: prefixIn(table, bucket), gt, limit: PAGE_SIZE }),
      ]);
      if (page.length === 0) return;
      yield page as Page<Table>;
      gt = page.at(-1)?.[0] as string;
    }
  }

  /** Copies a page of rows into another snapshot's database, durably. Call `closeReceiver` after the last page. */
  async toSnapshot<Table extends PendingTable>(
    successor: SnapshotInfo,
    table: Table,
    page: Page<Table>,
  ): Promise<void> {
    if (this.#receiver?.id !== idOf(successor)) await this.closeReceiver();
    this.#receiver ??= { id: idOf(successor), writer: await this.#store.openWriter(successor) };
    const rows = this.#receiver.writer.db.tables[table];
    const batch = rows.batch();
    for (const [key, row] of page) batch.put(key, combined(table, row, rows.get(key)) as never);
    await batch.commit({ sync: true });
  }

  async closeReceiver(): Promise<void> {
    const writer = this.#receiver?.writer;
    this.#receiver = undefined;
    await writer?.close();
  }

  /**
   * Moves a page of rows to the live database. If `isWanted` is false in the transaction, it only resolves to false.
   */
  async toLive<Table extends PendingTable>(
    owner: SnapshotInfo,
    table: Table,
    page: Page<Table>,
    isWanted: (rows: RowSource) => boolean = () => true,
  ): Promise<boolean> {
    if (page.length === 0) return true;
    const handover: Handover = { id: idOf(owner), table, keys: page.map(([key]) => key) };
    const isMoved = await this.#pipeline.transact(({ rows }) => {
      if (!isWanted(rows)) return false;
      for (const [key, row] of page) rows.put(table, key, combined(table, row, rows.get(table, key)));
      rows.put('metaTable', HANDOVER_ROW, JSON.stringify(handover));
      return true;
    });
    await this.finishHandover();
    return isMoved;
  }

  /** If there is a handover record, deletes the rows that it lists from their snapshot, and then the record. */
  async finishHandover(): Promise<void> {
    if (!this.#pipeline.rows.has('metaTable', HANDOVER_ROW)) return;
    const { id, table, keys, owner } = await this.#pipeline.transact(
      ({ rows }) => {
        const record = JSON.parse(rows.get('metaTable', HANDOVER_ROW) as string) as Handover;
        return { ...record, owner: hasSnapshot(rows, record.id) && snapshotById(rows, record.id) };
      },
      { sync: true },
    );
    // All buckets share the one record, so it must be cleared even if its snapshot's directory is lost.
    if (owner && (await this.#store.directories.exists(id))) {
      await this.#store.change(owner, (db) => {
        const batch = db.columnFamily(table).batch();
        for (const key of keys) batch.delete(key);
        return batch.commit({ sync: true });
      });
    }
    await this.#pipeline.transact(({ rows }) => rows.delete('metaTable', HANDOVER_ROW), { sync: true });
  }
}

/**
 * Merges a row that is handed over with the receiver's own row of that key. The versions of a deleted key are united.
 * Of two rename records, the one handed over wins, because it holds the earlier name.
 */
function combined<Table extends PendingTable>(table: Table, passed: Row<Table>, own: unknown): Row<Table> {
  if (table !== 'deletedTable' || !own) return passed;
  const { keyInfo } = passed as Row<'deletedTable'>;
  const others = (own as Row<'deletedTable'>).keyInfo.filter((it) => !keyInfo.some((as) => isDeepStrictEqual(it, as)));
  return { ...(passed as object), keyInfo: [...others, ...keyInfo] } as Row<Table>;
}
