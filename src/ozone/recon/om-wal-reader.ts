import { createHash } from 'node:crypto';
import { type Database, ShaleError, type Update, type UpdateWrite } from '../../index.js';

/** The maximum number of writes before a position that its digest covers. */
const DIGEST_WRITES = 16;

/**
 * A position in om.db's history, after the write numbered `sequence`. A database that lost writes in a power failure,
 * or was restored, reuses sequence numbers for other writes. To detect that, the position also holds a digest of the
 * writes after `since`, up to `sequence`.
 */
export interface Position {
  readonly sequence: number;
  readonly since: number;
  readonly digest: string;
}

export const isWalGone = (error: unknown): boolean => error instanceof ShaleError && error.code === 'NOT_FOUND';

/**
 * Reads om.db's updates from its WAL, in order. The stream stays open between reads, because a new stream would have to
 * search the WAL from its start.
 */
export class OmWalReader {
  /** The sequence number of the last write that was read. */
  sequence: number;
  readonly #updates: AsyncGenerator<Update, void>;
  /** The most recent writes that were read, from which the position's digest is computed. */
  #latest: readonly UpdateWrite[] = [];

  private constructor(om: Database, sequence: number) {
    this.sequence = sequence;
    this.#updates = om.updatesSince(sequence, { follow: true });
  }

  /**
   * Opens a reader that continues after `sequence`. It first reads the writes after `since`, for the digest, unless
   * their WAL is gone.
   */
  static async at(om: Database, sequence: number, since = Math.max(0, sequence - DIGEST_WRITES)): Promise<OmWalReader> {
    const wal = new OmWalReader(om, since);
    try {
      while (wal.sequence < sequence) await wal.next();
      return wal;
    } catch (error) {
      if (isWalGone(error)) return new OmWalReader(om, sequence);
      throw error;
    }
  }

  /** Opens a reader at a stored position. Resolves to undefined if om.db's history no longer matches the position. */
  static async resume(om: Database, { sequence, since, digest }: Position): Promise<OmWalReader | undefined> {
    if (sequence > om.stats().sequence) return undefined;
    const wal = await OmWalReader.at(om, sequence, since);
    if (wal.sequence === sequence && (wal.#latest.length === 0 || wal.position.digest === digest)) return wal;
    await wal.close();
    return undefined;
  }

  get position(): Position {
    const hash = createHash('sha256');
    for (const write of this.#latest) hash.update(write.key).update('value' in write ? write.value : write.type);
    return { sequence: this.sequence, since: this.sequence - this.#latest.length, digest: hash.digest('base64') };
  }

  /** Reads the next update, and waits for one if there is none yet. After a rejection, the reader is closed. */
  async next(): Promise<Update> {
    const update = (await this.#updates.next()).value as Update;
    this.sequence = update.lastSequence;
    this.#latest = this.#latest.concat(update.writes.slice(-DIGEST_WRITES)).slice(-DIGEST_WRITES);
    return update;
  }

  async close(): Promise<void> {
    await this.#updates.return();
  }
}
