// Directories of LevelDB's relatives, and a reader of their tables that shares no code with the product's.
import fs from 'node:fs';
import path from 'node:path';
import { onTestFinished } from 'vitest';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { SstReader } from '#dist/index.js';
import { FileNumbers } from '#dist/manifest/file-numbers.js';
import { currentManifest, readManifest } from '#dist/manifest/manifest-reader.js';
import { ManifestWriter } from '#dist/manifest/manifest-writer.js';
import { temporaryDirectory } from '../../support/directories.js';
import { copyDatabase, tablesIn } from '../../support/foreign/directories.js';
import { withDatabase } from '../../support/foreign/round-trip.js';
import { crc } from '../../wal/framed-logs.js';

const RELATIVES = path.join(import.meta.dirname, '../../data/leveldb');

export const copyOf = (name, as = name) =>
  copyDatabase(path.join(RELATIVES, name), path.join(temporaryDirectory(), as));

export const tablePaths = (directory) => tablesIn(directory).map((name) => path.join(directory, name));

export function removeFiles(directory, pattern) {
  for (const name of fs.readdirSync(directory)) if (pattern.test(name)) fs.rmSync(path.join(directory, name));
}

export const rowsOf = (db) => Array.from(db.entries(), (row) => row.map(String));
export const rowsIn = (directory) => withDatabase(directory, { readOnly: true }, rowsOf);

export const chunks = (space = ' ') =>
  Array.from({ length: 200 }, (_, at) => [
    `chunk${String(at).padStart(3, '0')}`,
    ['stone', 'dirt', 'grass', at].join(space).repeat(10),
  ]);

/** Flushes one row that compresses well, and returns the path of the newest table. */
export async function addTable(directory, options, key = 'new', value = 'v'.repeat(500)) {
  await withDatabase(directory, { autoCompaction: false, ...options }, async (db) => {
    await db.put(key, value);
    await db.flush();
  });
  return tablePaths(directory).at(-1);
}

export function openTable(file) {
  const reader = new SstReader(file);
  onTestFinished(() => reader.close());
  return reader;
}

function maskedCrc(bytes, start, end) {
  const sum = crc(bytes, start, end);
  return (((sum >>> 15) | (sum << 17)) + 0xa282ead8) >>> 0;
}

/** The first block of a table, found by its checksum. */
export function firstBlock(file) {
  const bytes = fs.readFileSync(file);
  for (let size = 1; size + 5 < bytes.length; size++) {
    if (bytes[size] < 16 && bytes.readUInt32LE(size + 1) === maskedCrc(bytes, 0, size + 1)) {
      return { type: bytes[size], stored: bytes.subarray(0, size) };
    }
  }
  throw new Error(`${file} has no block with a CRC32C`);
}

/** `change` gets the first block with its type as the last byte. The checksum is then made to hold. */
export function rewriteFirstBlock(file, change) {
  const [bytes, end] = [fs.readFileSync(file), firstBlock(file).stored.length + 1];
  change(bytes.subarray(0, end));
  bytes.writeUInt32LE(maskedCrc(bytes, 0, end), end);
  fs.writeFileSync(file, bytes);
}

export function flipByte(file, offset) {
  const bytes = fs.readFileSync(file);
  bytes[offset < 0 ? bytes.length + offset : offset] ^= 0x10;
  fs.writeFileSync(file, bytes);
}

export const manifestOf = (directory) => readManifest(nodeFileSystem, currentManifest(nodeFileSystem, directory));

/** Writes a new MANIFEST in LevelDB's form, with each table where `place` puts it. */
export function rearrange(directory, place) {
  const { version } = manifestOf(directory);
  const tables = [...version.families.get(0).ssts.values()];
  const removed = tables.map(({ level, sst }) => ({ level, number: sst.number }));
  version.apply({ family: 0, removed, added: tables.map(place) });
  version.isLevelDb = true;
  const writer = new ManifestWriter(nodeFileSystem, directory, version, FileNumbers.startingAt(1000));
  writer.roll();
  writer.close();
}
