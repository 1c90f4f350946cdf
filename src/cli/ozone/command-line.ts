// Parses a command line against a tree of commands, and writes their help.
//
// A flag that a group declares may be given anywhere after the group's name, as `--name=value`, `--name value` or, for a
// single letter, `-nvalue`. Node's `parseArgs` splits the words. Its strict mode is off because the checks here give
// the messages, which must never quote a value that may be a secret.

import { parseArgs } from 'node:util';
import { quoted } from '../../util/check.js';
import { invalidArgument } from '../../util/errors.js';
import { type Command, type Flag, Flags, type Group } from './common/command.js';

export interface Parsed {
  readonly command: Command;
  /** The words that name the command, such as `shale ozone sh key`. */
  readonly path: string;
  /** The flags that the command takes: its own first, and then those of the groups above it. */
  readonly known: readonly Flag[];
  readonly flags: Flags;
  readonly operands: readonly string[];
}

/** One word of the command line. A flag's value belongs to the flag's token, even if it is a separate word. */
interface Token {
  readonly index: number;
  readonly word: string;
  /** The flag that the word names, if it is a known one. */
  readonly flag?: Flag;
  readonly value?: string | undefined;
}

export function parseCommandLine(name: string, root: Group, args: readonly string[]): Parsed {
  const flags = new Flags();
  const operands: string[] = [];
  let [command, path, known]: [Command, string, readonly Flag[]] = [root, name, root.flags ?? []];
  let tokens = tokenize(args, 0, known);
  for (let token = tokens.shift(); token; token = tokens.shift()) {
    const { index, word, flag, value } = token;
    const [spelling = ''] = word.split('=');
    if (flag) {
      if (value === undefined) throw invalidArgument(`${spelling} needs a value`);
      flags.add(flag, value);
    } else if ('run' in command && command.parsesOperands) {
      return { command, path, known, flags, operands: args.slice(index) };
    } else if (word.startsWith('-')) {
      throw invalidArgument(`${path} has no flag ${quoted(spelling)}; --help lists them`);
    } else if ('commands' in command) {
      const next: Command | undefined = Object.hasOwn(command.commands, word) ? command.commands[word] : undefined;
      if (!next) throw invalidArgument(`${path} has ${Object.keys(command.commands).join(', ')}; not ${quoted(word)}`);
      [command, path, known] = [next, `${path} ${word}`, [...(next.flags ?? []), ...known]];
      // The subcommand's own flags change how the remaining words are split.
      tokens = tokenize(args, index + 1, known);
    } else if (command.operands) {
      operands.push(word);
    } else {
      // The word is not quoted: it may be part of a secret that the shell has split.
      throw invalidArgument(`${path} takes only flags, and argument ${index + 1} is none`);
    }
  }
  return { command, path, known, flags, operands };
}

/**
 * Splits the words from `start` on into tokens.
 *
 * Ozone has long flags with one dash, such as `-conf`, which `parseArgs` would read as a group of letters. So each flag
 * is declared to it as a long option whose name includes the dashes, and a word that names a flag gets two more.
 */
function tokenize(args: readonly string[], start: number, known: readonly Flag[]): Token[] {
  // Of two flags with one name, the subcommand's wins.
  const byName = new Map(known.toReversed().flatMap((flag) => flag.names.map((name) => [name, flag] as const)));
  const valued = [...byName].filter(([, flag]) => flag.value).map(([name]) => name);
  const { tokens } = parseArgs({
    args: args.slice(start).map((word) => (byName.has(word.split('=')[0] as string) ? `--${word}` : word)),
    options: Object.fromEntries(
      valued.map((name) => [name, { type: 'string', ...(name.length === 2 && { short: name.slice(1) }) } as const]),
    ),
    strict: false,
    tokens: true,
  });
  return tokens.map((token) => {
    const index = start + token.index;
    const word = args[index] as string;
    const flag = token.kind === 'option' && word.startsWith(token.name) && byName.get(token.name);
    if (!flag) return { index, word };
    const value = token.inlineValue === false ? args[index + 1] : token.value;
    return { index, word, flag, value: flag.value ? value : (value ?? 'true') };
  });
}

export function helpOf({ command, path, known }: Parsed): string {
  const table = (rows: string[][]) => {
    const width = Math.max(...rows.map(([left = '']) => left.length));
    return rows.map(([left = '', right]) => `  ${left.padEnd(width)}  ${right}`).join('\n');
  };
  const commands = 'commands' in command && Object.entries(command.commands).map(([name, it]) => [name, it.summary]);
  const flags = known.map(({ names, value, help }) => [`${names.join(', ')}${value ? ` ${value}` : ''}`, help]);
  const operands = 'commands' in command ? 'COMMAND' : command.operands;
  return [
    `Usage: ${path} [FLAGS] ${operands ?? ''}`.trim(),
    command.summary,
    ...(commands ? [`Commands:\n${table(commands)}`] : []),
    `Flags:\n${table(flags)}`,
    ...(command.details ? [command.details] : []),
  ].join('\n\n');
}
