import path from 'node:path';
import type { FileSystem } from '../fs/file-system.js';
import { databaseSection, isSealed, type Section } from './options-file.js';
import { RocksDbInfoLog } from './rocksdb-info-log.js';

/** What a directory shows of who has used it, and of what they expect of it. */
export interface OwnerInfo {
  /** Whether RocksDB has had this very directory open, and so may have used settings that no OPTIONS file records. */
  readonly hasRocksDbRun: boolean;
  /** Whether it has, and we have not had the directory open for writing since. */
  readonly wasRocksDbLast: boolean;
  /** Whether the owner refuses to open a directory that has no write-ahead log. */
  readonly needsWal: boolean;
  /** Whether the owner keeps the last level of every family for tables that it ingests behind. */
  readonly allowsIngestBehind: boolean;
  /** Whether the owner may be a TransactionDB, whose logs may hold prepared transactions. */
  readonly mayPrepare: boolean;
  /** Only if RocksDB was last. */
  readonly infoLog: RocksDbInfoLog | undefined;
}

/** `sections` and `content` are of the newest OPTIONS file, if there is one that can be read. */
export function readOwnerInfo(
  fs: FileSystem,
  directory: string,
  sections: readonly Section[],
  content: Buffer | undefined,
): OwnerInfo {
  const options = databaseSection(sections);
  // Only an open by RocksDB makes IDENTITY. Checkpoints and backups lack it, and have all their files in one place.
  const hasRocksDbRun =
    fs.status(path.join(directory, 'IDENTITY')) !== undefined || options?.flag('write_identity_file') === false;
  const wasRocksDbLast = hasRocksDbRun && !(content && isSealed(content));
  const infoLog = wasRocksDbLast
    ? new RocksDbInfoLog(fs, directory, options?.get('db_log_dir'), options?.get('wal_dir'))
    : undefined;
  const isOn = (name: string): boolean => (options ? options.flag(name) === true : infoLog?.option(name) === '1');
  return {
    hasRocksDbRun,
    wasRocksDbLast,
    needsWal: isOn('track_and_verify_wals'),
    allowsIngestBehind: isOn('allow_ingest_behind'),
    mayPrepare: options ? isOn('allow_2pc') : hasRocksDbRun,
    infoLog,
  };
}
