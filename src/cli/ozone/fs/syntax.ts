// The argument parser of the commands of `shale ozone fs`.
//
// The syntax of Hadoop's shell forces it to be written by hand. An option is a whole word after one dash, such as
// `-skipTrash`, which a parsing library would read as a group of short flags. Options end at the first operand or at
// `--`, and a command that has no options, such as `-find`, takes every word as an operand.

import type { Needs } from '../common/stack.js';
import type { Shell } from './shell.js';

/** A mistake in the command line itself. */
export class UsageError extends Error {}

export interface Words {
  readonly options: ReadonlyMap<string, string>;
  readonly operands: readonly string[];
}

export interface ShellCommand extends Needs {
  /**
   * The options, without their first dash. An option that takes a value is followed by the value's name, as in `t
   * TIMESTAMP`.
   */
  readonly options?: readonly string[];
  /** The operands, as the help shows them. */
  readonly operands: string;
  /** The minimum and maximum number of operands. */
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
