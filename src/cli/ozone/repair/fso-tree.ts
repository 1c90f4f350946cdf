// `repair om fso-tree`. In a FILE_SYSTEM_OPTIMIZED bucket, each row names its parent directory by id. A row whose
// parent is gone is an orphan: no path leads to it, and no service will ever free its blocks. The repair moves orphans
// to the tables of deleted files and directories.

import type { Database } from '../../../index.js';
import { type Decoded, messages, omDatabase } from '../../../ozone/index.js';
import { quoted } from '../../../util/check.js';
import { invalidArgument, ShaleError } from '../../../util/errors.js';
import type { Action, Flags } from '../common/command.js';
import { checkFamily, directoryOf } from '../common/target.js';
import { quote } from '../values/json-text.js';
import type { Change } from './audit-log.js';
import { type Plan, repairRows } from './procedure.js';

type Tables = typeof omDatabase.tables;
type Bucket = Decoded<typeof messages.BucketInfo>;
type Reachability = 'reachable' | 'unreachable' | 'unreferenced';
type Totals = Record<Reachability, { directories: number; files: number; bytes: bigint }>;

interface Row<Value> {
  readonly key: Buffer;
  readonly bytes: Buffer;
  readonly value: Value;
}

export const fsoTree: Action = {
  summary: 'Finds the files and directories whose parent is gone, and hands them to the deleting services.',
  flags: [
    { names: ['--volume', '-v'], value: '/VOLUME', help: 'only this volume' },
    { names: ['--bucket', '-b'], value: 'BUCKET', help: 'only this bucket of it' },
  ],
  details: `Unreachable rows are beneath a deleted directory, and are left to Ozone. Unreferenced rows are moved, all in one write.
A bucket that has snapshots is only counted.

Example:
  shale ozone repair om fso-tree --db om.db -v /analytics -b warehouse --dry-run`,
  run: (invocation) =>
    repairRows(invocation, 'om fso-tree', directoryOf(invocation, omDatabase.name), (db) =>
      planRepair(db, invocation.flags),
    ),
};

const signed = (id: bigint | undefined): string => String(BigInt.asIntN(64, id ?? 0n));

/**
 * Yields the decoded rows under a prefix. A row that cannot be decoded stops the repair: if it were a directory,
 * everything beneath it would be taken for orphans.
 */
function* rowsOf<Name extends keyof Tables>(
  db: Database,
  name: Name,
  prefix: string,
): Generator<Row<Decoded<Tables[Name]['value']>>> {
  for (const [key, bytes] of db.columnFamily(checkFamily(db, name)).entries({ prefix })) {
    let value: unknown;
    try {
      value = omDatabase.tables[name].value.decode(bytes);
    } catch (error) {
      throw new ShaleError(
        'CORRUPTION',
        `cannot decode ${quoted(key.toString())} in ${name}: ${(error as Error).message}`,
      );
    }
    yield { key, bytes, value: value as Decoded<Tables[Name]['value']> };
  }
}

function planRepair(db: Database, flags: Flags): Plan {
  const changes: Change[] = [];
  const lines: string[] = [];
  const buckets: Record<string, object> = {};
  for (const [volumeId, bucket] of chosenBuckets(db, flags)) {
    const name = `/${bucket.volumeName}/${bucket.bucketName}`;
    const { totals, moves } = classifyRows(db, `/${volumeId}/${signed(bucket.objectID)}/`, bucket);
    const skipped =
      moves.length > 0 && hasSnapshots(db, name) ? 'it has snapshots, which may need those rows' : undefined;
    buckets[name] = { ...totals, skipped };
    if (skipped) lines.push(`${quote(name)} is left alone: ${skipped}`);
    for (const [from, to] of skipped ? [] : moves) {
      changes.push(from, to);
      lines.push(`${quote(name)}: ${quote(from.key.toString())} moves from ${from.table} to ${to.table}`);
    }
  }
  return { changes, lines, report: { buckets } };
}

function* chosenBuckets(db: Database, flags: Flags): Generator<[volumeId: string, bucket: Bucket]> {
  const [volumeName, bucketName] = ['--volume', '--bucket'].map((flag) => flags.text(flag)?.replace(/^\/|\/$/g, ''));
  if (bucketName !== undefined && volumeName === undefined) throw invalidArgument('--bucket needs --volume');
  if (volumeName !== undefined) {
    const [table, key] =
      bucketName === undefined ? ['volumeTable', `/${volumeName}`] : ['bucketTable', `/${volumeName}/${bucketName}`];
    if (!db.columnFamily(checkFamily(db, table)).has(key))
      throw new ShaleError('NOT_FOUND', `${table} has no ${quoted(key)}`);
  }
  for (const { value: volume } of rowsOf(db, 'volumeTable', `/${volumeName ?? ''}`)) {
    if (volume.volume !== (volumeName ?? volume.volume)) continue;
    for (const { value: bucket } of rowsOf(db, 'bucketTable', `/${volume.volume}/${bucketName ?? ''}`)) {
      const hasTree = bucket.bucketLayout === 'FILE_SYSTEM_OPTIMIZED' && !bucket.sourceBucket;
      if (hasTree && bucket.bucketName === (bucketName ?? bucket.bucketName)) yield [signed(volume.objectID), bucket];
    }
  }
}

