import { randomBytes } from 'node:crypto';
import { type ArgumentsOf, OzoneError } from '../../../ozone/index.js';
import { invalidArgument } from '../../../util/errors.js';
import type { Action, Flag, Flags, Group } from '../common/command.js';
import { action, type Session } from '../sh/action.js';
import { bytesOf, LAYOUT, layoutOf } from '../sh/flags.js';
import { checkKey, writeKey } from './contents.js';
import { measure } from './load.js';

const MOST_OPERATIONS = 1e9;
const COUNT: Flag = { names: ['--number-of-tests', '-n'], value: 'N', help: 'how many keys; 1000 by default' };

interface Plan {
  readonly count: number;
  /** Returns the name of a key, relative to the prefix. */
  nameOf(index: number): string;
  operation(session: Session, at: ArgumentsOf<'LookupKey'>): Promise<number>;
}

function generator(
  summary: string,
  use: 'creates' | 'reads' | 'deletes',
  own: Flag[],
  planOf: (flags: Flags) => Plan,
): Action {
  return action({
    summary,
    onlyReads: use === 'reads',
    flags: use === 'creates' ? [...own, LAYOUT] : own,
    prepare({ flags, terminal }) {
      const at = { volume: flags.text('--volume') ?? 'vol1', bucket: flags.text('--bucket') ?? 'bucket1' };
      const prefix =
        use === 'creates' ? (flags.text('--prefix') ?? randomBytes(5).toString('hex')) : flags.required('--prefix');
      const inFlight = flags.integer('--threads', 1, 10_000) ?? 10;
      const layout = layoutOf(flags);
      const plan = planOf(flags);
      return async (session) => {
        if (use === 'creates') {
          await session.client
            .infoVolume({ volume: at.volume })
            .catch(ifMissing(() => session.client.createVolume({ volume: at.volume })));
          await session.client.infoBucket(at).catch(ifMissing(() => session.client.createBucket({ ...at, layout })));
        }
        const operation = (index: number) => plan.operation(session, { ...at, key: `${prefix}/${plan.nameOf(index)}` });
        return { ...at, prefix, ...(await measure({ count: plan.count, inFlight, operation }, terminal.progress)) };
      };
    },
  });
}

const ifMissing = (create: () => Promise<unknown>) => (error: unknown) =>
  error instanceof OzoneError && error.code.endsWith('_NOT_FOUND') ? create() : Promise.reject(error);

const numbered = (flags: Flags, operation: Plan['operation']): Plan => ({
  count: flags.integer('--number-of-tests', 1, MOST_OPERATIONS) ?? 1000,
  nameOf: String,
  operation,
});

function writing(flags: Flags, name: string, byDefault: number): Plan['operation'] {
  const size = Number(bytesOf(flags, name, 0n) ?? byDefault);
  return ({ ozone }, at) => writeKey(ozone, at, size);
}

/**
 * Plans a tree of files. Its directories are numbered level by level, so a directory's path follows from its number.
 */
function tree(flags: Flags): Plan {
  const depth = flags.integer('--depth', 1, 100) ?? 3;
  const span = flags.integer('--span', 1) ?? 10;
  const files = flags.integer('--file-count', 1) ?? 2;
  let directories = 0;
  for (let level = 1; level <= depth; level++) directories += span ** level;
  if (directories * files > MOST_OPERATIONS) throw invalidArgument(`that tree has more than ${MOST_OPERATIONS} files`);
  const pathOf = (at: number): string => (at < 0 ? '' : `${pathOf(Math.floor(at / span) - 1)}d${at % span}/`);
  return {
    count: directories * files,
    nameOf: (index) => `${pathOf(Math.floor(index / files))}f${index % files}`,
    operation: writing(flags, '--file-size', 4096),
  };
}

export const freon: Group = {
  summary: 'Generates load, and prints rates and percentiles.',
  flags: [
    { names: ['--volume', '-v'], value: 'NAME', help: 'vol1 by default' },
    { names: ['--bucket', '-b'], value: 'NAME', help: 'bucket1 by default' },
    { names: ['--prefix', '-p'], value: 'NAME', help: 'the directory of the keys; for new ones, random by default' },
    { names: ['--threads', '-t'], value: 'N', help: 'operations in flight; 10 by default' },
  ],
  commands: {
    ockg: generator(
      'Writes keys with contents, durably.',
      'creates',
      [COUNT, { names: ['--size', '-s'], value: 'SIZE', help: 'of each key; 10KB by default' }],
      (flags) => numbered(flags, writing(flags, '--size', 10_240)),
    ),
    omkg: generator('Opens and commits empty keys, durably: metadata only.', 'creates', [COUNT], (flags) =>
      numbered(flags, async ({ client }, at) => {
        const { clientId } = await client.createKey(at);
        await client.commitKey({ ...at, clientId, size: 0 });
        return 0;
      }),
    ),
    ockv: generator('Reads generated keys, and checks their contents.', 'reads', [COUNT], (flags) =>
      numbered(flags, ({ ozone }, at) => checkKey(ozone, at)),
    ),
    ockr: generator('Deletes generated keys.', 'deletes', [COUNT], (flags) =>
      numbered(flags, ({ client }, at) => client.deleteKey(at).then(() => 0)),
    ),
    dtsg: generator(
      'Writes a tree of directories, with files in each.',
      'creates',
      [
        { names: ['--depth', '-d'], value: 'N', help: 'levels of directories; 3 by default' },
        { names: ['--span', '-s'], value: 'N', help: 'directories in each; 10 by default' },
        { names: ['--file-count', '-c'], value: 'N', help: 'files in each; 2 by default' },
        { names: ['--file-size', '-g'], value: 'SIZE', help: 'of each file; 4KB by default' },
      ],
      tree,
    ),
  },
  details: `Examples:
  shale ozone --metadata-dir data freon ockg -n 10000 -t 64 -s 4KB -p run1
  shale ozone --metadata-dir data freon ockv -n 10000 -p run1`,
};
