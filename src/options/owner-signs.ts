import path from 'node:path';
import type { FileSystem } from '../fs/file-system.js';
import { databaseSection, isSealed, type Section } from './options-file.js';

/** What a directory shows of who has used it. */
export interface OwnerSigns {
  /** Whether RocksDB has had this very directory open, and so may have used settings that no OPTIONS file records. */
  readonly hasRocksDbRun: boolean;
  /** Whether its last user would have left a write-ahead log, and would take the lack of one for damage. */
  readonly expectsLog: boolean;
}

/** Only an open by RocksDB makes IDENTITY. Checkpoints and backups lack it, and have all their files in one place. */
export function hasRocksDbRunIn(fs: FileSystem, directory: string, sections: readonly Section[]): boolean {
  return (
    fs.status(path.join(directory, 'IDENTITY')) !== undefined ||
    databaseSection(sections)?.flag('write_identity_file') === false
  );
}

/** `sections` and `content` are of the newest OPTIONS file. */
export function ownerSigns(
  fs: FileSystem,
  directory: string,
  sections: readonly Section[],
  content: Buffer | undefined,
): OwnerSigns {
  const hasRocksDbRun = hasRocksDbRunIn(fs, directory, sections);
  // Our first release left no log at a close, so a file that we wrote says nothing.
  const expectsLog = hasRocksDbRun && needsLog(sections) && content !== undefined && !isSealed(content);
  return { hasRocksDbRun, expectsLog };
}

/** Whether the owner refuses to open a directory that has no write-ahead log. */
export function needsLog(sections: readonly Section[]): boolean {
  return databaseSection(sections)?.flag('track_and_verify_wals') === true;
}

/** Whether the owner keeps the last level of every family for tables that it ingests behind. */
export function allowsIngestBehind(sections: readonly Section[]): boolean {
  return databaseSection(sections)?.flag('allow_ingest_behind') === true;
}
