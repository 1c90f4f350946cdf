// Recon's follower, which keeps Recon's tables in step with om.db.
//
// To catch up, it reads om.db's WAL from its stored position, and collects the latest value of each changed row. For
// each row it subtracts the old share from Recon's totals and adds the new one (see sources.ts). If the WAL cannot say
// what changed, because it has expired, holds something other than puts and deletes, or belongs to another history, the
// follower rebuilds: it empties the tables and adds every row of a snapshot of om.db.
//
// Invariants:
// 1. If a position is stored, the tables describe om.db exactly as of that position. Each batch of changes also holds
//    the new position, so every change counts once, even after a crash.
// 2. A rebuild deletes the position first and stores it last, so an interrupted rebuild starts again.

import { ShaleError } from '../../index.js';
import { reasonOf } from '../util/checks.js';
import { Aggregator, store } from './aggregator.js';
import { isWalGone, OmWalReader, type Position } from './om-wal-reader.js';
import { FOLLOWED, type Followed, type FollowerDatabase, type OmDatabase, Share, shareOf } from './sources.js';

const POSITION = '#POSITION';
const ROWS_PER_BATCH = 4096;
/** The tables of Recon's database that are not derived from om.db. A rebuild leaves them alone. */
const NOT_DERIVED = ['replica_history', 'replica_history_v2'];

/** The new values of changed rows of om.db, by table and key. A deleted row's value is undefined. */
type Changes = Map<Followed, Map<string, Buffer | undefined>>;

const noChanges = (): Changes => new Map(FOLLOWED.map((table) => [table, new Map()]));

/** Follows one om.db. The caller must not let calls overlap. */
export class Follower {
  readonly #om: OmDatabase;
  readonly #db: FollowerDatabase;
  /** The reader of om.db's WAL. Between calls, it stands at the stored position. */
  #wal: OmWalReader | undefined;

  constructor(om: OmDatabase, db: FollowerDatabase) {
    this.#om = om;
    this.#db = db;
  }

  /** Brings the tables up to date, and resolves to whether that took a rebuild. */
  async catchUp(): Promise<boolean> {
    await this.#om.catchUp();
    const position = this.#db.tables.omPositionTable.get(POSITION);
    const wal = this.#wal ?? (position && (await OmWalReader.resume(this.#om, position)));
    if (wal && (await this.#using(wal, () => this.#follow(wal)))) return false;
    await this.rebuild();
    return true;
  }

  async rebuild(): Promise<void> {
    await this.close();
    const { sequence } = this.#om.stats();
    using snapshot = this.#om.snapshot();
    const wal = await OmWalReader.at(this.#om, sequence);
    await this.#using(wal, async () => {
      await this.#clear();
      for (const table of FOLLOWED.filter(this.#om.hasTable)) {
        const rows = new Map<string, Buffer>();
        const changes: Changes = new Map([[table, rows]]);
        for await (const [key, value] of this.#om.columnFamily(table).entries({ snapshot })) {
          if (rows.set(String(key), value).size >= ROWS_PER_BATCH) await this.#apply(changes);
        }
        await this.#apply(changes);
      }
      await this.#apply(noChanges(), wal.position);
    });
  }

  async close(): Promise<void> {
    const wal = this.#wal;
    this.#wal = undefined;
    await wal?.close();
  }

  /**
   * Runs `work` and keeps `wal` for the next call. A failure closes it, since it may be ahead of the stored position.
   */
  async #using<Result>(wal: OmWalReader, work: () => Promise<Result>): Promise<Result> {
    this.#wal = wal;
    try {
      return await work();
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  /** Applies the WAL up to om.db's current sequence. Resolves to false if the WAL cannot say what has changed. */
  async #follow(wal: OmWalReader): Promise<boolean> {
    const { sequence } = this.#om.stats();
    const changes = noChanges();
    for (let stored = wal.sequence; wal.sequence < sequence; ) {
      const update = await wal.next().catch((error) => (isWalGone(error) ? undefined : Promise.reject(error)));
      if (!update) return false;
      for (const write of update.writes) {
        const rows = changes.get(write.family as Followed);
        if (!rows) continue;
        if (write.type !== 'put' && write.type !== 'delete') return false;
        rows.set(String(write.key), write.type === 'put' ? write.value : undefined);
      }
      if (wal.sequence < sequence && wal.sequence - stored < 4 * ROWS_PER_BATCH) continue;
      await this.#apply(changes, wal.position);
      stored = wal.sequence;
    }
    return true;
  }

  /** Applies `changes` in one batch, together with `position` if it is given, and empties `changes`. */
  async #apply(changes: Changes, position?: Position): Promise<void> {
    const { tables } = this.#db;
    const batch = tables.omShareTable.batch();
    const aggregator = new Aggregator(tables, batch);
    const added: [Followed, string, Share][] = [];
    const buckets = new Map<string, bigint | undefined>();
    const bucketId = (key: string): bigint | undefined => {
      if (!buckets.has(key)) buckets.set(key, tables.omShareTable.get(`bucketTable${key}`)?.id);
      return buckets.get(key);
    };
    for (const [table, rows] of changes) {
      for (const [key, value] of rows) {
        const old = tables.omShareTable.get(table + key);
        const share = value && this.#shareOf(table, key, value, bucketId);
        if (table === 'bucketTable') buckets.set(key, share?.id);
        if (old && share ? Buffer.compare(Share.encode(old), Share.encode(share)) === 0 : old === share) continue;
        if (old) aggregator.count(table, key, old, -1);
        if (share) added.push([table, key, share]);
        store(batch, table + key, share);
      }
      rows.clear();
    }
    for (const [table, key, share] of added) aggregator.count(table, key, share, 1);
    aggregator.finish();
    if (position) batch.in(tables.omPositionTable).put(POSITION, position);
    await batch.commit();
  }

  #shareOf(table: Followed, key: string, value: Buffer, bucketId: (key: string) => bigint | undefined): Share {
    try {
      return shareOf(table, value, bucketId);
    } catch (error) {
      const message = `the row ${JSON.stringify(key)} of ${table} in ${this.#om.path} cannot be read: ${reasonOf(error)}`;
      throw new ShaleError('CORRUPTION', message, { cause: error });
    }
  }

  async #clear(): Promise<void> {
    const batch = this.#db.batch();
    for (const name of Object.keys(this.#db.tables).filter((name) => !NOT_DERIVED.includes(name))) {
      const table = this.#db.columnFamily(name);
      if ([...table.keys({ limit: 1 })].length > 0) batch.in(table).deletePrefix('');
    }
    await batch.commit();
  }
}
