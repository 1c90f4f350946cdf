// Random requests, with purges beside them. Full listings, taken as each snapshot is made, say what must hold.
import { expect, test } from 'vitest';
import { blocksOf, LAYOUTS, openBucket, openSite } from '../../support/ozone/snapshots.js';
import { Random } from '../../support/random.js';

const SEEDS = Number(process.env.SHALEDB_FUZZ_ROUNDS ?? 1);
const STEPS = 220;
const ORDER = ['DELETE', 'RENAME', 'CREATE', 'MODIFY'];

function objectsOf(keys, isTree) {
  const ids = new Map(keys.map(({ keyName, objectID }) => [keyName, objectID]));
  const objects = keys.map((key) => {
    const path = key.keyName.replace(/\/$/, '');
    const cut = isTree ? path.lastIndexOf('/') + 1 : 0;
    const content = JSON.stringify([String(blocksOf(key)), key.acls]);
    return [key.objectID, { path, parent: ids.get(path.slice(0, cut)), name: path.slice(cut), content }];
  });
  return new Map(objects);
}

function bruteForce(before, after) {
  const lines = [];
  for (const [id, old] of before) {
    const now = after.get(id);
    if (!now && (old.parent === undefined || after.has(old.parent))) lines.push(`DELETE ${old.path}`);
    if (now && (now.parent !== old.parent || now.name !== old.name)) lines.push(`RENAME ${old.path} ${now.path}`);
    if (now && now.content !== old.content) lines.push(`MODIFY ${old.path}`);
  }
  for (const [id, { path }] of after) if (!before.has(id)) lines.push(`CREATE ${path}`);
  return ORDER.flatMap((type) => lines.filter((line) => line.startsWith(type)).sort());
}

async function play(layout, seed) {
  const random = new Random(seed);
  const settings = { 'ozone.om.snapshot.cache.max.size': '2' };
  let site = await openBucket(layout, { settings });
  /** Each snapshot's listing, oldest first. */
  const snapshots = new Map();
  const opened = [];
  const purges = [];
  const anyPath = () => Array.from({ length: 1 + random.below(3) }, () => random.pick(['a', 'b', 'c', 'd'])).join('/');
  const known = async () => random.pick(await site.list())?.keyName.replace(/\/$/, '') ?? anyPath();
  const unlessRefused = (request) => request.catch((error) => expect(error.name, error.stack).toBe('OzoneError'));
  const referred = async () =>
    new Set([await site.list(), ...snapshots.values(), opened.map(({ keyInfo }) => keyInfo)].flat().flatMap(blocksOf));
  const settle = async () => {
    await Promise.all(purges.splice(0));
    await site.ns.runServices();
    expect(site.blocks.held).toEqual(await referred());
  };
  const commit = async ({ key, clientId }) => {
    await site.call('commitKey', { key, clientId, size: 10 }).catch(() => site.call('abortKey', { key, clientId }));
  };
  const compare = async (from, to) => {
    const [before, after] = [from, to].map((name) => objectsOf(snapshots.get(name), layout === LAYOUTS[0]));
    expect(await site.diff(from, to)).toEqual(bruteForce(before, after));
  };

  const actions = [
    [8, () => unlessRefused(site.put(anyPath()))],
    [2, async () => unlessRefused(site.put(await known()))],
    [5, async () => unlessRefused(site.call('renameKey', { key: await known(), toKey: anyPath() }))],
    [4, async () => unlessRefused(site.call('deleteKey', { key: await known(), recursive: true }))],
    [1, async () => unlessRefused(site.call('addAcl', { key: await known(), acls: [`user:u${random.below(9)}:r`] }))],
    [1, () => purges.push(site.ns.runServices())],
    [0.5, settle],
    [0.3, () => site.ns.db.columnFamily(random.pick(['keyTable', 'fileTable', 'directoryTable'])).compactRange()],
    [
      0.7,
      async () => {
        if (opened.length > 0) return commit(opened.pop());
        const key = await known();
        // A refused commit must still be possible to abort, so the key is at the top, where no rename can hide it.
        if (!key.includes('/'))
          await unlessRefused(site.call('createKey', { key }).then((it) => opened.push({ key, ...it })));
      },
    ],
    [
      1.8,
      async (step) => {
        const [name, older] = [`snap${step}`, random.pick([...snapshots.keys()])];
        await site.snapshot(name);
        snapshots.set(name, await site.list());
        if (older) await compare(older, name);
      },
    ],
    [
      1.1,
      async () => {
        const name = random.pick([...snapshots.keys()]);
        if (!name) return;
        const expected = snapshots.get(name).map((key) => [`.snapshot/${name}/${key.keyName}`, blocksOf(key)]);
        expect((await site.list(`.snapshot/${name}/`)).map((key) => [key.keyName, blocksOf(key)])).toEqual(expected);
        snapshots.delete(name);
        await site.call('deleteSnapshot', { name });
      },
    ],
    [
      0.2,
      async () => {
        await Promise.all(purges.splice(0));
        await site.ns.close();
        site = await openSite({ directory: site.directory, blocks: site.blocks, settings });
      },
    ],
  ];
  const tickets = actions.flatMap(([weight, act]) => Array(Math.round(10 * weight)).fill(act));
  for (let step = 0; step < STEPS; step++) {
    await random.pick(tickets)(step);
    expect([...(await referred())].filter((block) => !site.blocks.held.has(block))).toEqual([]);
  }

  for (const key of opened.splice(0)) await commit(key);
  while (snapshots.size > 0) {
    const name = random.pick([...snapshots.keys()]);
    snapshots.delete(name);
    await site.call('deleteSnapshot', { name });
    await settle();
  }
  await settle();
  const { usedNamespace, snapshotUsedBytes, snapshotUsedNamespace } = await site.call('infoBucket');
  expect([usedNamespace, snapshotUsedBytes, snapshotUsedNamespace]).toEqual([
    BigInt((await site.list()).length),
    0n,
    0n,
  ]);
  for (const table of ['deletedTable', 'deletedDirectoryTable', 'snapshotRenamedTable', 'snapshotInfoTable']) {
    expect([...site.ns.db.tables[table].keys()], table).toEqual([]);
  }
}

const CASES = LAYOUTS.slice(0, 2).flatMap((layout) => Array.from({ length: SEEDS }, (_, at) => [layout, at + 1]));

test.each(CASES)('diffs are right, and blocks live exactly while they are needed: %s, seed %i', play, 120_000);
