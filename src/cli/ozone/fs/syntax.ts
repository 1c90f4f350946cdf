// Hadoop's syntax: options come before the operands, each is a whole word, and `--` ends them.

import type { Needs } from '../common/stack.js';
import type { Shell } from './shell.js';

/** A mistake in the command line itself. */
export class UsageError extends Error {}

export interface Words {
  readonly options: ReadonlyMap<string, string>;
  readonly operands: readonly string[];
}

export interface ShellCommand extends Needs {
  /** Without their dash. One that takes a value is followed by the value's name, as in `t TIMESTAMP`. */
  readonly options?: readonly string[];
  /** For help. */
  readonly operands: string;
  /** The least and the most operands. */
  readonly count: readonly [number, number?];
  readonly summary: string;
  run(shell: Shell, words: Words): Promise<void>;
}

export function usageOf(name: string, { options = [], operands }: ShellCommand): string {
  return [`-${name}`, ...options.map((option) => `[-${option}]`), operands].join(' ').trim();
}

export function parseWords(command: ShellCommand, words: readonly string[]): Words {
  const operands = [...words];
  const options = new Map<string, string>();
  while (command.options && /^-./.test(operands[0] ?? '')) {
    const word = operands.shift() as string;
    if (word === '--') break;
    const [name, valueName] = command.options.map((it) => it.split(' ')).find(([it]) => word === `-${it}`) ?? [];
    if (name === undefined) throw new UsageError(`Illegal option ${word}`);
    const value = valueName ? operands.shift() : '';
    if (value === undefined) throw new UsageError(`${word} needs a value`);
    options.set(name, value);
  }
  const [least, most = Infinity] = command.count;
  const got = operands.length;
  if (got < least) throw new UsageError(`Not enough arguments: expected ${least} but got ${got}`);
  if (got > most) throw new UsageError(`Too many arguments: expected ${most} but got ${got}`);
  return { options, operands };
}
