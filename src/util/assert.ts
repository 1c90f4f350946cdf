// Assertions state what the engine's own code guarantees: order, ownership and reference counts. One that fails is a
// bug of ours. Damaged files and callers' mistakes are never asserted on, since those get a ShaleError.

/**
 * Whether costly checks run as well, such as those that go through a whole level. The tests and the stress run turn
 * them on. Write such a check as `if (CHECKED) assert(…)`, so that its condition is not computed otherwise.
 * Deno is left out, because it would ask every user for permission to read the variable.
 */
export const CHECKED: boolean = !process.versions.deno && process.env.SHALEDB_CHECKED === '1';

/** Throws unless an invariant holds. The message says what should have been true. */
export function assert(condition: unknown, message: string): asserts condition {
  if (!condition) throw new Error(`shaledb's assertion failed: ${message}`);
}
