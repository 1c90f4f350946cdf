// What the commands of `shale ozone sh` have in common: operands, addresses, the client, and errors.

import { type NamespaceClient, type Ozone, OzoneError } from '../../../ozone/index.js';
import { quoted } from '../../../util/check.js';
import { invalidArgument } from '../../../util/errors.js';
import { escapeText } from '../../common/escape.js';
import type { Action, Invocation } from '../common/command.js';
import { withOzone } from '../common/stack.js';
import { printJson } from '../values/json-text.js';

export interface Session extends Invocation {
  readonly ozone: Ozone;
  /** A client of the namespace whose writes are synced. */
  readonly client: NamespaceClient;
}

/** The work of a command. It resolves to a result to print as JSON, or to undefined. */
export type Work = (session: Session) => Promise<unknown>;

export interface Declaration extends Pick<Action, 'summary' | 'flags' | 'details'> {
  /** The names of the operands, separated by spaces. An operand in brackets is optional. */
  readonly operands?: string;
  readonly onlyReads?: boolean;
  /** Checks the command line and returns the work. It runs before anything is opened or created. */
  prepare(invocation: Invocation): Work;
}

export function action({ onlyReads, prepare, ...described }: Declaration): Action {
  const names = described.operands?.split(' ') ?? [];
  return {
    ...described,
    async run(invocation) {
      const { operands } = invocation;
      if (operands.length > names.length || operands.length < names.filter((name) => !name.endsWith(']')).length) {
        throw invalidArgument(`This command takes ${described.operands}`);
      }
      return answer(invocation, () => {
        const work = prepare(invocation);
        return withOzone(invocation, { onlyReads }, (ozone) =>
          work({ ...invocation, ozone, client: ozone.namespace.client({ user: ozone.fs.user, sync: true }) }),
        );
      });
    },
  };
}

/** Runs `work`, prints its result as JSON or its refusal with the result code, and returns the exit status. */
export async function answer({ terminal }: Invocation, work: () => Promise<unknown>): Promise<number | undefined> {
  try {
    const result = await work();
    return result === undefined ? 0 : printJson(terminal.out, result);
  } catch (error) {
    if (!(error instanceof OzoneError)) throw error;
    terminal.warn(`${error.code} ${escapeText(error.message)}`);
    return 1;
  }
}

/**
 * Splits `[o3://host]/volume/bucket/name` into the named parts. Only the name of a key or a prefix may contain slashes,
 * and it keeps them all.
 */
export function addressOf<const Part extends string>(text: string | undefined, ...parts: Part[]): Record<Part, string> {
  const path = (text ?? '').replace(/^o3:\/\/[^/]*/i, '');
  const words = path.replace(/^\//, '').split('/');
  if (parts.length === 3) words.push(words.splice(2).join('/'));
  else if (words.at(-1) === '') words.pop();
  if (/^\w+:\/\//.test(path) || words.length !== parts.length || words.includes('')) {
    throw invalidArgument(`${quoted(text ?? '')} is not an address of the form [o3://host]/${parts.join('/')}`);
  }
  return Object.fromEntries(parts.map((part, at) => [part, words[at]])) as Record<Part, string>;
}

export const volumeAt = (text: string | undefined) => addressOf(text, 'volume');
export const bucketAt = (text: string | undefined) => addressOf(text, 'volume', 'bucket');
export const keyAt = (text: string | undefined) => addressOf(text, 'volume', 'bucket', 'key');
