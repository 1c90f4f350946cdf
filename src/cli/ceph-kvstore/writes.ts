import { readFileSync } from 'node:fs';
import { open } from '../../api/open.js';
import { cephTable } from '../../ceph/ceph-table.js';
import { nodeFileSystem } from '../../fs/node-file-system.js';
import { asShaleError, invalidArgument, notSupported } from '../../util/errors.js';
import { byteSize } from '../common/numbers.js';
import { type Action, type Context, keyOf, required } from './command.js';
import { urlUnescape } from './formatting.js';

const SYNC = { sync: true };
const KEYS_PER_TRANSACTION = 128;
/** The format that a monitor itself writes, which the RocksDB inside every release of Ceph can therefore read. */
const MONITOR_FORMAT = { tableFormat: 2, checksum: 'crc32c', compression: 'snappy' } as const;

export function set(operands: readonly string[]): Action {
  const key = keyOf(operands);
  const [, , word, operand = ''] = operands;
  if (word !== 'ver' && word !== 'in') throw invalidArgument(`After the name comes "ver N" or "in FILE", not ${word}`);
  const value = word === 'ver' ? encodeVersion(operand) : readValue(operand);
  return async ({ table }) => void (await table.put(key, value, SYNC));
}

function encodeVersion(text: string): Buffer {
  const version = /^[+-]?\d+$/.test(text) ? BigInt(text) : undefined;
  if (version === undefined || BigInt.asIntN(64, version) !== version) {
    throw invalidArgument(`A version is a signed whole number of 64 bits, not ${text}`);
  }
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64LE(version);
  return bytes;
}

/** Reads a value from a file. The file may be a pipe, so its size cannot be checked beforehand. */
function readValue(file: string): Buffer {
  try {
    const value = readFileSync(file);
    if (value.length === 0) throw invalidArgument(`${file} is empty, and Ceph's tool sets no empty value`);
    return value;
  } catch (error) {
    throw asShaleError(error, 'IO', `Cannot read ${file}`);
  }
}

export function remove(operands: readonly string[]): Action {
  const key = keyOf(operands);
  return async ({ table }) => void (await table.delete(key, SYNC));
}

export function removePrefix([text]: readonly string[]): Action {
  const prefix = required('prefix', text);
  return async ({ table }) => void (await table.deletePrefix([prefix], SYNC));
}

/**
 * Compacts the whole store if there is no operand, one prefix if there is one, and a range of a prefix's names if there
 * are three.
 */
export function compact(operands: readonly string[]): Action {
  const [prefix, first, last] = operands.map(urlUnescape);
  const start = prefix && ([prefix, first] as const);
  // A prefix cannot hold a zero byte, so the prefix followed by the byte 1 is the next possible prefix.
  const end = prefix && (last ? ([prefix, last] as const) : ([Buffer.concat([prefix, Buffer.of(1)])] as const));
  if (first && last && first.compare(last) > 0) throw invalidArgument('The range ends before it starts');
  return async ({ table, progress }) => {
    await table.compactRange({
      start,
      end,
      onProgress: ({ doneBytes, totalBytes }) => progress.update('Compacting', doneBytes, totalBytes),
    });
    return 0;
  };
}

export function storeCopy([
  target = '',
  count = `${KEYS_PER_TRANSACTION}`,
  type = 'rocksdb',
]: readonly string[]): Action {
  if (!/^0*[1-9]\d*$/.test(count)) throw invalidArgument(`The keys in a transaction must be 1 or more, not ${count}`);
  if (type !== 'rocksdb') throw notSupported(`A copy can be of the type rocksdb, not ${type}`);
  return async (context) => {
    const { out, json, path } = context;
    if (nodeFileSystem.status(target) && nodeFileSystem.realPath(target) === nodeFileSystem.realPath(path)) {
      throw invalidArgument(`${target} is the store that is being copied`);
    }
    const totals = await copy(context, target, Number(count));
    if (json) return void out.json(totals);
    out.line('summary:').line(`  copied ${totals.keys} keys`).line(`  used ${totals.transactions} transactions`);
    out.line(`  total size ${byteSize(totals.bytes)}`).line(`  from '${path}' to '${target}'`);
    out.line(`  duration ${Math.floor(totals.seconds)} seconds`);
    return 0;
  };
}

async function copy({ table, out, json }: Context, target: string, keysPerTransaction: number) {
  const started = Date.now();
  const totals = { keys: 0, transactions: 0, bytes: 0, seconds: 0 };
  const db = await open(target, MONITOR_FORMAT);
  try {
    const other = cephTable(db);
    let batch = other.batch();
    const commit = async (): Promise<void> => {
      await batch.commit();
      batch = other.batch();
      totals.transactions++;
      totals.seconds = (Date.now() - started) / 1000;
      if (!json) out.line(`ts = ${totals.seconds}s, copied ${totals.keys} keys so far (${byteSize(totals.bytes)})`);
    };
    for (const [key, value] of table.entries()) {
      batch.put(key, value);
      totals.bytes += value.length;
      if (++totals.keys % keysPerTransaction === 0) await commit();
    }
    if (totals.keys === 0 || totals.keys % keysPerTransaction > 0) await commit();
    await db.flush();
    return totals;
  } finally {
    await db.close();
  }
}
