import { COMMANDS, COMMON_FLAGS, type Command, TUNING_FLAGS } from './commands.js';

const WIDTH = 100;

function flagList(flags: readonly string[]): string {
  const lines: string[] = [];
  for (const flag of flags) {
    const word = ` --${flag}${flag.endsWith('=') ? '…' : ''}`;
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length <= WIDTH) lines[lines.length - 1] += word;
    else lines.push(` ${word}`);
  }
  return lines.map((line) => `\n${line}`).join('');
}

export function usage(name: string, { operands, flags }: Command): string {
  return `Usage: ${['shale ldb --db=DIRECTORY', name, ...operands].join(' ')}${flagList(flags)}`;
}

/** Returns the help of the command `name`, or of the whole tool if there is no such command. */
export function help(name = ''): string {
  const command = COMMANDS.get(name);
  const overview = [
    'Usage: shale ldb --db=DIRECTORY COMMAND [FLAGS]\n',
    ...[...COMMANDS].map(([word, { summary }]) => `  ${word.padEnd(26)}${summary}`),
    '\n`shale ldb COMMAND --help` lists the flags of a command.',
  ];
  return [
    ...(command ? [usage(name, command), `\n${command.summary}`] : overview),
    `\nEvery command takes:${flagList(COMMON_FLAGS)}`,
    `These change the family's options, in a command that writes:${flagList(TUNING_FLAGS)}`,
  ].join('\n');
}
