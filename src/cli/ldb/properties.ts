// `get_property` and `approxsize`, whose figures are computed as RocksDB defines them.

import { compareInternalKeys, Kind } from '../../format/internal-key.js';
import { compareKeys } from '../../format/key-order.js';
import { writeSources } from '../../kernels/sources.js';
import { totalSize } from '../../manifest/levels.js';
import type { FamilyVersion } from '../../manifest/version.js';
import type { SstMeta } from '../../manifest/version-edit.js';
import type { SstTotals } from '../../sst/properties.js';
import { notSupported } from '../../util/errors.js';
import { decimal } from '../common/numbers.js';
import type { Terminal } from '../common/tool.js';
import type { Arguments } from './arguments.js';
import { visitEntries } from './entries.js';
import { liveBlobFiles } from './manifest-dump.js';
import { type Opened, openForReading, within } from './opening.js';

const sstsOf = ({ family }: Opened): SstMeta[] => family.ssts.levels.flat();

const sumOf = (opened: Opened, total: keyof SstTotals): number =>
  sstsOf(opened).reduce((sum, { number }) => sum + opened.engine.store.ssts.propertiesOf(number)[total], 0);

/** The supported properties, by name without `rocksdb.`. RocksDB's others describe a running process or its caches. */
const PROPERTIES = new Map<string, (opened: Opened) => number | string>([
  ['estimate-live-data-size', liveDataSize],
  ['estimate-num-keys', estimatedKeys],
  ['levelstats', levelStats],
  ['live-sst-files-size', (opened) => totalSize(sstsOf(opened))],
  ['total-sst-files-size', (opened) => totalSize(sstsOf(opened))],
  ['num-entries-active-mem-table', (opened) => countMemtable(opened).entries],
  ['num-deletes-active-mem-table', (opened) => countMemtable(opened).deletes],
  [
    'num-blob-files',
    ({ engine, family }) => liveBlobFiles(engine.store.version.families.get(family.id) as FamilyVersion).length,
  ],
]);

export function getProperty(args: Arguments, terminal: Terminal): Promise<void> {
  const name = args.operand(0);
  return within(openForReading(args, terminal), (opened) => {
    const { settings, ssts } = opened.family;
    const level = Number(/^rocksdb\.num-files-at-level(\d+)$/.exec(name)?.[1]);
    const property = PROPERTIES.get(/^rocksdb\.(.*)/.exec(name)?.[1] ?? '');
    const value = level < settings.levelCount ? (ssts.levels[level]?.length ?? 0) : property?.(opened);
    if (value === undefined) {
      const known = [...PROPERTIES.keys(), `num-files-at-level0 to ${settings.levelCount - 1}`];
      throw notSupported(
        `the property "${name}" is not supported. These are:${known.map((rest) => `\n  rocksdb.${rest}`).join('')}`,
      );
    }
    if (args.isSet('json')) terminal.out.json({ name, value });
    else terminal.out.line(`${name}: ${value}`);
  });
}

function levelStats({ family: { settings, ssts } }: Opened): string {
  const rows = Array.from({ length: settings.levelCount }, (_, level) => {
    const run = ssts.levels[level] ?? [];
    const megabytes = decimal(totalSize(run) / 2 ** 20, 0);
    return `${String(level).padStart(3)} ${String(run.length).padStart(8)} ${megabytes.padStart(8)}\n`;
  });
  return `Level Files Size(MB)\n${'-'.repeat(20)}\n${rows.join('')}`;
}

/** Counts the entries of the memtable, which are those that the WALs hold and no SST does. */
function countMemtable(opened: Opened): { entries: number; deletes: number } {
  const { active, settings } = opened.family;
  const counts = { entries: active.tombstones?.all.length ?? 0, deletes: 0 };
  const sources = writeSources(opened.engine.store.arena, settings.order, [{ memtable: active.pointer }]);
  visitEntries(opened, sources, {}, ({ kind }) => {
    counts.entries++;
    if (kind === Kind.Delete) counts.deletes++;
    return true;
  });
  return counts;
}

/**
 * Estimates the number of keys. A delete is subtracted twice: it is not a key itself, and it is assumed to remove one.
 */
function estimatedKeys(opened: Opened): number {
  const { entries, deletes } = countMemtable(opened);
  const inSsts = Math.max(0, sumOf(opened, 'entries') - 2 * sumOf(opened, 'deletions'));
  return Math.max(0, inSsts + entries - 2 * deletes);
}

/** Sums, from the last level up, the sizes of the SSTs that overlap none that was already counted. */
function liveDataSize({ family: { settings, ssts } }: Opened): number {
  const isBefore = (a: SstMeta, b: SstMeta) => compareInternalKeys(settings.order, a.largest, b.smallest) < 0;
  const counted: SstMeta[] = [];
  for (const sst of ssts.levels.toReversed().flat()) {
    if (counted.every((other) => isBefore(sst, other) || isBefore(other, sst))) counted.push(sst);
  }
  return totalSize(counted);
}

/** Estimates the size of a range. Only SSTs count, each by the share of its data blocks that start in the range. */
export function approximateSize(args: Arguments, terminal: Terminal): Promise<void> {
  const [from, to] = [args.key(args.required('from')), args.key(args.required('to'))];
  return within(openForReading(args, terminal), (opened) => {
    const size = sstsOf(opened).reduce((sum, sst) => sum + sizeWithin(opened, sst, from, to), 0);
    terminal.out.line(String(size));
  });
}

function sizeWithin({ engine, family }: Opened, sst: SstMeta, from: Buffer, to: Buffer): number {
  const { ssts } = engine.store;
  const { order } = family.settings;
  const [startsAfter, endsBefore] = [
    (key: Buffer) => compareKeys(order, sst.smallest.user, key) >= 0,
    (key: Buffer) => compareKeys(order, sst.largest.user, key) < 0,
  ];
  if (endsBefore(from) || startsAfter(to) || compareKeys(order, from, to) >= 0) return 0;
  const offset = (key: Buffer) => ssts.approximateOffset(sst.number, key);
  const scaled = (bytes: number) =>
    Math.min(sst.size, Math.floor((bytes / (ssts.propertiesOf(sst.number).dataSize || sst.size)) * sst.size));
  if (endsBefore(to)) return sst.size - (startsAfter(from) ? 0 : scaled(offset(from)));
  return scaled(offset(to) - (startsAfter(from) ? 0 : offset(from)));
}
