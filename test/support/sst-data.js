// The tables that scripts/make-test-ssts.js makes, and how their content is recorded.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { runTool } from './rocksdb-tools.js';

export const DATA_DIRECTORY = path.join(import.meta.dirname, '../data/tables');

const KINDS = { 0: 'delete', 1: 'put', 2: 'merge', 7: 'singleDelete' };

export function dataPath(name) {
  return path.join(DATA_DIRECTORY, name);
}

/** By file name: how many entries its maker found in it, and their digest. */
export function expectedSsts() {
  return JSON.parse(fs.readFileSync(dataPath('expected.json'), 'utf8'));
}

/** Lines compare and print far faster than buffers do. */
export function linesOf(entries) {
  return Array.from(entries, (e) => `${e.key.toString('hex')} ${e.sequence} ${e.kind} ${e.value.toString('hex')}`);
}

export function digestOf(entries) {
  return createHash('sha256').update(linesOf(entries).join('\n')).digest('hex');
}

/** What RocksDB reads in a table. */
export function sstDumpEntries(file) {
  const output = runTool('sst_dump', [`--file=${file}`, '--command=scan', '--output_hex', '--verify_checksum']);
  return Array.from(
    output.matchAll(/^'(\w*)' seq:(\d+), type:(\d+) => (\w*)$/gm),
    ([, key, sequence, kind, value]) => ({
      key: Buffer.from(key, 'hex'),
      value: Buffer.from(value, 'hex'),
      sequence: Number(sequence),
      kind: KINDS[kind],
    }),
  );
}
