// rocksdb-native and classic-level as owners of a database. `test/support/foreign/ldb-owner.js` has the interface.
import { requireMaker } from './tools.js';

const bytes = (hex) => Buffer.from(hex, 'hex');
const keyOf = (number) => Buffer.from(`key${1000 + number}`);
const valueFor = (number, round) => Buffer.from(`round ${round} of ${number} `.repeat(1 + (number % 5)));

async function within(db, use) {
  try {
    return await use(db);
  } finally {
    await db.close();
  }
}

async function writeRound(count, round, put, remove) {
  for (let number = round; number < count; number += 1 + round) {
    await (number % 7 === round ? remove(keyOf(number)) : put(keyOf(number), valueFor(number, round)));
  }
}

/** `settings` makes the options of each family from the module. */
export function rocksDbNative(settings = () => ({})) {
  const names = ['default', 'other'];
  const open = (directory, use) => {
    const RocksDB = requireMaker('rocksdb-native');
    const [columnFamily, ...columnFamilies] = names.map((name) => new RocksDB.ColumnFamily(name, settings(RocksDB)));
    const db = new RocksDB(directory, { columnFamily, columnFamilies, avoidFlushDuringShutdown: true });
    const families = { default: db, other: db.columnFamily('other') };
    return within({ close: () => db.close({ force: true }) }, () => use(families));
  };
  return {
    make: (directory, count) =>
      open(directory, async (families) => {
        for (let round = 0; round < 4; round++) {
          for (const db of Object.values(families)) {
            await writeRound(count, round, db.put.bind(db), db.delete.bind(db));
            await db.deleteRange(keyOf(20 * round), keyOf(20 * round + 5));
            if (round < 3) await db.flush();
            if (round === 1) await db.compactRange();
          }
        }
      }),
    scan: (directory) =>
      open(directory, async (families) => {
        const content = {};
        for (const [name, db] of Object.entries(families)) {
          content[name] = [];
          for await (const { key, value } of db.iterator()) {
            content[name].push([key.toString('hex'), value.toString('hex')]);
          }
        }
        return content;
      }),
    lookUp: (directory, name, keys) =>
      open(directory, (families) =>
        Promise.all(keys.map(async (key) => (await families[name].get(bytes(key)))?.toString('hex'))),
      ),
    putAndCompact: (directory, name, key, value) =>
      open(directory, async (families) => {
        await families[name].put(bytes(key), bytes(value));
        await families[name].compactRange();
      }),
  };
}

export function classicLevel(options = {}) {
  const open = (directory, use) => {
    const { ClassicLevel } = requireMaker('classic-level');
    return within(new ClassicLevel(directory, { keyEncoding: 'hex', valueEncoding: 'hex', ...options }), use);
  };
  const compact = (db) => db.compactRange('00', 'ffff');
  return {
    async make(directory, count) {
      // LevelDB turns the log into a table of level 0 at each open.
      for (let round = 0; round < 5; round++) {
        await open(directory, async (db) => {
          await writeRound(count, round, db.put.bind(db), db.del.bind(db));
          if (round === 1) await compact(db);
        });
      }
    },
    scan: (directory) => open(directory, async (db) => ({ default: await db.iterator().all() })),
    lookUp: (directory, _name, keys) => open(directory, (db) => db.getMany(keys)),
    putAndCompact: (directory, _name, key, value) =>
      open(directory, async (db) => {
        await db.put(key, value);
        await compact(db);
      }),
  };
}
