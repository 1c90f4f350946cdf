// `manifest_dump` and `list_column_families`. They read only the MANIFEST, so they work on a database that does not
// open.

import path from 'node:path';
import { comparatorName, orderOfComparator } from '../../format/key-order.js';
import { numberedFiles } from '../../fs/file-names.js';
import { nodeFileSystem as fs } from '../../fs/node-file-system.js';
import { arrangeLevels } from '../../manifest/levels.js';
import { currentManifest, readEdits } from '../../manifest/manifest-reader.js';
import { type FamilyVersion, Version } from '../../manifest/version.js';
import type { BlobRecord, SstMeta, VersionEdit } from '../../manifest/version-edit.js';
import { corruption, invalidArgument } from '../../util/errors.js';
import { checkDatabase, checkFile, isDatabase } from '../common/locate.js';
import type { Output } from '../common/output.js';
import type { Terminal } from '../common/tool.js';
import type { Arguments } from './arguments.js';
import { editAsJson, printEdit } from './edit-dump.js';
import { formatSequence, printInternalKey, shownPath } from './formatting.js';
import { blobDetails, describeBlobRecord, sstDetails } from './manifest-details.js';

/** RocksDB's ldb does not know how many levels a family has, so it prints the most that there can be. */
const LEVELS_SHOWN = 64;

interface History {
  readonly state: Version;
  /** The number of families that ever existed, including the default family and dropped ones. */
  readonly familiesEver: number;
  readonly previousLog: number;
  readonly minLogToKeep: number;
}

/** Replays a MANIFEST. `visit` sees each edit before it is applied. */
function replay(file: string, visit?: (edit: VersionEdit, state: Version) => void): History {
  checkFile(file);
  const history = { state: new Version(), familiesEver: 1, previousLog: 0, minLogToKeep: 0 };
  let isEmpty = true;
  for (const [edit, malformed] of readEdits(fs, file)) {
    visit?.(edit, history.state);
    history.state.apply(edit, malformed);
    if (edit.addedFamily !== undefined) history.familiesEver++;
    history.previousLog = edit.previousLogNumber ?? history.previousLog;
    history.minLogToKeep = Math.max(history.minLogToKeep, edit.minLogToKeep ?? 0);
    isEmpty = false;
  }
  if (isEmpty) throw corruption(file, 0, 'it holds no edit of a MANIFEST');
  return history;
}

export function listFamilies(args: Arguments, { out }: Terminal): void {
  const directory = args.required('db');
  checkDatabase(directory);
  const families = [...replay(currentManifest(fs, directory)).state.families.values()];
  if (args.isSet('json')) for (const { id, name } of families) out.json({ id, name });
  else out.line(`Column families in ${directory}: \n{${families.map(({ name }) => name).join(', ')}}`);
}

export function manifestDump(args: Arguments, { out }: Terminal): void {
  const file = args.text('path') ?? findManifest(args.required('db'));
  const isHex = args.isSet('hex');
  if (args.isSet('json')) {
    let number = 0;
    replay(file, (edit, { families }) => out.json(editAsJson(edit, number++, families.get(edit.family)?.name, isHex)));
  } else if (args.isSet('verbose')) {
    out.line(`Processing Manifest file ${file}`);
    printManifest(out, file, isHex, true);
    out.line(`Processing Manifest file ${file} done`);
  } else {
    printManifest(out, file, isHex, false);
  }
}

/** Returns the MANIFEST that CURRENT names or, without CURRENT, the only one in the directory. */
function findManifest(directory: string): string {
  const shown = (name: string): string => (directory.endsWith('/') ? directory + name : `${directory}/${name}`);
  if (isDatabase(directory)) return shown(path.basename(currentManifest(fs, directory)));
  const names = fs.status(directory)?.isDirectory ? fs.list(directory) : [];
  const [only, ...others] = numberedFiles(names).filter(({ type }) => type === 'manifest');
  if (!only) checkDatabase(directory);
  if (only && others.length === 0) return shown(only.name);
  throw invalidArgument(`${shownPath(directory, 'CURRENT')} is missing: choose one of the MANIFESTs with --path`);
}

