import { expect, test } from 'vitest';
import { FAMILY_DEFAULTS } from '#dist/options/defaults.js';
import { OffThreadReads } from '#dist/sst/off-thread-reads.js';
import { SstBuilder } from '#dist/sst/sst-builder.js';
import { CHECKED } from '#dist/util/assert.js';
import { SimulatedDisk } from '../support/simulated-disk.js';
import { Rig } from '../support/ssts.js';

const ENTRY = { key: Buffer.from('k'), value: Buffer.from('v'), sequence: 1, kind: 'put' };

function releasedSst() {
  const rig = new Rig();
  const meta = rig.write([ENTRY]);
  rig.cache.retain(meta, 1);
  rig.cache.release(meta.number);
  return { cache: rig.cache, number: meta.number };
}

function finishedBuilder() {
  const rig = new Rig();
  const family = { id: 0, name: 'default', settings: FAMILY_DEFAULTS };
  const builder = new SstBuilder(rig.arena, new SimulatedDisk().create('/1.sst'), family);
  rig.add(builder, ENTRY);
  builder.finish([]);
  return { rig, builder };
}

test.for(['release', 'propertiesOf'])('%s of an SST with no reference fails an assertion', (call) => {
  const { cache, number } = releasedSst();
  expect(() => cache[call](number)).toThrow(/assertion failed: a cached SST/);
});

test.runIf(CHECKED)('a read by the id of a released SST fails an assertion', () => {
  expect(() => releasedSst().cache.tombstonesOf(1)).toThrow(/assertion failed: the kernels read an SST only/);
});

test('finishing an SST twice fails an assertion', () => {
  expect(() => finishedBuilder().builder.finish([])).toThrow(/assertion failed: an SST builder finishes/);
});

test.runIf(CHECKED)('adding to a finished SST fails an assertion', () => {
  const { rig, builder } = finishedBuilder();
  expect(() => rig.add(builder, ENTRY)).toThrow(/assertion failed: an SST builder takes no entries/);
});

test('closing or reading a closed shared file fails an assertion', async () => {
  const disk = new SimulatedDisk();
  disk.writeFile('/1.sst', Buffer.from('bytes'));
  const file = new OffThreadReads(disk).openForReading('/1.sst');
  file.close();
  expect(() => file.close()).toThrow(/assertion failed: a shared file is closed/);
  await expect(file.readAsync(Buffer.alloc(1), 0, 1, 0)).rejects.toThrow(/assertion failed: a shared file is read/);
});
