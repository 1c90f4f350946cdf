// A JSON merge patch, with one addition: an object whose names are positions patches those items of a list.

import { quoted } from '../../../util/check.js';
import { invalidArgument } from '../../../util/errors.js';
import { isMessage } from './difference.js';

const isRemoval = (patch: unknown) => patch === null || (Array.isArray(patch) && patch.length === 0);

/** Returns the patched copy of `target`. With `onlyRemovals`, it applies only the patch's removals. */
export function applyPatch(target: unknown, patch: unknown, onlyRemovals = false, path = ''): unknown {
  if (!isMessage(patch)) return onlyRemovals ? target : patch;
  const isList = Array.isArray(target);
  const result = new Map<string, unknown>(isList || isMessage(target) ? Object.entries(target) : []);
  for (const [name, part] of Object.entries(patch)) {
    const where = isList ? `${path}[${name}]` : `${path}${path && '.'}${name}`;
    if (isList && !result.has(name) && name !== String(target.length)) {
      throw invalidArgument(
        `--patch: ${path} is a list, whose positions go from 0 to ${target.length}, not ${quoted(name)}`,
      );
    }
    if (!isRemoval(part)) {
      if (result.has(name) || !onlyRemovals) result.set(name, applyPatch(result.get(name), part, onlyRemovals, where));
    } else if (!result.delete(name) && part === null) {
      throw invalidArgument(`--patch removes ${quoted(where)}, which the row does not have`);
    }
  }
  return isList ? [...result.values()] : Object.fromEntries(result);
}
