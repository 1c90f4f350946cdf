// The writes of the process that is killed. Batch n depends only on the seed and n, so its parent can work out any prefix.

import { FamilyModel } from '../model/model.js';
import { Random } from '../random.js';
import { FAMILY_OPTIONS, randomBatch, SMALL_OPTIONS } from './workload.js';

export const FAMILIES = ['default', 'second', 'third'];
export const OPTIONS = {
  ...SMALL_OPTIONS,
  columnFamilies: Object.fromEntries(FAMILIES.map((name) => [name, FAMILY_OPTIONS])),
};
/** Each batch puts its number here. */
export const COUNT_KEY = 'zzz-count';

const NO_ROWS = new FamilyModel();

export function numberedBatch(seed, number) {
  const random = new Random(new Random(seed).below(2 ** 31) + Math.imul(number, 0x9e3779b1));
  return [
    ...randomBatch(random, FAMILIES, () => NO_ROWS),
    { family: 'default', type: 'put', key: COUNT_KEY, value: `${number}` },
  ];
}
