// Reads the WALs as recovery would, but applies nothing, and goes on to the next WAL after damage.

import { crc32c } from '../format/crc32c.js';
import { Kind } from '../format/internal-key.js';
import type { Copier } from '../fs/copier.js';
import { walPath } from '../fs/file-names.js';
import type { ReadableFile } from '../fs/file-system.js';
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
/** The batch with which Chrome sets up an IndexedDB store: the highest sequence it can have, and its keys in hex. */
const INDEXED_DB_SETUP = { latestSequence: 4, keys: ['0000000000', '0000000002'] };

/** What could be read of one WAL. */
export interface ExaminedWal {
  readonly number: number;
  readonly path: string;
  /** The offset at which the last intact batch ends. */
  validSize: number;
  batches: number;
  /** For each column family that has an entry, by id, the sequence of the first batch that holds one. */
  readonly firstSequences: Map<number, number>;
  /** The sequence that follows the last batch of this WAL or of an earlier one. It is 0 if there has been no batch. */
  nextSequence: number;
  /** Whether the WAL has only what LevelDB can read, which is puts and deletes in the default family. */
  fitsLevelDb: boolean;
  /** Whether the WAL has the batch with which Chrome sets up an IndexedDB store. */
  beginsIndexedDb: boolean;
  /** Whether the WALs up to this one show RocksDB's write-prepared or write-unprepared policy. */
  isWritePrepared: boolean;
  /** Whether the WAL ends in a partly written record. A crash does that, so it is not damage. */
  isTorn: boolean;
  isDamaged: boolean;
  /** Whether writes are missing between the previous WAL and this one. */
  followsGap: boolean;
}

/**
 * What the start of a WAL says about the previous WAL. `link` is our record of that, and `predecessor` is RocksDB's.
 */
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

/**
 * Returns whether a WAL continues the previous one without a gap. If the WAL does not name its predecessor, a gap can
 * be seen only after a torn record, from the sequence numbers.
 */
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

/** One of the first batches of an IndexedDB store puts the schema version and the data version, and nothing else. */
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
