// The second half of recovery: replaying the WALs into the memtables, oldest first.
//
// The result is always a prefix of the batches that were written, as in RocksDB's point-in-time recovery. Replay stops
// for good where a batch is missing, because a later write must not survive an earlier one.
// - A torn last record is what a crash leaves, and is dropped in silence.
// - A hole, or a WAL that does not continue the one before it, is what a power cut leaves of unsynced writes. Replay
//   stops there and says so in `loss`.
// - Damage to data that had been safely written is CORRUPTION. `wal/log-damage.ts` tells these cases apart.
//
// A read-only handle runs the same replay again and again, each time from where it stopped.

import type { Malformed } from '../format/byte-reader.js';
import { walPath } from '../fs/file-names.js';
import type { ReadableFile } from '../fs/file-system.js';
import { Scratch } from '../kernels/scratch.js';
import { WRITE_PREPARED } from '../options/rocksdb-features.js';
import type { Store } from '../state/store.js';
import { corruption, notSupported } from '../util/errors.js';
import { BatchReader, faultIn } from '../wal/batch-reader.js';
import { BatchSequences } from '../wal/batch-sequences.js';
import { LogReader } from '../wal/log-reader.js';
import { decodeLink, missesPredecessor, type WalLink } from '../wal/wal-link.js';
import { applyBatch } from '../write/apply-batch.js';

interface OpenWal {
  readonly number: number;
  readonly file: ReadableFile;
}

/** How far replay has come: a WAL's number, and the offset after its last whole record. */
interface ReplayPosition extends WalLink {
  readonly isDamaged: boolean;
  /** The position before this WAL, kept while the WAL has no record yet and so has not been checked against it. */
  readonly before?: ReplayPosition | undefined;
}

export class WalReplay {
  /** A warning about the writes that were left out, if they were more than a torn last record. */
  loss: string | undefined;
  readonly #store: Store;
  readonly #record: Scratch;
  #position: ReplayPosition | undefined;
  readonly #sequences = new BatchSequences();

  constructor(store: Store) {
    this.#store = store;
    this.#record = new Scratch(store.arena);
  }

  /**
   * Replays the WALs with these numbers, which must be in rising order, and returns true. All of them are opened first.
   * If `isWanted` then returns false, as it does when a live writer has moved on, nothing is replayed.
   */
  run(numbers: readonly number[], isWanted = (): boolean => true): boolean {
    const { environment, settings } = this.#store;
    const wals: OpenWal[] = [];
    try {
      for (const number of numbers.filter((candidate) => candidate >= (this.#position?.number ?? 0))) {
        wals.push({ number, file: environment.fs.openForReading(walPath(settings.walDirectory, number)) });
      }
      if (!isWanted()) return false;
      for (const wal of wals) if (!this.#replayWal(wal)) break;
      // The owner of this database counts sequence numbers by batch and not by entry. It would miscount ours, and lose
      // the last of our writes.
      if (this.#sequences.isWritePrepared && !settings.readOnly) {
        throw notSupported(
          `${wals.at(-1)?.file.path} shows that its owner uses ${WRITE_PREPARED}, so it can only be opened with readOnly`,
        );
      }
      return true;
    } finally {
      this.#record.release();
      for (const { file } of wals) file.close();
    }
  }

  /** Checks a fragment with the kernel, which for long ones is several times as fast as `format/crc32c.ts`. */
  readonly #crc32c = (bytes: Uint8Array, start: number, end: number): number => {
    const { arena } = this.#store;
    // A copy into shared memory goes by words only if both sides are aligned alike.
    const at = this.#record.reserve(end - start + 8) + ((bytes.byteOffset + start) & 7);
    arena.bytes.set(bytes.subarray(start, end), at);
    return arena.kernels.crc32c(0, at, end - start) >>> 0;
  };

  /** Replays one WAL. Returns false, and replays nothing, if it does not continue the WALs before it. */
  #replayWal({ number, file }: OpenWal): boolean {
    const store = this.#store;
    const start = this.#position?.number === number ? this.#position.size : 0;
    if (this.#position?.number === number && start === 0) this.#position = this.#position.before;
    const reader = new LogReader(file, number, this.#crc32c, start);
    const malformed = faultIn(file.path, reader);
    let isFirst = start === 0;
    for (let record = reader.next(); record; record = reader.next(), isFirst = false) {
      if (isFirst && !this.#follows(new BatchReader(record, malformed), reader.predecessor, malformed)) {
        this.loss = `writes before ${file.path} are missing, as after a power cut, so it and later logs were not replayed`;
        return false;
      }
      const skew = record.byteOffset & 7;
      const at = this.#record.reserve(record.length + skew) + skew;
      store.arena.bytes.set(record, at);
      const batch = new BatchReader(store.arena.bytes, malformed, at, at + record.length);
      applyBatch(store, batch, number, this.#sequences.begin(batch, malformed));
      this.#sequences.end(batch);
      if (batch.count > 0) store.lastSequence = Math.max(store.lastSequence, this.#sequences.next - 1);
    }
    const { damage } = reader;
    if (damage?.kind === 'corrupt') throw corruption(file.path, damage.offset, damage.reason);
    if (damage?.kind === 'hole') {
      this.loss = `${file.path} has a hole at offset ${damage.offset}, as after a power cut, so later writes were not replayed`;
    }
    const isDamaged = damage !== undefined || (isFirst && this.#position?.isDamaged === true);
    this.#position = { number, size: reader.offset, isDamaged, before: isFirst ? this.#position : undefined };
    return true;
  }

  /**
   * Whether a WAL continues those before it, judged by its first record. One of ours begins with a link to its
   * predecessor, and one of RocksDB's may name its predecessor too. Without either, a WAL may follow a damaged one only
   * if it starts at the very next sequence number, as RocksDB's does after it has recovered from that damage.
   */
  #follows(first: BatchReader, predecessor: WalLink | undefined, malformed: Malformed): boolean {
    const position = this.#position;
    if (missesPredecessor(predecessor, position, this.#store.version.minLogToKeep)) return false;
    const link = !first.next() && first.logData ? decodeLink(first.logData, malformed) : undefined;
    if (link && link.number >= this.#store.version.minLogToKeep)
      return link.number === position?.number && link.size === position.size;
    if (!position?.isDamaged) return true;
    const isBridged = first.sequence === (this.#sequences.next || this.#store.lastSequence + 1);
    if (isBridged) this.loss = undefined;
    return isBridged;
  }
}
