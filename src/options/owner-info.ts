// The "owner" of a directory is another program, built on RocksDB or LevelDB, that made the directory and may open it
// again. We must leave only files that the owner can use. This file gathers what the directory shows about its owner.

import path from 'node:path';
import type { FileSystem } from '../fs/file-system.js';
import { databaseSection, isSealed, type Section } from './options-file.js';
import { RocksDbInfoLog } from './rocksdb-info-log.js';

/** Who has used a directory, and what the owner expects to find in it. */
export interface OwnerInfo {
  /** Whether RocksDB has had this very directory open, and so may have used settings that no OPTIONS file records. */
  readonly hasRocksDbRun: boolean;
  /** Whether RocksDB has had the directory open, and we have not had it open for writing since. */
  readonly wasRocksDbLast: boolean;
  /** Whether the owner refuses to open a directory that has no WAL (`track_and_verify_wals`). */
  readonly needsWal: boolean;
  /** Whether the owner keeps the last level of every family for SSTs that it ingests behind all other data. */
  readonly allowsIngestBehind: boolean;
  /** Whether the owner may be a TransactionDB, whose WALs may hold prepared transactions. */
  readonly mayPrepare: boolean;
  /** RocksDB's info LOG. It is consulted only if RocksDB was last, since an older one may no longer be true. */
  readonly infoLog: RocksDbInfoLog | undefined;
}

/**
 * Gathers the owner's information. `sections` and `content` are those of the newest OPTIONS file, if one can be read.
 */
export function readOwnerInfo(
  fs: FileSystem,
  directory: string,
  sections: readonly Section[],
  content: Buffer | undefined,
): OwnerInfo {
  const options = databaseSection(sections);
  // Only an open by RocksDB makes IDENTITY. Checkpoints and backups lack that file, and have all their files in one
  // place.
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
