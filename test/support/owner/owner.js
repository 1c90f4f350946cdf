// A real RocksDB program as the owner of a directory, for tests.
import { spawnSync } from 'node:child_process';
import { missingForOwner, ownerCommandLine } from './programs.js';
import { decodeAnswer, encodeCommands } from './protocol.js';

export { OWNER_VERSIONS } from './programs.js';

/** Call first in a test that needs an owner, with its context. Without one it is skipped, or fails under CI. */
export function needsOwner(context, version = '7.8') {
  const missing = missingForOwner(version);
  if (!missing) return;
  if (process.env.CI) throw new Error(`${missing}, and CI is set`);
  context.skip(missing);
}

const pairs = (words) => words.flatMap((word, index) => (index % 2 === 0 ? [[word, words[index + 1]]] : []));

/** The commands that have a result, and how it is made of the answer's words. */
const RESULTS = {
  get: ([value]) => value,
  property: ([value]) => value,
  count: (words) => words.length / 2,
  levels: (words) => words.map(Number),
  scan: pairs,
  'scan-back': pairs,
  'scan-prefix': pairs,
};

/** Spells out the shorthands that tests may use beside the commands of protocol.js. */
function expand([name, ...args], index, directory) {
  switch (name) {
    case 'count':
      return [['scan']];
    case 'snapshot':
      return [[name, args[0] ?? index]];
    case 'compact-newest':
      return [['compact-files', 0, 0, ...args]];
    case 'fill': {
      const put = (_, row) => ['put', `${args[0]}${1000 + row}`, 'v'.repeat(1000)];
      return [['begin'], ...Array.from({ length: Number(args[1]) }, put), ['commit']];
    }
    case 'ingest':
    case 'ingest-behind': {
      const table = `${directory}.sst`;
      const rows = pairs(args).flatMap((row) => ['put', ...row]);
      return [
        ['write-table', table, ...rows],
        [name.replace('ingest', 'ingest-table'), table],
      ];
    }
    default:
      return [[name, ...args]];
  }
}

function opening(directory, settings) {
  const { options = '', families = [], familyOptions = {}, existing, storedOptions } = settings;
  const { delimiter, familyPath, dbPath, writePolicy } = settings;
  const names = ['default', ...families];
  return [
    ['options', existing ? options : `create_if_missing=true;create_missing_column_families=true;${options}`],
    ...names.map((name) => ['declare', name, familyOptions[name] ?? '']),
    ...(storedOptions ? [['load-options', directory]] : []),
    ...(delimiter === undefined ? [] : names.map((name) => ['delimiter', name, delimiter])),
    ...(familyPath ? families.map((name) => ['cf-path', name, familyPath]) : []),
    ...(dbPath ? [['db-path', dbPath]] : []),
    ...(writePolicy ? [['write-policy', writePolicy]] : []),
    ['open', directory],
  ];
}

/**
 * Gives a function that opens the directory, runs commands, closes it, and returns the results of the reads.
 * It throws at the first command that failed, with RocksDB's status.
 *
 * A command is an array of words, or a string of them with spaces between. Strings hold bytes, one to a character.
 * Besides those of protocol.js there are `count`, `fill PREFIX ROWS` (of 1 KB each), `ingest K V…`,
 * `ingest-behind K V…` and `compact-newest TABLES OUTPUT_LEVEL`.
 *
 * @param {object} [settings]
 * @param {'7.8' | '11'} [settings.version]
 * @param {string} [settings.options] RocksDB's options string, for the database and every family.
 * @param {(string | Buffer)[]} [settings.families] The families besides the default one.
 * @param {Record<string, string>} [settings.familyOptions] Further options, by family.
 * @param {boolean} [settings.existing] Create neither the database nor a family.
 * @param {boolean} [settings.storedOptions] Take options and families from the OPTIONS file.
 * @param {string | Buffer} [settings.delimiter] Gives every family the string-append operator.
 * @param {string} [settings.familyPath] The `cf_paths` of each of `families`.
 * @param {string} [settings.dbPath] The `db_paths`.
 * @param {'committed' | 'prepared' | 'unprepared'} [settings.writePolicy] Opens a TransactionDB.
 * @param {string} [settings.cwd]
 */
export function owner(directory, settings = {}) {
  return (...given) => {
    const split = given.map((command) => (Array.isArray(command) ? command : command.split(' ')));
    const steps = [...opening(directory, settings), ...split, ['close']].flatMap((command, index) =>
      expand(command, index, directory).map((words) => ({ name: command[0], words })),
    );
    const [program, ...args] = ownerCommandLine(settings.version ?? '7.8');
    const input = encodeCommands(steps.map((step) => step.words));
    const run = spawnSync(program, args, { input, cwd: settings.cwd, encoding: 'latin1', maxBuffer: 2 ** 28 });
    const answers = run.stdout.split('\n').slice(0, -1).map(decodeAnswer);
    const results = [];
    for (const [index, { name }] of steps.entries()) {
      if (name === 'die') break;
      const { words, failure } = answers[index] ?? { failure: `it ended with ${run.signal}: ${run.stderr}` };
      if (!words) throw new Error(`The owner's ${name} failed: ${failure}`);
      if (name in RESULTS) results.push(RESULTS[name](words));
    }
    return results;
  };
}
