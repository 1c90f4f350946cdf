import { ReaderGone } from '../../common/streams.js';
import type { Action, Invocation } from '../common/command.js';
import { withOzone } from '../common/stack.js';
import * as changes from './changes.js';
import * as contents from './contents.js';
import * as listing from './listing.js';
import { Shell } from './shell.js';
import { parseWords, type ShellCommand, UsageError, usageOf } from './syntax.js';
import * as usage from './usage.js';

const NAME = 'shale ozone fs';
/** The exit status for a bad command line, which is -1 in Hadoop. */
const BAD_USAGE = 255;

const COMMANDS = new Map<string, ShellCommand>(
  Object.entries({ ...changes, ...contents, ...listing, ...usage }).sort(([a], [b]) => (a < b ? -1 : 1)),
);
const ALIASES = new Map([
  ['copyFromLocal', 'put'],
  ['copyToLocal', 'get'],
]);

function commandNamed(word: string): [string, ShellCommand] {
  const name = word.replace(/^-/, '');
  const command = COMMANDS.get(ALIASES.get(name) ?? name);
  if (!command) throw new UsageError(`Unknown command; ${NAME} -help lists them`);
  return [name, command];
}

const describe = (commands: Iterable<[string, ShellCommand]>): string =>
  Array.from(commands, ([name, command]) => `  ${usageOf(name, command)}\n      ${command.summary}`).join('\n');

async function runCommand(invocation: Invocation, word: string, rest: readonly string[]): Promise<number> {
  const { terminal } = invocation;
  if (word === '-help' || word === '-usage') {
    terminal.out.line(describe(rest.length > 0 ? rest.map(commandNamed) : COMMANDS));
    return 0;
  }
  if (rest[0] === '--help') return runCommand(invocation, '-help', [word]);
  const [name, command] = commandNamed(word);
  try {
    if (!word.startsWith('-')) throw new UsageError('A command begins with a dash');
    const words = parseWords(command, rest);
    return await withOzone(invocation, command, async ({ fs }) => {
      const shell = new Shell(name, fs, terminal);
      await shell
        .attempt(() => command.run(shell, words))
        .catch((error) => {
          if (!(error instanceof ReaderGone)) throw error;
        });
      return shell.status;
    });
  } catch (error) {
    if (error instanceof UsageError) error.message += `\nUsage: ${NAME} [FLAGS] ${usageOf(name, command)}`;
    throw error;
  }
}

export const fs: Action = {
  summary: "Hadoop's file system shell, over volumes, buckets and files on this machine.",
  operands: '-COMMAND [ARGUMENTS]',
  parsesOperands: true,
  details: `Commands:
${describe(COMMANDS)}

Examples:
  shale ozone --metadata-dir data fs -mkdir -p /volume1/bucket1
  shale ozone --metadata-dir data fs -put /etc/hosts /volume1/bucket1/test
  shale ozone --metadata-dir data fs -D fs.trash.interval=10 -rm '/volume1/bucket1/t*'`,

  async run(invocation) {
    const [word, ...rest] = invocation.operands;
    try {
      if (word === undefined) throw new UsageError(`Name a command\n${describe(COMMANDS)}`);
      return await runCommand(invocation, word, rest);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      invocation.terminal.warn(`${word ?? NAME}: ${error.message}`);
      return BAD_USAGE;
    }
  },
};
