export type { Batch } from './api/batch.js';
export type {
  CompactRangeOptions,
  CursorRange,
  Range,
  ReadOptions,
  TransactionOptions,
  WriteOptions,
} from './api/call-options.js';
export type { Cursor } from './api/cursor.js';
export type { Database } from './api/database.js';
export { open } from './api/open.js';
export { prometheusText } from './api/prometheus.js';
export type { Rows } from './api/rows.js';
export {
  type SstEntry,
  type SstProperties,
  type SstRange,
  type SstRangeTombstone,
  SstReader,
} from './api/sst-reader.js';
export { type SstFileInfo, SstWriter, type SstWriterOptions } from './api/sst-writer.js';
export type { RawTable, Table } from './api/table.js';
export type { Transaction, TransactionRange } from './api/transaction.js';
export type { Progress, WorkReport } from './background/protocol.js';
export type { BackupInfo } from './backup/backup-directory.js';
export { type DamagedBackup, deleteBackup, listBackups, restoreBackup } from './backup/backups.js';
export type { Checkpoint } from './backup/checkpoint.js';
export type { BackupOptions } from './backup/create-backup.js';
export type { RestoreOptions } from './backup/restore.js';
export { type CephKey, type CephTable, cephTable } from './ceph/ceph-table.js';
export { type Codec, codecs } from './codecs/codecs.js';
export { type DestroyOptions, destroy } from './engine/destroy.js';
export type { LongOperation } from './engine/engine.js';
export type { LiveFile } from './engine/live-files.js';
export type { Metrics } from './engine/metrics.js';
export type { FamilyStats, Stats } from './engine/stats.js';
export { mergeOperators } from './options/merge-operators.js';
export type { FamilyOptions, OpenOptions } from './options/options.js';
export { prefixExtractors } from './options/prefix-extractors.js';
export type { Checksum, Compression, MergeOperator, PrefixExtractor } from './options/settings.js';
export type { CompactionFilter, MergeFunction } from './options/user-modules.js';
export type { CheckOptions } from './repair/inventory.js';
export { type RepairReport, repair } from './repair/repair.js';
export { type VerifyReport, verify } from './repair/verify.js';
export type { Update, UpdateWrite } from './replication/update.js';
export type { UpdatesOptions } from './replication/updates-since.js';
export type { WorkTotals } from './state/background.js';
export type { DatabaseEvents, Stall } from './state/events.js';
export type { Snapshot } from './state/snapshots.js';
export { type ErrorCode, type Problem, ShaleError } from './util/errors.js';
export type { Histogram } from './util/histogram.js';