export function printManifest(out: Output, file: string, isHex: boolean, withEdits: boolean): void {
  const history = replay(file, withEdits ? (edit) => printEdit(out, edit, isHex) : undefined);
  const { families, nextFileNumber, lastSequence, highestFamily } = history.state;
  // RocksDB takes one version number for each family that it meets, and then one for each family that is left at the
  // end.
  let version = history.familiesEver;
  for (const family of families.values()) {
    const { name, id, logNumber, comparator } = family;
    out.line(`--------------- Column family "${name}"  (ID ${id}) --------------`).line(`log number: ${logNumber}`);
    if (comparator === comparatorName(1)) out.line(`comparator: ${comparator}`);
    else out.line(`comparator: <${comparator}>, but the comparator object is not available.`);
    printLevels(out, family, version, isHex);
    printBlobFiles(out, family, version++);
  }
  out.text(
    `next_file_number ${nextFileNumber + 1} last_sequence ${lastSequence}  prev_log_number ${history.previousLog}`,
  );
  out.line(` max_column_family ${highestFamily} min_log_number_to_keep ${history.minLogToKeep}`);
}

function printLevels(out: Output, { comparator, ssts }: FamilyVersion, version: number, isHex: boolean): void {
  const levels = arrangeLevels(orderOfComparator(comparator) ?? 1, ssts.values());
  for (let level = 0; level < Math.max(LEVELS_SHOWN, levels.length); level++) {
    out.line(`--- level ${level} --- version# ${version} ---`);
    for (const sst of levels[level] ?? []) printSst(out, sst, isHex);
  }
}

function printSst(out: Output, sst: SstMeta, isHex: boolean): void {
  const { number, size, smallestSequence, largestSequence } = sst;
  out.text(` ${number}:${size}[${formatSequence(smallestSequence)} .. ${largestSequence}][`);
  printInternalKey(printInternalKey(out, sst.smallest, isHex).text(' .. '), sst.largest, isHex);
  const { oldestBlobFile } = sstDetails(sst);
  out.line(oldestBlobFile ? `] blob_file:${oldestBlobFile}` : ']');
}

function printBlobFiles(out: Output, family: FamilyVersion, version: number): void {
  const files = liveBlobFiles(family);
  if (files.length > 0) out.line(`--- blob files --- version# ${version} ---`);
  for (const { addition, garbage, linked } of files) {
    const count = garbage.reduce((sum, record) => sum + record.count, 0);
    const bytes = garbage.reduce((sum, record) => sum + blobDetails(record).bytes, 0);
    out.text(`${describeBlobRecord(addition)} linked_ssts: {${linked.map((number) => ` ${number}`).join('')} }`);
    out.line(` garbage_blob_count: ${count} garbage_blob_bytes: ${bytes}`);
  }
}

export interface BlobFile {
  readonly addition: BlobRecord;
  readonly garbage: readonly BlobRecord[];
  /** The numbers of the SSTs whose oldest blob file is this one. */
  readonly linked: readonly number[];
}

/**
 * Returns the live blob files in the order of their numbers. A file older than the oldest that any SST refers to is
 * dead, whatever its recorded garbage.
 */
export function liveBlobFiles({ blobFiles, ssts }: FamilyVersion): BlobFile[] {
  if (blobFiles.size === 0) return [];
  const links = new Map<number | undefined, number[]>([...blobFiles.keys()].map((number) => [number, []]));
  for (const { sst } of ssts.values()) links.get(sstDetails(sst).oldestBlobFile)?.push(sst.number);
  const files = [...blobFiles]
    .sort(([a], [b]) => a - b)
    .map(([number, [addition, ...garbage]]) => ({
      addition: addition as BlobRecord,
      garbage,
      linked: links.get(number) as number[],
    }));
  const oldest = files.findIndex(({ linked }) => linked.length > 0);
  return oldest < 0 ? [] : files.slice(oldest);
}
