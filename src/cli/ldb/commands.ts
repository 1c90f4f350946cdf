// The commands and the flags that each takes. A flag that ends in `=` needs a value.

import type { Terminal } from '../common/tool.js';
import type { Arguments } from './arguments.js';

/** Runs a command. It returns the exit status, or nothing for 0. */
export type Action = (args: Arguments, terminal: Terminal) => Promise<number | undefined> | Promise<void> | void;

export interface Command {
  readonly summary: string;
  /** The names of the operands, which the help shows and which give their number. A final `…` lets them repeat. */
  readonly operands: readonly string[];
  readonly flags: readonly string[];
  /** Imports the command. Loading only its own module keeps start-up short. */
  load(): Promise<Action>;
}

export const COMMON_FLAGS = ['db=', 'column_family=', 'wal_dir=', 'try_load_options', 'ignore_unknown_options'];
export const TUNING_FLAGS = [
  'auto_compaction',
  'block_size=',
  'bloom_bits=',
  'compression_type=',
  'db_write_buffer_size=',
  'file_size=',
  'fix_prefix_len=',
  'write_buffer_size=',
];

const HEX = 'hex key_hex value_hex';
const RANGE = 'from= to=';
const TIMES = 'ttl timestamp start_time= end_time=';
const COUNTS = 'count_only count_delim';
const BACKUP = 'backup_dir= num_threads= stderr_log_level=';
const INGEST =
  'move_files snapshot_consistency allow_global_seqno allow_blocking_flush ingest_behind write_global_seqno';

const rows = () => import('./rows.js');
const writes = () => import('./writes.js');
const loading = () => import('./loading.js');
const copies = () => import('./copies.js');
const repair = () => import('./repair.js');
const liveFiles = () => import('./live-files.js');
const fileDumps = () => import('./file-dumps.js');
const manifest = () => import('./manifest-dump.js');
const properties = () => import('./properties.js');

function command<Name extends string>(
  module: () => Promise<Record<NoInfer<Name>, Action>>,
  name: Name,
  operands: string,
  flags: string,
  summary: string,
): Command {
  const words = (text: string) => text.split(' ').filter(Boolean);
  return { summary, operands: words(operands), flags: words(flags), load: async () => (await module())[name] };
}

// biome-ignore format: one command a line is easier to read
export const COMMANDS: ReadonlyMap<string, Command> = new Map(Object.entries({
  get: command(rows, 'get', 'KEY', `${HEX} ttl json`, "Print a key's value."),
  scan: command(rows, 'scan', '', `${HEX} ${RANGE} ${TIMES} max_keys= no_value json`, 'Print rows as KEY : VALUE.'),
  dump: command(rows, 'dump', '', `${HEX} ${RANGE} ${TIMES} ${COUNTS} bucket= max_keys= path= json`, 'Print rows as KEY ==> VALUE, for load; count them; or print one file.'),
  idump: command(() => import('./versions.js'), 'idump', '', `${HEX} ${RANGE} ${COUNTS} input_key_hex max_keys= json`, 'Print every stored version of each key.'),
  put: command(writes, 'put', 'KEY VALUE', `${HEX} ttl create_if_missing`, 'Set a key.'),
  batchput: command(writes, 'put', 'KEY VALUE …', `${HEX} ttl create_if_missing`, 'Set several keys, all or none.'),
  delete: command(writes, 'remove', 'KEY', HEX, 'Remove a key.'),
  deleterange: command(writes, 'removeRange', 'START END', HEX, 'Remove the keys from START up to, but not including, END.'),
  load: command(loading, 'load', '', `${HEX} ttl create_if_missing compact disable_wal bulk_load`, 'Put the rows of a dump, read from standard input.'),
  query: command(() => import('./query.js'), 'query', '', `${HEX} ttl`, 'Run get, put and delete lines from standard input.'),
  approxsize: command(properties, 'approximateSize', '', `${HEX} ${RANGE}`, 'Estimate the bytes that a range takes in tables.'),
  get_property: command(properties, 'getProperty', 'NAME', 'json', 'Print a figure, such as rocksdb.levelstats.'),
  checkconsistency: command(liveFiles, 'checkConsistency', '', '', 'Check that the database and each of its tables open.'),
  compact: command(writes, 'compact', '', `${HEX} ${RANGE} ttl`, 'Compact a family, or a range of it.'),
  list_column_families: command(manifest, 'listFamilies', '', 'json', 'Name the column families.'),
  create_column_family: command(writes, 'createFamily', 'NAME', '', 'Add a column family.'),
  drop_column_family: command(writes, 'dropFamily', 'NAME', '', 'Remove a column family and its rows.'),
  dump_wal: command(() => import('./wal-dump.js'), 'dumpWal', '', 'walfile= header print_value write_committed json', 'Print the batches of a write-ahead log.'),
  manifest_dump: command(manifest, 'manifestDump', '', 'path= verbose hex json', 'Print the levels that a MANIFEST adds up to, or its edits.'),
  dump_live_files: command(fileDumps, 'dumpLiveFiles', '', '', 'Print the MANIFEST and every table, blob file and log.'),
  list_live_files_metadata: command(liveFiles, 'listLiveFiles', '', 'sort_by_filename json', 'List the tables and blob files.'),
  list_file_range_deletes: command(liveFiles, 'listRangeDeletes', '', 'max_keys= json', 'List the range tombstones of each table.'),
  checkpoint: command(copies, 'checkpoint', '', 'checkpoint_dir=', 'Make a copy that shares the tables by hard links.'),
  backup: command(copies, 'backup', '', BACKUP, 'Add a backup to a directory of backups.'),
  restore: command(copies, 'restore', '', BACKUP, 'Replace the database by the latest backup.'),
  repair: command(repair, 'repairDatabase', '', 'verbose dry-run json fail_on_loss', 'Rebuild a damaged database from the files that can be read.'),
  write_extern_sst: command(loading, 'writeSst', 'FILE', `${HEX} create_if_missing`, 'Write a sorted dump, read from standard input, as a table.'),
  ingest_extern_sst: command(loading, 'ingestSst', 'FILE', `${INGEST} create_if_missing`, 'Add such a table to the database.'),
  unsafe_remove_sst_file: command(repair, 'removeSst', 'NUMBER', '', 'Take a table out of the MANIFEST, and lose what it holds.'),
}));
