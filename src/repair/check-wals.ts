// Reads the logs as a recovery would, but applies nothing, and goes on to the next log after damage.

import { Kind } from '../format/internal-key.js';
import type { Copier } from '../fs/copier.js';
import { walPath } from '../fs/file-names.js';
import type { ReadableFile } from '../fs/file-system.js';
import { crc32c } from '../kernels/crc32c.js';
import type { FileOpener } from '../sst/off-thread-reads.js';
import { corruption } from '../util/errors.js';
import { NO_FAMILY } from '../wal/batch-format.js';
import { BatchReader, faultIn } from '../wal/batch-reader.js';
import { BatchSequences } from '../wal/batch-sequences.js';
import { LogReader } from '../wal/log-reader.js';
import { decodeLink, missesPredecessor, type WalLink } from '../wal/wal-link.js';
import type { Findings } from './findings.js';
import { type Inventory, markIncomplete } from './inventory.js';

const BYTES_PER_TURN = 256 << 10;
const INDEXED_DB_SETUP = { latestSequence: 4, keys: ['0000000000', '0000000002'] };

export interface ExaminedWal {
  readonly number: number;
  readonly path: string;
  /** The size of the whole batches before any damage. */
  validSize: number;
  batches: number;
  /** The sequence of each family's first entry, by id. */
  readonly firstSequences: Map<number, number>;
  /** After the last batch, of this log or an earlier one. 0 before the first. */
  nextSequence: number;
  /** Whether it has only the default family's puts and deletes. */
  fitsLevelDb: boolean;
  /** Whether it has the batch with which Chrome sets up an IndexedDB store. */
  beginsIndexedDb: boolean;
  /** Whether it and those before it show RocksDB's write-prepared or write-unprepared policy. */
  isWritePrepared: boolean;
  isTorn: boolean;
  isDamaged: boolean;
  /** Whether writes are missing between it and the log before. */
  followsGap: boolean;
}

/** What the start of a log says of the log before it, in our way and in RocksDB's. */
interface WalStart {
  readonly link: WalLink | undefined;
  readonly predecessor: WalLink | undefined;
  readonly sequence: number;
}

export async function checkWals(
  fs: FileOpener,
  inventory: Inventory,
  findings: Findings,
  copier: Copier,
): Promise<ExaminedWal[]> {
  const wals: ExaminedWal[] = [];
  const sequences = new BatchSequences();
  for (const number of inventory.wals) {
    const file = fs.openForReading(walPath(inventory.walDirectory, number));
    const previous = wals.at(-1);
    const wal = {
      number,
      path: file.path,
      validSize: 0,
      batches: 0,
      firstSequences: new Map(),
      nextSequence: sequences.next,
      fitsLevelDb: true,
      beginsIndexedDb: false,
      isWritePrepared: sequences.isWritePrepared,
      isTorn: false,
      isDamaged: false,
      followsGap: false,
    };
    wals.push(wal);
    try {
      await readWal(file, wal, sequences, copier, (start) => follows(inventory, previous, start));
    } catch (error) {
      findings.addError(file.path, error);
      wal.isDamaged = true;
    } finally {
      file.close();
    }
    if (wal.followsGap) findings.add(file.path, 'writes that came before it are missing');
  }
  const { manifest } = inventory;
  for (const id of wals.flatMap(({ firstSequences }) => [...firstSequences.keys()])) {
    if (id > manifest.version.highestFamily)
      markIncomplete(manifest, findings, `lacks column family ${id}, which a log has`);
  }
  return wals;
}

function follows(
  { manifest }: Inventory,
  previous: ExaminedWal | undefined,
  { link, predecessor, sequence }: WalStart,
): boolean {
  const { version, isComplete } = manifest;
  const read = previous && { number: previous.number, size: previous.validSize };
  if ((read || isComplete) && missesPredecessor(predecessor, read, version.minLogToKeep)) return false;
  if (link && link.number >= version.minLogToKeep) {
    return previous ? link.number === previous.number && link.size === previous.validSize : !isComplete;
  }
  return !previous?.isTorn || sequence === (previous.nextSequence || version.lastSequence + 1);
}

/** Among a store's first writes, it puts the version of the schema and that of the data, and nothing else. */
function setsUpIndexedDb(batch: BatchReader): boolean {
  if (batch.sequence > INDEXED_DB_SETUP.latestSequence || batch.count !== INDEXED_DB_SETUP.keys.length) return false;
  return INDEXED_DB_SETUP.keys.every((key) => batch.next() && batch.key.toString('hex') === key);
}

async function readWal(
  file: ReadableFile,
  wal: ExaminedWal,
  sequences: BatchSequences,
  copier: Copier,
  followsPrevious: (start: WalStart) => boolean,
): Promise<void> {
  const reader = new LogReader(file, wal.number, crc32c);
  const malformed = faultIn(file.path, reader);
  let counted = 0;
  for (let record = reader.next(); record; record = reader.next()) {
    const batch = new BatchReader(record, malformed);
    sequences.begin(batch, malformed);
    const families = new Set<number>();
    while (batch.next()) {
      if (batch.family !== NO_FAMILY) families.add(batch.family);
      wal.fitsLevelDb &&= batch.family === 0 && (batch.kind === Kind.Put || batch.kind === Kind.Delete);
    }
    wal.fitsLevelDb &&= !batch.logData;
    wal.beginsIndexedDb ||= setsUpIndexedDb(new BatchReader(record, malformed));
    for (const id of families) if (!wal.firstSequences.has(id)) wal.firstSequences.set(id, batch.sequence);
    if (wal.batches++ === 0) {
      const link = batch.count === 0 && batch.logData ? decodeLink(batch.logData, malformed) : undefined;
      wal.followsGap = !followsPrevious({ link, predecessor: reader.predecessor, sequence: batch.sequence });
    }
    sequences.end(batch);
    wal.nextSequence = sequences.next;
    wal.isWritePrepared = sequences.isWritePrepared;
    wal.validSize = reader.offset;
    if (reader.offset - counted < BYTES_PER_TURN) continue;
    await copier.advance(reader.offset - counted);
    counted = reader.offset;
  }
  await copier.advance(reader.offset - counted);
  const { damage } = reader;
  wal.isTorn = damage?.kind === 'torn';
  if (damage && !wal.isTorn) throw corruption(file.path, damage.offset, damage.reason);
}
