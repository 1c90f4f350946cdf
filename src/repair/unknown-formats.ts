// A repair removes from the database whatever it cannot read. Before it acts, it must therefore be sure that what it
// cannot read is damage, and not a format that shaledb does not know. These checks throw NOT_SUPPORTED otherwise.

import { orderOfComparator } from '../format/key-order.js';
import type { FamilyVersion } from '../manifest/version.js';
import { WRITE_PREPARED } from '../options/rocksdb-features.js';
import { BLOCK_BASED, StoredFamily } from '../options/stored-family.js';
import { refusedOptionsIn } from '../options/unsupported-options.js';
import { refuseUnreadableEntries, sstsElsewhere } from '../recovery/unsupported-features.js';
import { quoted } from '../util/check.js';
import { notSupported } from '../util/errors.js';
import type { ExaminedWal } from './check-wals.js';
import type { ExaminedSst } from './examine-sst.js';
import type { Inventory } from './inventory.js';

/**
 * The name of an IndexedDB directory. Chrome sorts it with a comparator of its own, which only the MANIFEST records.
 */
const INDEXED_DB = /\.indexeddb\.leveldb$/;

/** Refuses a database that uses a feature which repair cannot keep. It runs before any SST is given up. */
export function refuseUnknownKinds(
  { directory, files, manifest, options, ownerInfo }: Inventory,
  wals: readonly ExaminedWal[],
): void {
  const refuse = (what: string): Error => notSupported(`${directory} ${what}, so it cannot be repaired`);
  if (files.some(({ type }) => type === 'blob')) throw refuse('has blob files');
  const other = options?.find(({ title }) => title.startsWith('TableOptions') && title !== BLOCK_BASED);
  if (other) throw refuse(`uses ${other.title}, not block-based tables`);
  for (const section of options?.filter(({ title }) => title === 'CFOptions') ?? []) {
    const { comparator } = new StoredFamily(section, undefined);
    if (comparator && !orderOfComparator(comparator)) throw refuse(`uses the unknown comparator ${quoted(comparator)}`);
  }
  const [option] = options?.flatMap(refusedOptionsIn) ?? [];
  if (option) throw refuse(`uses ${option.description}`);
  if (wals.at(-1)?.isWritePrepared) throw refuse(`uses ${WRITE_PREPARED}`);
  const reported = ownerInfo.infoLog?.refusedFeature;
  if (reported) throw refuse(`uses ${reported}`);
  const isIndexedDb = INDEXED_DB.test(directory) || wals.some((wal) => wal.beginsIndexedDb);
  if (isIndexedDb && !manifest.namesComparator && !options) throw refuse('is sorted by the comparator of IndexedDB');
  for (const family of manifest.version.families.values()) refuseUnreadableEntries(directory, family);
}

/**
 * Refuses if an SST has an entry that repair cannot keep, or if no file at all can be read. `ssts` are the SSTs that
 * the repair would use.
 */
export function refuseUnknownContent(
  inventory: Inventory,
  ssts: readonly ExaminedSst[],
  wals: readonly ExaminedWal[],
): void {
  const { directory, manifest, options } = inventory;
  for (const { path, otherKind } of ssts) {
    if (otherKind !== undefined)
      throw notSupported(`${path} has an entry of kind ${otherKind}, which repair cannot keep`);
  }
  const isAnyRead = manifest.namesComparator || options || ssts.length > 0 || wals.some(({ batches }) => batches > 0);
  if (!isAnyRead && (inventory.ssts.size > 0 || wals.some(({ isDamaged }) => isDamaged))) {
    throw notSupported(`no file in ${directory} can be read: it may be encrypted, or another engine's`);
  }
}

/**
 * Refuses to write a MANIFEST that gives a family no SSTs when there are signs that it had some. They may be on another
 * disk, where RocksDB would delete them as soon as it found that the MANIFEST did not list them.
 */
export function refuseFamilyWithoutSsts({ directory, ownerInfo: { infoLog } }: Inventory, family: FamilyVersion): void {
  if (infoLog && (family.ssts.size > 0 || infoLog.flushed(family.name))) throw sstsElsewhere(directory, family);
}
