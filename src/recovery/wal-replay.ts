// Recovery of the logs. The result is always a prefix of the batches: replay stops for good where any is missing.

import type { Malformed } from '../format/byte-reader.js';
import { walPath } from '../fs/file-names.js';
import type { ReadableFile } from '../fs/file-system.js';
import { crc32c } from '../kernels/crc32c.js';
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

/** Where replay has got to. */
interface ReplayPosition extends WalLink {
  readonly isDamaged: boolean;
  /** Where it was before this log, if the log has no record yet. */
  readonly before?: ReplayPosition | undefined;
}

export class WalReplay {
  /** Says what was left out, if that is more than a torn last record. */
  loss: string | undefined;
  readonly #store: Store;
  readonly #record: Scratch;
  #position: ReplayPosition | undefined;
  readonly #sequences = new BatchSequences();

  constructor(store: Store) {
    this.#store = store;
    this.#record = new Scratch(store.arena);
  }

  /** Opens the logs, which must be in order, and replays them if `isWanted` then agrees. A later run goes on from there. */
  run(numbers: readonly number[], isWanted = (): boolean => true): boolean {
    const { environment, settings } = this.#store;
    const wals: OpenWal[] = [];
    try {
      for (const number of numbers.filter((candidate) => candidate >= (this.#position?.number ?? 0))) {
        wals.push({ number, file: environment.fs.openForReading(walPath(settings.walDirectory, number)) });
      }
      if (!isWanted()) return false;
      for (const wal of wals) if (!this.#replayWal(wal)) break;
      // Such an owner would not count the sequences of our batches as we do, and would lose the last of them.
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

  /** False if the log does not follow on from those before. */
  #replayWal({ number, file }: OpenWal): boolean {
    const store = this.#store;
    const start = this.#position?.number === number ? this.#position.size : 0;
    if (this.#position?.number === number && start === 0) this.#position = this.#position.before;
    const reader = new LogReader(file, number, crc32c, start);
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

  /** Judges a log by its first batch. RocksDB bridges a damaged log with the very next sequence, and may name a predecessor. */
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
