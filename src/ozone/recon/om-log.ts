import { createHash } from 'node:crypto';
import { type Database, ShaleError, type Update, type UpdateWrite } from '../../index.js';

/** How many writes before a position are its witnesses, at most. */
const WITNESSES = 16;

/**
 * A place in om.db's history. A database that lost writes to a power cut, or was restored, uses the same sequences for
 * other writes, so the place also has a digest of the writes after `since` that led up to it.
 */
export interface Position {
  readonly sequence: number;
  readonly since: number;
  readonly digest: string;
}

export const isLogGone = (error: unknown): boolean => error instanceof ShaleError && error.code === 'NOT_FOUND';

/** Reads om.db's updates in order. The stream is kept between reads, since a new one would search its log from the start. */
export class OmLog {
  /** Of the last write that was read. */
  sequence: number;
  readonly #updates: AsyncGenerator<Update, void>;
  #latest: readonly UpdateWrite[] = [];

  private constructor(om: Database, sequence: number) {
    this.sequence = sequence;
    this.#updates = om.updatesSince(sequence, { follow: true });
  }

  /** Goes on after a sequence, with the writes after `since` as witnesses if their log is still there. */
  static async at(om: Database, sequence: number, since = Math.max(0, sequence - WITNESSES)): Promise<OmLog> {
    const log = new OmLog(om, since);
    try {
      while (log.sequence < sequence) await log.next();
      return log;
    } catch (error) {
      if (isLogGone(error)) return new OmLog(om, sequence);
      throw error;
    }
  }

  /** Undefined if om.db's history is not the one that the position was taken in. */
  static async resume(om: Database, { sequence, since, digest }: Position): Promise<OmLog | undefined> {
    if (sequence > om.stats().sequence) return undefined;
    const log = await OmLog.at(om, sequence, since);
    if (log.sequence === sequence && (log.#latest.length === 0 || log.position.digest === digest)) return log;
    await log.close();
    return undefined;
  }

  get position(): Position {
    const hash = createHash('sha256');
    for (const write of this.#latest) hash.update(write.key).update('value' in write ? write.value : write.type);
    return { sequence: this.sequence, since: this.sequence - this.#latest.length, digest: hash.digest('base64') };
  }

  /** There must be a later write, or this waits for one. After a rejection the log is closed. */
  async next(): Promise<Update> {
    const update = (await this.#updates.next()).value as Update;
    this.sequence = update.lastSequence;
    this.#latest = this.#latest.concat(update.writes.slice(-WITNESSES)).slice(-WITNESSES);
    return update;
  }

  async close(): Promise<void> {
    await this.#updates.return();
  }
}
