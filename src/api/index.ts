// The engine's public interface. The folders `level`, `ceph` and `ozone` import this file and nothing else below them.

export type { WorkReport } from '../background/protocol.js';
export type { BackupInfo } from '../backup/backup-directory.js';
export { type DamagedBackup, deleteBackup, listBackups, restoreBackup } from '../backup/backups.js';
export type { Checkpoint } from '../backup/checkpoint.js';
export type { BackupOptions } from '../backup/create-backup.js';
export type { RestoreOptions } from '../backup/restore.js';
export { type Codec, codecs } from '../codecs/codecs.js';
export { type DestroyOptions, destroy } from '../engine/destroy.js';
export type { LiveFile } from '../engine/live-files.js';
export type { Metrics } from '../engine/metrics.js';
export type { FamilyStats, Stats } from '../engine/stats.js';
export { MemoryBudget, type MemoryBudgetOptions, type MemoryBudgetStats } from '../options/memory-budget.js';
export { mergeOperators } from '../options/merge-operators.js';
export type { FamilyOptions, OpenOptions } from '../options/options.js';
export { prefixExtractors } from '../options/prefix-extractors.js';
export type { Checksum, Compression, MergeOperator, PrefixExtractor } from '../options/settings.js';
export type { CompactionFilter, MergeFunction } from '../options/user-modules.js';
export type { CheckOptions } from '../repair/inventory.js';
export { type RepairReport, repair } from '../repair/repair.js';
export { type VerifyReport, verify } from '../repair/verify.js';
export type { Update, UpdateWrite } from '../replication/update.js';
export type { UpdatesOptions } from '../replication/updates-since.js';
export type { WorkTotals } from '../state/background-client.js';
export type { DatabaseEvents, Stall } from '../state/events.js';
export type { Snapshot } from '../state/snapshots.js';
export { type ErrorCode, type Problem, ShaleError } from '../util/errors.js';
export type { Histogram } from '../util/histogram.js';
export type { LongOperation, Progress } from '../util/long-operation.js';
export type { Batch } from './batch.js';
export type {
  CompactRangeOptions,
  CursorRange,
  Range,
  ReadOptions,
  TransactionOptions,
  WriteOptions,
} from './call-options.js';
export type { Cursor } from './cursor.js';
export type { Database } from './database.js';
export { open } from './open.js';
export { prometheusText } from './prometheus.js';
export type { Rows } from './rows.js';
export {
  type SstEntry,
  type SstProperties,
  type SstRange,
  type SstRangeTombstone,
  SstReader,
} from './sst-reader.js';
export { type SstFileInfo, SstWriter, type SstWriterOptions } from './sst-writer.js';
export type { RawTable, Table } from './table.js';
export type { Transaction, TransactionRange } from './transaction.js';
