// The directory is copied before and after every commit, to any database, as the death of the process would leave it.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test, vi } from 'vitest';
import { IndexedBatch } from '#dist/ozone/namespace/indexed-batch.js';
import { SnapshotCleaner } from '#dist/ozone/snapshots/cleaner.js';
import { temporaryDirectory } from '../../support/directories.js';
import { blocksOf, LAYOUTS, Ledger, openBucket, openSite } from '../../support/ozone/snapshots.js';

function copyTree(from, to) {
  fs.mkdirSync(to, { recursive: true });
  for (const entry of fs.readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [from, to].map((root) => path.join(root, entry.name));
    try {
      if (entry.isDirectory()) copyTree(source, target);
      else if (entry.name.endsWith('.sst')) fs.linkSync(source, target);
      else if (entry.isFile()) fs.copyFileSync(source, target);
    } catch (error) {
      // An obsolete file goes on another thread.
      if (error.code !== 'ENOENT') throw error;
    }
  }
}

async function imagesDuring(site, work) {
  const images = [];
  const take = () => {
    const image = { directory: temporaryDirectory(), blocks: new Ledger() };
    image.blocks.held = new Set(site.blocks.held);
    copyTree(site.directory, image.directory);
    images.push(image);
  };
  const batches = Object.getPrototypeOf(site.ns.db.batch());
  const { commit } = batches;
  const spy = vi.spyOn(batches, 'commit').mockImplementation(function (options) {
    take();
    return commit.call(this, options);
  });
  await work().finally(() => spy.mockRestore());
  take();
  return images;
}

const OPTIONS = { options: { autoCompaction: false } };
const directoriesOf = ({ directory }) => fs.readdirSync(path.join(directory, 'db.snapshots/checkpointState')).sort();

async function expectSound(site) {
  // The timers may purge before the snapshots have had their turn.
  const spy = vi.spyOn(SnapshotCleaner.prototype, 'run').mockResolvedValue(0);
  await site.ns.runServices().finally(() => spy.mockRestore());
  await site.ns.runServices();
  const { snapshots } = await site.call('listSnapshots');
  expect(directoriesOf(site)).toEqual(snapshots.map(({ checkpointDir }) => `om.db${checkpointDir}`).sort());
  const trees = await Promise.all(['', ...snapshots.map(({ name }) => `.snapshot/${name}/`)].map(site.list));
  expect(site.blocks.held).toEqual(new Set(trees.flat().flatMap(blocksOf)));
  const pending = site.blocks.held.size - trees[0].flatMap(blocksOf).length;
  expect(await site.call('infoBucket')).toMatchObject({
    snapshotUsedBytes: 30n * BigInt(pending),
    snapshotUsedNamespace: BigInt(pending),
  });
  return snapshots.map(({ name }) => name);
}

test('a snapshot that is cut short is there whole or not at all', async () => {
  const site = await openBucket(LAYOUTS[0], OPTIONS);
  await site.put('kept');
  await site.put('gone');
  await site.call('deleteKey', { key: 'gone' });
  const images = await imagesDuring(site, () => site.snapshot('first'));
  expect(directoriesOf(images[0])).toHaveLength(2);
  const outcomes = [];
  for (const image of images) outcomes.push(await expectSound(await openSite(image)));
  expect(outcomes).toEqual([[], ['first']]);
});

test('a directory that no marker claims is left alone', async () => {
  const site = await openBucket();
  await site.snapshot('first');
  await site.ns.close();
  fs.rmSync(path.join(site.directory, 'om.db'), { recursive: true });
  expect(directoriesOf(await openSite({ directory: site.directory }))).toHaveLength(1);
});

test('removing snapshots frees each block and each byte of usage once, wherever it is cut short', async () => {
  const site = await openBucket(LAYOUTS[0], OPTIONS);
  for (const key of ['old', 'moved', 'dir/inner']) await site.put(key);
  await site.snapshot('first');
  await site.call('renameKey', { key: 'moved', toKey: 'away' });
  await site.call('deleteKey', { key: 'old' });
  await site.put('brief');
  await site.snapshot('second');
  await site.call('deleteKeys', { keys: ['away', 'brief'] });
  await site.snapshot('third');
  await site.call('deleteKey', { key: 'dir', recursive: true });
  await site.snapshot('fourth');
  for (const name of ['second', 'fourth']) await site.call('deleteSnapshot', { name });
  const images = await imagesDuring(site, () => site.ns.runServices());
  expect(images.length).toBeGreaterThan(10);
  for (const image of images) {
    const recovered = await openSite(image);
    expect(await expectSound(recovered)).toEqual(['first', 'third']);
    expect(recovered.blocks.held.size).toBe(3);
    await recovered.ns.close();
  }
}, 120_000);

test('the services carry on after any commit that is stored and yet reported as failed', async () => {
  for (let doomed = 1, hasFailed = true; hasFailed; doomed++) {
    const site = await openBucket(LAYOUTS[0], OPTIONS);
    await site.put('dir/key');
    await site.call('deleteKey', { key: 'dir', recursive: true });
    await site.snapshot('first');
    await site.call('deleteSnapshot', { name: 'first' });
    const { commit } = IndexedBatch.prototype;
    let commits = 0;
    const spy = vi.spyOn(IndexedBatch.prototype, 'commit').mockImplementation(async function (...args) {
      await commit.apply(this, args);
      if (++commits === doomed) throw new Error('in doubt');
    });
    const failure = await site.ns.runServices().catch((error) => error.message);
    spy.mockRestore();
    hasFailed = commits >= doomed;
    if (hasFailed) expect(failure).toBe('in doubt');
    else expect(commits).toBeGreaterThan(5);
    await site.ns.runServices();
    expect(await expectSound(site), `commit ${doomed}`).toEqual([]);
    await site.ns.close();
  }
}, 120_000);
