import type { NamespaceClient } from '../../../ozone/index.js';
import { invalidArgument } from '../../../util/errors.js';
import type { Action, Invocation } from '../common/command.js';
import { jsonText } from '../values/json-text.js';
import { action, type Declaration } from './action.js';

const DEFAULT_LENGTH = 100;

interface Page {
  readonly prefix: string | undefined;
  readonly startAfter: string | undefined;
  readonly limit: number | undefined;
}

type Fetch = (client: NamespaceClient, page: Page) => Promise<[items: { name: string }[], isTruncated: boolean]>;

/** Returns the command `list` and its alias `ls`. They print a JSON array, one page at a time. */
export function listCommands(
  described: Pick<Declaration, 'summary' | 'operands' | 'flags'>,
  prepare: (invocation: Invocation) => Fetch,
): Record<string, Action> {
  const list = action({
    ...described,
    onlyReads: true,
    flags: [
      ...(described.flags ?? []),
      { names: ['--length', '-l'], value: 'N', help: `at most this many; ${DEFAULT_LENGTH} by default` },
      { names: ['--all', '-a'], help: 'however many there are' },
      { names: ['--start', '-s'], value: 'NAME', help: 'those after this name' },
      { names: ['--prefix', '-p'], value: 'TEXT', help: 'those whose names begin so' },
    ],
    prepare(invocation) {
      const { flags, terminal } = invocation;
      const length = flags.integer('--length', 1);
      if (length && flags.isOn('--all')) throw invalidArgument('give one of --length and --all');
      const most = flags.isOn('--all') ? undefined : (length ?? DEFAULT_LENGTH);
      const fetch = prepare(invocation);
      return async ({ client }) => {
        let [count, hasMore, startAfter] = [0, true, flags.text('--start')];
        while (hasMore && count !== most) {
          const page = { prefix: flags.text('--prefix'), startAfter, limit: most && most - count };
          const [items, isTruncated] = await fetch(client, page);
          for (const item of items) terminal.out.text(`${count++ === 0 ? '[' : ','}\n  ${jsonText(item, '\n  ')}`);
          hasMore = isTruncated && items.length > 0;
          startAfter = items.at(-1)?.name;
        }
        terminal.out.line(count === 0 ? '[]' : '\n]');
        if (hasMore) terminal.warn(`These are the first ${count}. There are more: use --length, --start or --all.`);
      };
    },
  });
  return { list, ls: { ...list, summary: 'The same as list.' } };
}
