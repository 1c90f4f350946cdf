// An application that uses every part that a bundler or another runtime might break. It prints what it saw as JSON.
// Arguments: an empty directory, and a table file compressed with bzip2.
import path from 'node:path';
import { codecs, mergeOperators, open, SstReader, verify } from 'shaledb';

const COMPRESSIONS = ['lz4', 'snappy', 'zlib', 'zstd'];
const ROWS = 1000;
const [scratch, bzip2Table] = process.argv.slice(2);
const directory = path.join(scratch, 'db');
const moduleOf = (source) => `data:text/javascript;base64,${btoa(source)}`;
const text = { key: codecs.utf8, value: codecs.utf8 };
const valueFor = (row) => `value ${row} `.repeat(20);

const options = {
  writeBufferSize: 64 << 10,
  columnFamilies: {
    ...Object.fromEntries(COMPRESSIONS.map((compression) => [compression, { compression }])),
    rules: {
      mergeOperator: mergeOperators.module(
        'Join',
        moduleOf("export default (_, base, rest) => [base, ...rest].join('+');"),
      ),
      compactionFilter: moduleOf(`import { isMainThread } from 'node:worker_threads';
        export default (key) => String(key) === 'thread' ? (isMainThread ? 'main' : 'worker') : undefined;`),
    },
  },
};

async function write() {
  const db = await open(directory, options);
  for (const name of COMPRESSIONS) {
    const table = db.table(name, text);
    // This loop fills many memtables, and never lets the event loop turn.
    for (let row = 0; row < ROWS; row++) table.putSync(`key ${row}`, valueFor(row));
  }
  const rules = db.table('rules', text);
  await rules.batch().put('thread', 'unknown').put('merged', 'a').merge('merged', 'b').commit({ sync: true });
  await db.flush();
  for (const name of [...COMPRESSIONS, 'rules']) await db.table(name, text).compactRange();
  const secondOpen = await open(directory, options).then(
    () => 'opened',
    ({ code }) => code,
  );
  await db.close();
  return { secondOpen };
}

async function read() {
  const db = await open(directory, options);
  const isRight = ([key, value]) => value === valueFor(key.slice('key '.length));
  const rows = COMPRESSIONS.map((name) => [...db.table(name, text).entries()].filter(isRight).length);
  const { thread, merged } = Object.fromEntries(db.table('rules', text).entries());
  const compressions = db
    .liveFiles()
    .map(({ name }) => inTable(path.join(directory, name), ({ properties }) => properties.compression));
  await db.close();
  return { rows, compactedOn: thread, merged, compressions: [...new Set(compressions)].sort() };
}

function inTable(file, look) {
  const reader = new SstReader(file);
  try {
    return look(reader);
  } finally {
    reader.close();
  }
}

async function main() {
  const warnings = [];
  process.on('warning', ({ name, message }) => name === 'ShaleWarning' && warnings.push(message));
  const seen = { ...(await write()), ...(await read()) };
  const bzip2Rows = inTable(bzip2Table, (reader) => [...reader.entries()].length);
  const { problems } = await verify(directory);
  console.log(JSON.stringify({ ...seen, bzip2Rows, problems, warnings }));
}

// A worker that ran this file again would print this line again.
console.log('started');
main();
