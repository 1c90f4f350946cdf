// Works out which column families exist when the MANIFEST is incomplete. There are three sources: an SST has its
// family's id and name, a WAL has only ids, and the OPTIONS file has the names in the order of their ids. An OPTIONS
// file that shaledb wrote has the ids too.

import { comparatorName } from '../format/key-order.js';
import type { Version } from '../manifest/version.js';
import { parseNumber, parseObject, type Section } from '../options/options-file.js';
import type { ExaminedWal } from './check-wals.js';
import type { ExaminedSst } from './examine-sst.js';

interface Identity {
  readonly name: string;
  readonly comparator: string;
}

/** Adds the families that the version lacks, and drops those that the OPTIONS file shows to be gone. */
export function recoverFamilies(
  version: Version,
  options: readonly Section[] | undefined,
  ssts: readonly ExaminedSst[],
  wals: readonly ExaminedWal[],
): void {
  const known = new Map<number, Identity>(version.families);
  const isGone = (id: number): boolean => id <= version.highestFamily && !version.families.has(id);
  for (const { properties, order } of ssts) {
    const { familyId: id, familyName: name } = properties;
    if (id !== undefined && name && !isGone(id)) known.set(id, { name, comparator: comparatorName(order) });
  }
  const logged = [...new Set(wals.flatMap(({ firstSequences }) => [...firstSequences.keys()]))];
  const nameless = logged.filter((id) => !known.has(id) && !isGone(id)).sort((a, b) => a - b);
  let highestFamily = [...known.keys(), ...logged].reduce((a, b) => Math.max(a, b), version.highestFamily);

  const sections = options?.filter(({ title }) => title === 'CFOptions');
  // If several families have one name, the one with the highest id was created after the others were dropped.
  const idsByName = new Map([...known].sort(([a], [b]) => a - b).map(([id, { name }]) => [name, id]));
  const ids = sections?.map((section) => parseNumber(section.note('id')) ?? idsByName.get(section.argument ?? ''));
  const unplaced = ids ? placeByOrder(ids, nameless) : nameless;
  highestFamily = Math.max(highestFamily, ...(ids ?? []).map((id) => id ?? 0));

  const families = new Map(sections ? [] : [...idsByName.values()].map((id) => [id, known.get(id) as Identity]));
  for (const [position, section] of (sections ?? []).entries()) {
    const id = ids?.[position] ?? ++highestFamily;
    const comparator = parseObject(section.get('comparator')).id || known.get(id)?.comparator || comparatorName(1);
    if (!isGone(id)) families.set(id, { name: section.argument ?? '', comparator });
  }
  for (const id of unplaced) families.set(id, { name: `recovered-${id}`, comparator: comparatorName(1) });

  for (const id of version.families.keys())
    if (id !== 0 && !families.has(id)) version.apply({ family: id, dropsFamily: true });
  for (const [id, { name, comparator }] of [...families].sort(([a], [b]) => a - b)) {
    version.apply({ family: id, comparator, addedFamily: version.families.has(id) ? undefined : name });
  }
  version.apply({ family: 0, highestFamily });
}

/**
 * Fills the gaps in `ids`, which follows the sections of the OPTIONS file, wherever the order leaves no doubt.
 * `nameless` are the ids that appear only in WALs. Returns those of them that may belong to a gap that is left.
 */
function placeByOrder(ids: (number | undefined)[], nameless: readonly number[]): number[] {
  const unplaced: number[] = [];
  for (let start = 1, end = 1; start < ids.length; start = ++end) {
    while (end < ids.length && ids[end] === undefined) end++;
    if (end === start) continue;
    const [low, high] = [ids[start - 1] ?? 0, ids[end] ?? Number.POSITIVE_INFINITY];
    const between = nameless.filter((id) => id > low && id < high);
    const isDense = (ids[end] ?? Math.max(low + end - start, ...between) + 1) === low + end - start + 1;
    for (let at = start; at < end; at++) {
      if (between.length === end - start) ids[at] = between[at - start];
      else if (isDense) ids[at] = low + 1 + at - start;
    }
    if (ids[start] === undefined) unplaced.push(...between);
  }
  return unplaced;
}
