// The databases that the two tools are compared on. Each maker fills a directory that does not exist yet.
import fs from 'node:fs';
import path from 'node:path';
import { mergeOperators, open, SstWriter } from '#dist/index.js';
import { ldb, runTool } from '../../support/rocksdb-tools.js';

const hex = (bytes) => `0x${Buffer.from(bytes).toString('hex').toUpperCase()}`;
const load = (directory, lines, ...flags) => runTool('ldb', [`--db=${directory}`, 'load', ...flags], lines.join('\n'));
const manyRows = (count, step = 1) =>
  Array.from({ length: count }, (_, n) => `k${String(n * step).padStart(5, '0')} ==> ${String(n ** 3).repeat(n % 23)}`);

export const MAKERS = {
  /** SSTs on two levels, overlapping range deletes, a second family and a dropped one, and a WAL. */
  mixed(directory) {
    const rows = [
      'a ==> 1',
      'b ==> 22',
      'c.1 ==> 333',
      'c.2 ==> ',
      'd.x.y ==> é ==> ü',
      'm ==> old',
      'q:1 ==> 5',
      'z ==> 9',
    ];
    load(directory, rows, '--create_if_missing', '--compact');
    ldb(directory, 'create_column_family', 'gone');
    ldb(directory, 'create_column_family', 'users');
    ldb(directory, 'drop_column_family', 'gone');
    ldb(directory, 'batchput', 'ada', 'admin', 'alan', 'guest', '--column_family=users');
    ldb(directory, 'deleterange', 'b', 'c');
    runTool('ldb', [`--db=${directory}`, 'query'], 'put m new\ndelete z\nput e.1 4\nput m newer\n');
    runTool('ldb', [`--db=${directory}`, 'query'], 'put n 6\ndelete a\nput n 7\n');
  },
  /** Many blocks in several SSTs. */
  large(directory) {
    load(
      directory,
      manyRows(3000),
      '--create_if_missing',
      '--compact',
      '--file_size=30000',
      '--write_buffer_size=65536',
    );
    load(directory, manyRows(200, 7));
    ldb(directory, 'delete', 'k00010');
  },
  binary(directory) {
    const rows = Array.from(
      { length: 256 },
      (_, n) => `${hex([n, 255 - n, 0, 10])} ==> ${hex(Buffer.alloc(n % 5, n))}`,
    );
    load(directory, ['0x ==> 0x00', ...rows], '--create_if_missing', '--hex');
  },
  /** Written without `--ttl`, so that the times can be chosen. */
  timed(directory) {
    const stamped = (value, time) => Buffer.concat([Buffer.from(value), new Uint8Array(Uint32Array.of(time).buffer)]);
    const rows = [1.5e9, 1.6e9, 1.65e9, 1.7e9].map((time, n) => `t${n} ==> ${hex(stamped(`v${n}`, time))}`);
    load(directory, rows, '--create_if_missing', '--value_hex');
  },
  blobs(directory) {
    const flags = ['--enable_blob_files', '--min_blob_size=3'];
    load(directory, ['a ==> 1', 'b ==> long value', 'c ==> another'], '--create_if_missing', '--compact', ...flags);
    load(directory, [`d ==> ${'ab'.repeat(90)}`], '--blob_compression_type=snappy', ...flags);
    ldb(directory, 'put', 'e', 'last', '--blob_compression_type=snappy', ...flags);
  },
  /** Copied while it is open, so that its WAL has merges, range deletes and two families. */
  async ours(directory) {
    const live = `${directory}.live`;
    let db = await open(live, { mergeOperator: mergeOperators.stringAppend('+'), columnFamilies: { x: {} } });
    await db.batch().put('a', '1').merge('a', '2').put('k', '3').deleteRange('b', 'f').deleteRange('d', 'h').commit();
    await db.close();
    db = await open(live);
    await db
      .batch()
      .merge('a', '3')
      .deleteRange('j', 'l')
      .put('y', '')
      .in(db.columnFamily('x'))
      .put('p', 'q')
      .delete('r')
      .commit();
    fs.cpSync(db.path, directory, { recursive: true, filter: (file) => !path.basename(file).startsWith('LOCK') });
    await db.close();
  },
  none() {},
};

/** Inputs that commands name, beside the database. */
export function makeInputs(directory, mixed) {
  const writer = new SstWriter(path.join(directory, 'in.sst'));
  for (const key of ['a', 'i1', 'm']) writer.put(key, 'ingested');
  writer.finish();
  const copy = path.join(directory, 'copy');
  fs.cpSync(mixed, copy, { recursive: true });
  ldb(copy, 'put', 'only', 'in the backup');
  ldb(copy, 'backup', `--backup_dir=${path.join(directory, 'backups')}`);
  fs.rmSync(copy, { recursive: true });
}
