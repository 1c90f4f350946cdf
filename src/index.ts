export type { Progress, WorkReport } from './background/protocol.js';
export type { BackupInfo } from './backup/backup-directory.js';
export { type DamagedBackup, deleteBackup, listBackups, restoreBackup } from './backup/backups.js';
export type { Checkpoint } from './backup/checkpoint.js';
export type { BackupOptions } from './backup/create-backup.js';
export type { RestoreOptions } from './backup/restore.js';
export { type CephKey, type CephTable, cephTable } from './ceph/ceph-table.js';
export type { WorkTotals } from './db/background.js';
export type { Database } from './db/database.js';
export { type DestroyOptions, destroy } from './db/destroy.js';
export type { LongOperation } from './db/engine.js';
export type { DatabaseEvents, Stall } from './db/events.js';
export type { LiveFile } from './db/live-files.js';
export { open } from './db/open.js';
export type { Snapshot } from './db/snapshots.js';
export type { FamilyStats, Stats } from './db/stats.js';
export { type ErrorCode, type Problem, ShaleError } from './errors.js';
export { mergeOperators } from './merge/merge-operators.js';
export type { CompactionFilter, MergeFunction } from './merge/user-modules.js';
export type { Histogram } from './metrics/histogram.js';
export type { Metrics } from './metrics/metrics.js';
export { prometheusText } from './metrics/prometheus.js';
export type { FamilyOptions, OpenOptions } from './options/options.js';
export { prefixExtractors } from './options/prefix-extractors.js';
export type { Checksum, Compression, MergeOperator, PrefixExtractor } from './options/settings.js';
export type { CheckOptions } from './repair/inventory.js';
export { type RepairReport, repair } from './repair/repair.js';
export { type VerifyReport, verify } from './repair/verify.js';
export type { Update, UpdateWrite } from './replication/update.js';
export type { UpdatesOptions } from './replication/updates-since.js';
export {
  type SstEntry,
  type SstProperties,
  type SstRange,
  type SstRangeTombstone,
  SstReader,
} from './sst/sst-reader.js';
export { type SstFileInfo, SstWriter, type SstWriterOptions } from './sst/sst-writer.js';
export type { Batch } from './table/batch.js';
export type {
  CompactRangeOptions,
  CursorRange,
  Range,
  ReadOptions,
  TransactionOptions,
  WriteOptions,
} from './table/call-options.js';
export { type Codec, codecs } from './table/codecs.js';
export type { Cursor } from './table/cursor.js';
export type { Rows } from './table/rows.js';
export type { RawTable, Table } from './table/table.js';
export type { Transaction, TransactionRange } from './transaction/transaction.js';
