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
import { isLogGone, OmLog, type Position } from './om-log.js';
import { FOLLOWED, type Followed, type FollowerDatabase, type OmDatabase, Share, shareOf } from './sources.js';
import { store, Tally } from './tally.js';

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
  #log: OmLog | undefined;

  constructor(om: OmDatabase, db: FollowerDatabase) {
    this.#om = om;
    this.#db = db;
  }

  /** Brings the tables up to date, and resolves to whether that took a rebuild. */
  async catchUp(): Promise<boolean> {
    await this.#om.catchUp();
    const position = this.#db.tables.omPositionTable.get(POSITION);
    const log = this.#log ?? (position && (await OmLog.resume(this.#om, position)));
    if (log && (await this.#using(log, () => this.#follow(log)))) return false;
    await this.rebuild();
    return true;
  }

  async rebuild(): Promise<void> {
    await this.close();
    const { sequence } = this.#om.stats();
    using snapshot = this.#om.snapshot();
    const log = await OmLog.at(this.#om, sequence);
    await this.#using(log, async () => {
      await this.#clear();
      for (const table of FOLLOWED.filter(this.#om.hasTable)) {
        const rows = new Map<string, Buffer>();
        const changes: Changes = new Map([[table, rows]]);
        for await (const [key, value] of this.#om.columnFamily(table).entries({ snapshot })) {
          if (rows.set(String(key), value).size >= ROWS_PER_BATCH) await this.#apply(changes);
        }
        await this.#apply(changes);
      }
      await this.#apply(noChanges(), log.position);
    });
  }

  async close(): Promise<void> {
    const log = this.#log;
    this.#log = undefined;
    await log?.close();
  }

  /**
   * Runs `work` and keeps `wal` for the next call. A failure closes it, since it may be ahead of the stored position.
   */
  async #using<Result>(log: OmLog, work: () => Promise<Result>): Promise<Result> {
    this.#log = log;
    try {
      return await work();
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  /** Applies the WAL up to om.db's current sequence. Resolves to false if the WAL cannot say what has changed. */
  async #follow(log: OmLog): Promise<boolean> {
    const { sequence } = this.#om.stats();
    const changes = noChanges();
    for (let stored = log.sequence; log.sequence < sequence; ) {
      const update = await log.next().catch((error) => (isLogGone(error) ? undefined : Promise.reject(error)));
      if (!update) return false;
      for (const write of update.writes) {
        const rows = changes.get(write.family as Followed);
        if (!rows) continue;
        if (write.type !== 'put' && write.type !== 'delete') return false;
        rows.set(String(write.key), write.type === 'put' ? write.value : undefined);
      }
      if (log.sequence < sequence && log.sequence - stored < 4 * ROWS_PER_BATCH) continue;
      await this.#apply(changes, log.position);
      stored = log.sequence;
    }
    return true;
  }

  /** Applies `changes` in one batch, together with `position` if it is given, and empties `changes`. */
  async #apply(changes: Changes, position?: Position): Promise<void> {
    const { tables } = this.#db;
    const batch = tables.omShareTable.batch();
    const tally = new Tally(tables, batch);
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
        if (old) tally.count(table, key, old, -1);
        if (share) added.push([table, key, share]);
        store(batch, table + key, share);
      }
      rows.clear();
    }
    for (const [table, key, share] of added) tally.count(table, key, share, 1);
    tally.finish();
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
