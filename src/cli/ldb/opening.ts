// Opens the database and the column family that a command's flags name.

import path from 'node:path';
import type { Database } from '../../api/database.js';
import { openIn } from '../../api/open.js';
import { contextOf, type RawTable } from '../../api/table.js';
import type { Engine } from '../../engine/engine.js';
import { numberedFiles } from '../../fs/file-names.js';
import { readWholeFile } from '../../fs/files.js';
import { nodeFileSystem as fs } from '../../fs/node-file-system.js';
import { currentManifest, readManifest } from '../../manifest/manifest-reader.js';
import type { FamilyOptions, OpenOptions } from '../../options/options.js';
import { parseOptionsFile } from '../../options/options-file.js';
import { prefixExtractors } from '../../options/prefix-extractors.js';
import type { Compression } from '../../options/settings.js';
import { StoredFamily } from '../../options/stored-family.js';
import { nodeEnvironment } from '../../state/environment.js';
import type { Family } from '../../state/family.js';
import { notSupported, ShaleError } from '../../util/errors.js';
import { checkDatabase, isDatabase } from '../common/locate.js';
import type { Terminal } from '../common/tool.js';
import type { Arguments } from './arguments.js';

const COMPRESSIONS = new Map<string, Compression>([
  ['no', 'none'],
  ['snappy', 'snappy'],
  ['zlib', 'zlib'],
  ['lz4', 'lz4'],
  ['zstd', 'zstd'],
]);

/** An open database, and the column family that the command works on. */
export interface Opened {
  readonly db: Database;
  readonly table: RawTable;
  readonly engine: Engine;
  readonly family: Family;
}

export function tuningOptions(args: Arguments): FamilyOptions {
  const [compression, prefixLength] = [args.text('compression_type'), args.integer('fix_prefix_len', 1)];
  if (compression !== undefined && !COMPRESSIONS.has(compression)) {
    throw notSupported(
      `--compression_type=${compression} is not supported: use ${[...COMPRESSIONS.keys()].join(', ')}`,
    );
  }
  return {
    autoCompaction: args.boolean('auto_compaction'),
    blockSize: args.integer('block_size', 1),
    bloomBitsPerKey: args.integer('bloom_bits', 1),
    compression: COMPRESSIONS.get(compression ?? ''),
    prefixExtractor: prefixLength === undefined ? undefined : prefixExtractors.fixed(prefixLength),
    targetFileSize: args.integer('file_size', 1),
    writeBufferSize: args.integer('write_buffer_size', 1),
  };
}

/** Throws unless the database and the family exist or may be created. Returns whether they exist. */
export function checkTarget(args: Arguments): boolean {
  const [directory, name] = [args.required('db'), args.familyName];
  const exists = isDatabase(directory);
  if (!args.isSet('create_if_missing')) checkDatabase(directory);
  if (name === 'default') return exists;
  const families = exists ? [...readManifest(fs, currentManifest(fs, directory)).version.families.values()] : [];
  checkFamily(directory, name, exists ? families.map((family) => family.name) : ['default']);
  return exists;
}

function checkFamily(directory: string, name: string, names: readonly string[]): void {
  if (names.includes(name)) return;
  throw new ShaleError('NOT_FOUND', `${directory} has no column family "${name}"; it has ${names.join(', ')}`);
}

async function openWith(args: Arguments, terminal: Terminal, options: OpenOptions): Promise<Opened> {
  const directory = args.required('db');
  const environment = { ...nodeEnvironment, warn: (message: string) => terminal.warn(`shale ldb: ${message}`) };
  const db = await openIn(environment, directory, { walDirectory: args.text('wal_dir'), ...options }).catch((error) => {
    if (error instanceof ShaleError) error.message = error.message.replace(/\bwalDirectory\b/g, '--wal_dir');
    throw error;
  });
  try {
    checkFamily(directory, args.familyName, db.columnFamilyNames());
    const table = db.columnFamily(args.familyName);
    const { engine, family } = contextOf(table);
    return { db, table, engine, family };
  } catch (error) {
    await db.close();
    throw error;
  }
}

/** Opens the database read-only, which takes no lock and changes no file. */
export async function openForReading(args: Arguments, terminal: Terminal): Promise<Opened> {
  const directory = args.required('db');
  checkDatabase(directory);
  return openWith(args, terminal, { readOnly: true }).catch((error) => {
    const foreign = error.code === 'NOT_SUPPORTED' ? familiesWithForeignOperators(directory) : [];
    if (foreign.length === 0) throw error;
    const columnFamilies = Object.fromEntries(foreign.map((name) => [name, { mergeOperator: null }]));
    return openWith(args, terminal, { readOnly: true, columnFamilies });
  });
}

/**
 * Works like `openForReading`, but reads return values as they are stored: in a family with a TTL, each value ends in
 * its write time.
 */
export async function openStoredValues(args: Arguments, terminal: Terminal): Promise<Opened> {
  const opened = await openForReading(args, terminal);
  // The family's merge rules were built when it was opened, so merges still allow for the write times.
  Object.assign(opened.family, { settings: { ...opened.family.settings, ttl: undefined } });
  return opened;
}

/**
 * Returns the families whose stored merge operator shaledb does not have. Opened without an operator, they can still
 * serve every key that has no merge operands.
 */
function familiesWithForeignOperators(directory: string): string[] {
  const newest = numberedFiles(fs.list(directory)).findLast(({ type }) => type === 'options');
  if (!newest) return [];
  const file = path.join(directory, newest.name);
  return parseOptionsFile(file, readWholeFile(fs, file)).flatMap((section) => {
    if (section.title !== 'CFOptions') return [];
    const stored = new StoredFamily(section);
    return stored.operator.id !== '' && !stored.read().mergeOperator ? [section.argument ?? ''] : [];
  });
}

export function openForWriting(args: Arguments, terminal: Terminal): Promise<Opened> {
  const ttl = !checkTarget(args) && args.isSet('ttl') ? 0 : undefined;
  return openWith(args, terminal, {
    createIfMissing: args.isSet('create_if_missing'),
    dbWriteBufferSize: args.integer('db_write_buffer_size', 0) || undefined,
    columnFamilies: { [args.familyName]: { ...tuningOptions(args), ttl } },
  });
}

/**
 * Runs `check` on a read-only handle, so that a command can refuse a database before an open for writing has flushed
 * its WALs.
 */
export async function checkBeforeWriting(
  args: Arguments,
  terminal: Terminal,
  check: (opened: Opened) => void,
): Promise<void> {
  // Warnings are dropped here, because the open for writing gives the same ones.
  if (checkTarget(args)) await within(openForReading(args, { ...terminal, warn: () => undefined }), check);
}

/** Runs `body` on the database, and closes the database whether or not it succeeds. */
export async function within<T>(opening: Promise<Opened>, body: (opened: Opened) => T | Promise<T>): Promise<T> {
  const opened = await opening;
  try {
    return await body(opened);
  } finally {
    await opened.db.close();
  }
}
