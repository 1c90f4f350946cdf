import { expect, onTestFinished, test } from 'vitest';
import { MemoryBudget } from '#dist/index.js';
import { datanodeDatabase, datanodeV2Database, loadSettings, omDatabase, openConfigured } from '#dist/ozone/index.js';
import { temporaryDirectory } from '../../support/directories.js';

const MiB = 2 ** 20;
const overrides = { 'hdds.datanode.metadata.rocksdb.cache.size': '8MB', 'hdds.datanode.dir': '/a,/b' };

async function opened(definition, settings, options) {
  const db = await openConfigured(definition, settings, { directory: temporaryDirectory(), options });
  onTestFinished(() => db.close());
  return db;
}

test("a datanode's databases share the whole of its cache, and no other database does", async () => {
  const settings = await loadSettings({ environment: {}, overrides });
  const dbs = [
    await opened(datanodeDatabase, settings),
    await opened(datanodeV2Database, settings),
    await opened(datanodeDatabase, await loadSettings({ environment: {}, overrides })),
    await opened(datanodeDatabase, settings, { blockCacheSize: MiB }),
    await opened(datanodeDatabase, settings, { memoryBudget: new MemoryBudget({ blockCacheSize: 2 * MiB }) }),
    await opened(omDatabase, settings),
  ];
  await dbs[0].put('key', 'value');
  await dbs[0].flush();
  dbs[0].get('key');
  const caches = dbs.map((db) => db.stats().blockCache);
  expect(caches.map(({ capacity }) => capacity / MiB)).toEqual([8, 8, 8, 1, 2, 256]);
  expect(caches.map(({ bytes }) => bytes > 0)).toEqual([true, true, false, false, false, false]);
});
