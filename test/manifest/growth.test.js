// An edit costs what it changes, and not what the version holds.
import { expect, test, vi } from 'vitest';
import { arrangeLevels, nextEpoch } from '#dist/manifest/levels.js';
import { Version } from '#dist/manifest/version.js';
import { SstSet } from '#dist/state/read-view.js';
import { keyOf } from '../support/databases.js';
import { Random } from '../support/random.js';
import { sst } from '../support/trees.js';

const placed = (level, number, more) => ({ level, sst: sst(number, `${keyOf(number)}-${keyOf(number)}`, more) });

test('levels that follow edits equal levels that are arranged afresh', () => {
  const random = new Random(1);
  const version = new Version();
  const family = version.families.get(0);
  for (let step = 0; step < 500; step++) {
    const removed = [...family.ssts.values()].filter(() => random.chance(0.2));
    const moved = removed.filter(() => random.chance(0.3)).map(({ sst }) => ({ level: random.below(4), sst }));
    const fresh = [0, 1].map((at) =>
      placed(random.below(4), ((2 * step + at) * 7919) % 1000, { epoch: random.chance(0.1) ? undefined : step + 1 }),
    );
    version.apply({
      family: 0,
      removed: removed.map(({ level, sst }) => ({ level, number: sst.number })),
      added: [...moved, ...fresh],
    });
    expect(family.levels).toEqual(arrangeLevels(1, family.ssts.values()));
  }
});

test('an edit reads the keys of a logarithmic number of SSTs, and a flush takes no reference to the deeper ones', () => {
  const added = Array.from({ length: 1000 }, (_, at) => placed(6, 2 * at, { epoch: 1 }));
  const version = Version.from([{ family: 0, added }], false);
  const family = version.families.get(0);
  const cache = { retain: vi.fn(), release: vi.fn() };
  const before = new SstSet(cache, 1, family.levels);
  nextEpoch(family.levels);
  let reads = 0;
  for (const { sst } of added) {
    for (const [field, value] of Object.entries({ smallest: sst.smallest, epoch: sst.epoch })) {
      const get = () => {
        reads++;
        return value;
      };
      Object.defineProperty(sst, field, { get });
    }
  }

  version.apply({ family: 0, added: [placed(0, 5000, { epoch: 2 })] });
  const after = new SstSet(cache, 1, family.levels, before);
  before.release();
  expect([nextEpoch(family.levels), reads]).toEqual([3, 0]);
  expect([cache.retain.mock.calls.length, cache.release.mock.calls.length]).toEqual([1001, 0]);
  after.release();
  expect(cache.release).toHaveBeenCalledTimes(1001);

  version.apply({ family: 0, added: [placed(6, 777, { epoch: 1 })] });
  expect(family.levels[6][389].number).toBe(777);
  expect(reads).toBeLessThanOrEqual(11);
});
