// The commands that list or check the live files: `list_live_files_metadata`, `list_file_range_deletes` and
// `checkconsistency`.

import path from 'node:path';
import { SstReader } from '../../api/sst-reader.js';
import type { LiveFile } from '../../engine/live-files.js';
import { compareKeys, type KeyOrder } from '../../format/key-order.js';
import type { RangeTombstone } from '../../format/range-tombstones.js';
import { blobPath } from '../../fs/file-names.js';
import { toHex } from '../common/escape.js';
import type { Output } from '../common/output.js';
import type { Terminal } from '../common/tool.js';
import type { Arguments } from './arguments.js';
import { shownPath } from './formatting.js';
import { liveBlobFiles } from './manifest-dump.js';
import { type Opened, openForReading, within } from './opening.js';

const DEFAULT_TOMBSTONES_SHOWN = 1000;

export interface FamilyFiles {
  readonly name: string;
  readonly levelCount: number;
  readonly ssts: readonly (LiveFile & { readonly path: string })[];
  readonly blobPaths: readonly string[];
}

/** Returns each family's live files. Their paths start with `directory` as the user gave it. */
export function filesByFamily(directory: string, { db, engine: { store } }: Opened): FamilyFiles[] {
  const ssts = new Map(db.columnFamilyNames().map((name): [string, FamilyFiles['ssts'][number][]] => [name, []]));
  for (const file of db.liveFiles()) ssts.get(file.family)?.push({ ...file, path: shownPath(directory, file.name) });
  return [...store.version.families.values()].map((record) => ({
    name: record.name,
    levelCount: store.families.get(record.id)?.settings.levelCount ?? 0,
    ssts: ssts.get(record.name) ?? [],
    blobPaths: liveBlobFiles(record).map(({ addition }) => shownPath(directory, blobPath('', addition.number))),
  }));
}

/** Checks that every SST opens: listing the live files reads the footer and the properties of each. */
export async function checkConsistency(args: Arguments, terminal: Terminal): Promise<void> {
  await within(openForReading(args, terminal), ({ db }) => db.liveFiles());
  terminal.out.line('OK');
}

export async function listLiveFiles(args: Arguments, terminal: Terminal): Promise<void> {
  const { out } = terminal;
  const families = await within(openForReading(args, terminal), (opened) => filesByFamily(args.required('db'), opened));
  const files = families.flatMap(({ name, ssts, blobPaths }) => [
    ...ssts,
    ...blobPaths.map((blob) => ({ family: name, level: undefined, name: path.basename(blob), path: blob })),
  ]);
  const isSorted = args.isSet('sort_by_filename');
  if (isSorted) files.sort((a, b) => (a.path < b.path ? -1 : 1));
  if (args.isSet('json')) {
    for (const file of files) out.json(file);
    return;
  }
  if (isSorted) {
    out.line('Live SST and Blob Files:');
    for (const { path: file, level, family } of files) {
      out.line(`${file}${level === undefined ? '' : ` : level ${level}`}, column family '${family}'`);
    }
  } else {
    for (const family of families) printFamily(out, family);
  }
  out.line('-'.repeat(30));
}

function printFamily(out: Output, { name, levelCount, ssts, blobPaths }: FamilyFiles): void {
  out.line(`===== Column Family: ${name} =====`).line('Live SST Files:');
  for (let level = 0; level < levelCount; level++) {
    out.line(`---------- level ${level} ----------`);
    for (const sst of ssts) if (sst.level === level) out.line(sst.path);
  }
  out.line('Live Blob Files:');
  for (const blob of blobPaths) out.line(blob);
}

export function listRangeDeletes(args: Arguments, terminal: Terminal): Promise<void> {
  const { out } = terminal;
  const isJson = args.isSet('json');
  const limit = args.integer('max_keys') ?? (isJson ? Number.POSITIVE_INFINITY : DEFAULT_TOMBSTONES_SHOWN);
  return within(openForReading(args, terminal), ({ db, family }) => {
    let left = limit;
    for (const { name, rangeDeletions } of db.liveFiles().filter((file) => file.family === family.name)) {
      if (left <= 0) break;
      const file = `${args.required('db')}/${name}`;
      if (!isJson) out.line(`=== file : ${file} ===`);
      if (rangeDeletions === undefined) continue;
      for (const { start, end, sequence } of fragments(family.settings.order, readTombstones(file))) {
        if (isJson) out.json({ path: file, start, end, sequence });
        else out.line(`start: ${toHex(start)} end: ${toHex(end)} seq: ${sequence}`);
        if (--left === 0) break;
      }
    }
    if (!isJson) out.line(left === 0 && limit > 0 ? '(results may not be complete)\n' : '');
  });
}

function readTombstones(file: string): RangeTombstone[] {
  const reader = new SstReader(file);
  try {
    return reader.rangeTombstones();
  } finally {
    reader.close();
  }
}

/**
 * Splits tombstones into fragments wherever another starts or ends. Yields them in key order, and newest first within a
 * fragment.
 */
function* fragments(order: KeyOrder, tombstones: readonly RangeTombstone[]): Generator<RangeTombstone> {
  const compare = (a: Uint8Array, b: Uint8Array): number => compareKeys(order, a, b);
  const cuts = tombstones.flatMap(({ start, end }) => [start, end]).sort(compare);
  const waiting = tombstones.toSorted((a, b) => compare(b.start, a.start));
  let open: RangeTombstone[] = [];
  for (const [position, start] of cuts.entries()) {
    const end = cuts[position + 1];
    if (!end || compare(start, end) === 0) continue;
    for (let next = waiting.at(-1); next && compare(next.start, start) <= 0; next = waiting.at(-1)) {
      open.push(next);
      waiting.pop();
    }
    open = open.filter((tombstone) => compare(tombstone.end, start) > 0).sort((a, b) => b.sequence - a.sequence);
    for (const { sequence } of open) yield { start, end, sequence };
  }
}
