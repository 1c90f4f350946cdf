// The configuration keys that shaledb understands, each with its syntax and Ozone's default value.

import type { Replication } from '../protocol/metadata.js';
import { parseReplication } from '../protocol/replication.js';
import { anyText, choice, duration, type Form, flag, integer, list, minutes, size } from './forms.js';

export interface Key<Value> {
  readonly form: Form<Value>;
  /** The default value, as it would be written in a configuration file. */
  readonly defaultText: string;
  /** Says how the key's effect differs from Ozone's, if it does. `shale ozone getconf` prints the note. */
  readonly note: string | undefined;
}

const key = <Value>(form: Form<Value>, defaultText: string, note?: string): Key<Value> => ({ form, defaultText, note });

const level = choice('DEBUG', 'INFO', 'WARN', 'ERROR', 'FATAL');
const statistics = choice(
  'OFF',
  'ALL',
  'EXCEPT_DETAILED_TIMERS',
  'EXCEPT_TIME_FOR_MUTEX',
  'EXCEPT_TIMERS',
  'EXCEPT_HISTOGRAM_OR_TIMERS',
);
const openFiles: Form<number> = {
  expected: 'a whole number above 0, or -1 for no limit',
  parse: (text) => integer(-1).parse(text) || undefined,
};
const replication: Form<Replication> = {
  expected: 'a replication such as 3, RATIS/ONE or rs-3-2-1024k',
  parse(text) {
    try {
      return parseReplication(text);
    } catch {
      return undefined;
    }
  },
};