function hasSnapshots(db: Database, bucket: string): boolean {
  if (!db.columnFamilyNames().includes('snapshotInfoTable')) return false;
  return [...db.columnFamily('snapshotInfoTable').keys({ prefix: `${bucket}/`, limit: 1 })].length > 0;
}

/**
 * Returns the ids of the roots and of every directory beneath them. A loop over a Set also visits the ids that are
 * added during the loop, each once.
 */
function descend(db: Database, prefix: string, roots: Iterable<string>): Set<string> {
  const ids = new Set(roots);
  for (const id of ids)
    for (const { value } of rowsOf(db, 'directoryTable', `${prefix}${id}/`)) ids.add(signed(value.objectID));
  return ids;
}

function classifyRows(db: Database, prefix: string, bucket: Bucket): { totals: Totals; moves: [Change, Change][] } {
  const live = descend(db, prefix, [signed(bucket.objectID)]);
  const dying = descend(
    db,
    prefix,
    Array.from(rowsOf(db, 'deletedDirectoryTable', prefix), ({ value }) => signed(value.objectID)),
  );
  const reachabilityOf = (key: Buffer): Reachability => {
    const parent = key.toString('latin1', prefix.length, key.indexOf('/', prefix.length));
    if (live.has(parent)) return 'reachable';
    return dying.has(parent) ? 'unreachable' : 'unreferenced';
  };
  const none = () => ({ directories: 0, files: 0, bytes: 0n });
  const totals: Totals = { reachable: none(), unreachable: none(), unreferenced: none() };
  const moves: [Change, Change][] = [];
  for (const row of rowsOf(db, 'directoryTable', prefix)) {
    const reachability = reachabilityOf(row.key);
    totals[reachability].directories++;
    if (reachability === 'unreferenced')
      moves.push([removal('directoryTable', row), deletedDirectory(db, bucket, row)]);
  }
  for (const row of rowsOf(db, 'fileTable', prefix)) {
    const reachability = reachabilityOf(row.key);
    totals[reachability].files++;
    totals[reachability].bytes += row.value.dataSize;
    if (reachability === 'unreferenced') moves.push([removal('fileTable', row), deletedFile(db, bucket, row)]);
  }
  return { totals, moves };
}

const removal = (table: string, { key, bytes }: Row<unknown>): Change => ({ table, key, old: bytes, new: undefined });

function deletedDirectory(
  db: Database,
  { volumeName, bucketName }: Bucket,
  row: Row<Decoded<typeof messages.DirectoryInfo>>,
): Change {
  // Unknown fields are dropped, because their numbers would mean something else in a KeyInfo. The audit log keeps them.
  const { name: keyName, $unknown: _, ...shared } = row.value;
  const empty = {
    dataSize: 0n,
    keyLocationList: [{ version: 0n, isMultipartKey: false }],
    latestVersion: 0n,
    isFile: false,
  };
  const value = messages.KeyInfo.encode({
    ...shared,
    ...empty,
    volumeName,
    bucketName,
    keyName,
    type: 'RATIS',
    factor: 'ONE',
  });
  const key = Buffer.concat([row.key, Buffer.from(`/${signed(shared.objectID)}`)]);
  const table = 'deletedDirectoryTable';
  return { table, key, old: db.columnFamily(table).get(key), new: Buffer.from(value) };
}

/** Returns the change that adds a file to `deletedTable`, after any versions that are already under its key. */
function deletedFile(db: Database, bucket: Bucket, { key, value }: Row<Decoded<typeof messages.KeyInfo>>): Change {
  const table = 'deletedTable';
  const old = db.columnFamily(checkFamily(db, table)).get(key);
  const earlier = old ? messages.RepeatedKeyInfo.decode(old) : { keyInfo: [], bucketId: bucket.objectID };
  return {
    table,
    key,
    old,
    new: Buffer.from(messages.RepeatedKeyInfo.encode({ ...earlier, keyInfo: [...earlier.keyInfo, value] })),
  };
}
