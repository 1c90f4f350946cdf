import { builtin } from './builtin.js';

/** Returns the number that a pattern captures in a file of `/proc/self`, or undefined if there is none. */
export function readProcessFigure(file: string, pattern: RegExp): number | undefined {
  try {
    const found = pattern.exec(builtin('node:fs').readFileSync(`/proc/self/${file}`, 'latin1'));
    return found ? Number(found[1]) : undefined;
  } catch {
    // Only Linux has these files, and a sandbox may hide them.
    return undefined;
  }
}