export const KEYS = {
  'ozone.metadata.dirs': key(list, ''),
  'ozone.om.db.dirs': key(list, ''),
  'ozone.scm.db.dirs': key(list, ''),
  'ozone.recon.db.dir': key(list, ''),
  'ozone.scm.datanode.id.dir': key(list, ''),
  'hdds.datanode.dir': key(list, '', 'Only counted, to size the memory for memtables.'),

  'fs.defaultFS': key(anyText, 'ofs:///', 'Every service id names the same local store.'),
  'fs.trash.interval': key(minutes, '0'),
  'fs.trash.classname': key(
    anyText,
    'org.apache.hadoop.fs.TrashPolicyDefault',
    'With OzoneTrashPolicy, the volume and the bucket are left out below Current.',
  ),
  'ozone.om.enable.ofs.shared.tmp.dir': key(flag, 'false'),

  'hdds.db.profile': key(
    choice('DISK', 'SSD', 'TEST'),
    'DISK',
    'The numbers of background jobs and bytes_per_sync have no counterpart. Level 0 filters and indexes need no pinning.',
  ),
  'hadoop.hdds.db.rocksdb.writeoption.sync': key(flag, 'false'),
  'ozone.metastore.rocksdb.cf.write.buffer.size': key(size(), '128MB'),
  'hadoop.hdds.db.rocksdb.WAL_ttl_seconds': key(integer(0), '1200'),
  'hadoop.hdds.db.rocksdb.WAL_size_limit_MB': key(size(2 ** 20), '0MB', 'Both 100 and 100MB mean 100 MB.'),
  'hadoop.hdds.db.rocksdb.logging.enabled': key(flag, 'false'),
  'hadoop.hdds.db.rocksdb.logging.level': key(level, 'INFO'),
  'hadoop.hdds.db.rocksdb.max.log.file.size': key(size(1), '100MB'),
  'hadoop.hdds.db.rocksdb.keep.log.file.num': key(integer(1), '10'),
  'ozone.metastore.rocksdb.statistics': key(
    statistics,
    'OFF',
    'The two levels without timers are alike, as are the three with them.',
  ),

  'ozone.om.db.max.open.files': key(openFiles, '-1', 'With -1 the limit is 1000.'),
  'ozone.om.compaction.service.enabled': key(flag, 'false'),
  'ozone.om.compaction.service.run.interval': key(duration('ms'), '6h'),
  'ozone.om.compaction.service.timeout': key(duration('ms'), '10m'),
  'ozone.om.compaction.service.columnfamilies': key(
    list,
    'keyTable,fileTable,directoryTable,deletedTable,deletedDirectoryTable,multipartInfoTable',
  ),

  'ozone.scm.block.size': key(size(1), '256MB'),
  'ozone.scm.container.size': key(size(1), '5GB'),
  'ozone.recon.om.snapshot.task.interval.delay': key(duration('ms'), '5s'),

  'ozone.acl.enabled': key(flag, 'false'),
  'ozone.administrators': key(list, ''),
  'ozone.administrators.groups': key(list, ''),
  'ozone.default.bucket.layout': key(
    choice('FILE_SYSTEM_OPTIMIZED', 'OBJECT_STORE', 'LEGACY'),
    'FILE_SYSTEM_OPTIMIZED',
  ),
  'ozone.server.default.replication': key(replication, '3', 'Its form tells the type, which has no key of its own.'),
  'ozone.key.preallocation.max.blocks': key(integer(1), '64'),
  'ozone.om.namespace.s3.strict': key(flag, 'true'),
  'ozone.om.keyname.character.check.enabled': key(flag, 'false'),
  'ozone.om.enable.filesystem.paths': key(flag, 'false'),
  'ozone.om.user.max.volume': key(integer(1), '1024'),
  'ozone.om.max.buckets': key(integer(1), '100000'),
  'ozone.om.server.list.max.size': key(integer(1), '1000'),
  'ozone.om.multipart.part.minimum.size': key(size(1), '5MB', 'Ozone has no such key: there it is always 5MB.'),
  'ozone.block.deleting.service.interval': key(duration('ms'), '1m'),
  'ozone.key.deleting.limit.per.task': key(integer(1), '50000'),
  'ozone.directory.deleting.service.interval': key(duration('ms'), '1m'),
  'ozone.om.open.key.cleanup.service.interval': key(duration('ms'), '24h'),
  'ozone.om.open.key.expire.threshold': key(duration('ms'), '7d'),
  'ozone.om.open.mpu.cleanup.service.interval': key(duration('ms'), '24h'),
  'ozone.om.open.mpu.expire.threshold': key(duration('ms'), '30d'),
  'ozone.om.fs.snapshot.max.limit': key(integer(0), '10000'),
  'ozone.om.snapshot.cache.max.size': key(integer(2), '10', 'A hard limit: readers wait for room.'),
  'ozone.om.snapshot.diff.max.page.size': key(integer(1), '1000'),

  'hdds.datanode.metadata.rocksdb.cache.size': key(size(), '1GB'),
  'hdds.datanode.rocksdb.log.level': key(level, 'INFO'),
  'hdds.datanode.rocksdb.log.max-file-size': key(size(1), '32MB'),
  'hdds.datanode.rocksdb.log.max-file-num': key(integer(1), '64'),
  'hdds.datanode.rocksdb.delete-obsolete-files-period': key(
    duration('us'),
    '1h',
    'No effect: a file is deleted as soon as it is obsolete.',
  ),
  'hdds.datanode.rocksdb.max-open-files': key(openFiles, '1024', 'Applied, though Ozone itself ignores it.'),
  'hdds.datanode.rocksdb.auto-compaction-small-sst-file': key(flag, 'true'),
  'hdds.datanode.rocksdb.auto-compaction-small-sst-file-size-threshold': key(size(1), '1MB'),
  'hdds.datanode.rocksdb.auto-compaction-small-sst-file-num-threshold': key(integer(0), '512'),
  'hdds.datanode.rocksdb.auto-compaction-small-sst-file.interval.minutes': key(integer(1), '120'),
  'hdds.datanode.rocksdb.auto-compaction-small-sst-file.threads': key(integer(1), '1'),
  'hdds.datanode.db.config.path': key(list, '', "No effect: the profile and the database's own OPTIONS file apply."),
};

/** The name of a setting that shaledb understands. */
export type SettingKey = keyof typeof KEYS;
/** The type of a setting's parsed value. */
export type SettingValue<Name extends SettingKey> = (typeof KEYS)[Name] extends Key<infer Value> ? Value : never;

export const isSettingKey = (name: string): name is SettingKey => Object.hasOwn(KEYS, name);
