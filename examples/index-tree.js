// Indexes a directory tree into two column families, reopens the store, lists a folder, compacts and prints the levels.
//   npm start [-- DIR]
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { SingleBar } from 'cli-progress';
import { codecs, open, prefixExtractors } from 'shaledb';

const BATCH_SIZE = 500;
const SHOWN = 10;

/** File names may hold control characters, which must not reach the terminal. */
const quoted = (text) =>
  JSON.stringify(text).replace(/[\x7f-\x9f]/g, (char) => `\\u00${char.charCodeAt(0).toString(16)}`);

function openTables(db) {
  return {
    // A folder's entries share the prefix `folder//`, which its subfolders' entries do not.
    entries: db.table('entries', { key: codecs.utf8, value: codecs.json() }),
    bySize: db.table('by-size', { key: codecs.tuple(codecs.float64, codecs.utf8), value: codecs.utf8 }),
  };
}

/** Gives `[folder, name]` for everything under `root`. Symbolic links are not followed. */
function* walk(root, folder = '') {
  let children = [];
  try {
    children = fs.readdirSync(path.join(root, folder), { withFileTypes: true });
  } catch (error) {
    console.error(`Skipped ${quoted(folder || '/')}: ${error.code}`);
  }
  for (const child of children) {
    yield [folder, child.name];
    if (child.isDirectory()) yield* walk(root, `${folder}/${child.name}`);
  }
}

async function index(db, root) {
  const { entries, bySize } = openTables(db);
  const found = [...walk(root)];
  const bar = new SingleBar({ format: 'Indexing [{bar}] {value}/{total}', noTTYOutput: true });
  bar.start(found.length, 0);
  for (let start = 0; start < found.length; start += BATCH_SIZE) {
    const batch = entries.batch();
    for (const [folder, name] of found.slice(start, start + BATCH_SIZE)) {
      const status = statusOf(path.join(root, folder, name));
      if (!status) continue;
      batch.put(`${folder}//${name}`, { size: status.size, isFolder: status.isDirectory() });
      if (status.isFile()) batch.in(bySize).put([status.size, `${folder}/${name}`], '');
    }
    await batch.commit();
    bar.update(Math.min(start + BATCH_SIZE, found.length));
  }
  bar.stop();
  console.log(`Found ${found.length} entries under ${quoted(root)}.`);
}

function statusOf(file) {
  try {
    return fs.lstatSync(file);
  } catch (error) {
    console.error(`Skipped ${quoted(file)}: ${error.code}`);
    return undefined;
  }
}

function report(db) {
  const { entries, bySize } = openTables(db);
  console.log(`\nThe top folder, by prefix (up to ${SHOWN}):`);
  for (const [key, { size, isFolder }] of entries.entries({ prefix: '//', limit: SHOWN })) {
    console.log(`  ${String(isFolder ? 'folder' : size).padStart(10)}  ${quoted(key.slice(2))}`);
  }
  console.log('\nThe largest files:');
  for (const [size, file] of bySize.keys({ reverse: true, limit: 3 })) {
    console.log(`  ${String(size).padStart(10)}  ${quoted(file)}`);
  }
}

function printLevels(db, title) {
  console.log(`\n${title}:`);
  const rows = Object.entries(db.stats().columnFamilies).flatMap(([family, { levels }]) =>
    levels.flatMap(({ files, bytes }, level) => (files > 0 ? [{ family, level, files, bytes }] : [])),
  );
  console.table(rows);
}

const root = path.resolve(
  process.env.INIT_CWD ?? '.',
  process.argv[2] ?? path.join(import.meta.dirname, '../node_modules'),
);
if (!fs.statSync(root, { throwIfNoEntry: false })?.isDirectory()) {
  console.error(`${quoted(root)} is not a directory.`);
  process.exit(1);
}

const store = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-example-'));
try {
  const writer = await open(store, {
    // Small, so that even a modest tree makes several tables.
    writeBufferSize: 256 << 10,
    columnFamilies: { entries: { prefixExtractor: prefixExtractors.delimiter('/') }, 'by-size': {} },
  });
  await index(writer, root);
  await writer.close();

  const db = await open(store);
  report(db);
  printLevels(db, 'Levels');
  for (const name of db.columnFamilyNames()) await db.columnFamily(name).compactRange();
  printLevels(db, 'Levels after compaction');
  await db.close();
} finally {
  fs.rmSync(store, { recursive: true, force: true });
}
