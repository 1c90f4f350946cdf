// One run of a script in one directory: by the owner alone, or with shaledb taking its turns.
import fs from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { fingerprint } from '../../support/foreign/directories.js';
import { isReversed } from './draw-script.js';
import { hasLoadableDelimiter } from './draw-setup.js';
import { show, showAnswer, Trace } from './trace.js';

const DIRECTORY = '{root}/db';
const COPY = '{root}.copy';

/** What a run found. `kind` is the same for findings of one sort, whatever the numbers, paths and rows. */
export class Finding extends Error {
  constructor(what, reason, rows = '') {
    super(`${what}: ${reason}${rows}`);
    this.kind = `${what}: ${reason.replace(/\/\S+|\d+/g, '').slice(0, 100)}`;
  }
}

const optionsString = (options) =>
  Object.entries(options)
    .map(([name, value]) => `${name}=${value};`)
    .join('');

function familyOptionsString({ options, tableOptions }) {
  const table = optionsString(tableOptions);
  return optionsString(table ? { ...options, block_based_table_factory: `{${table}}` } : options);
}

const isDecline = (answer) => answer.failure?.startsWith('NOT_SUPPORTED');

/** Which tables there are to choose from depends on the tree, so RocksDB may refuse the choice. */
const isRefusedChoice = ([name], { failure }) =>
  name === 'compact-files' && /^(Invalid ?argument|Operation aborted|Aborted)/i.test(failure);

export class Run {
  trace = new Trace();
  counts = {};
  /** The answer to each command of the script. */
  answers = new Map();
  #root;
  #setup;
  #programs;
  #expected;
  #reasonsToDecline;
  /** The families that exist, in the order of their creation. */
  #existing = ['default'];
  #isCreated = false;

  /** With `expected`, the answers of the owner's run alone, shaledb takes its turns. */
  constructor({ root, setup, programs, expected, reasonsToDecline }) {
    this.#root = root;
    this.#setup = setup;
    this.#programs = programs;
    this.#expected = expected;
    this.#reasonsToDecline = reasonsToDecline;
    fs.mkdirSync(root);
  }

  async play(turns) {
    for (const [index, turn] of turns.entries()) {
      const byShaledb = turn.by === 'shaledb' && this.#expected;
      this.trace.note(`Turn ${index + 1}`);
      await (byShaledb ? this.#shaledbsTurn(turn) : this.#ownersTurn(turn));
    }
  }

  #count(name) {
    this.counts[name] = (this.counts[name] ?? 0) + 1;
  }

  #located(word) {
    return String(word).replaceAll('{root}', this.#root);
  }

  #send(who, commands) {
    return this.#programs[who].send(commands.map((words) => words.map((word) => this.#located(word))));
  }

  #check(who, command, answer) {
    const [name, family] = command;
    this.trace.add(who, command, answer);
    if (answer.failure && !isRefusedChoice(command, answer)) {
      throw new Finding(`${who} failed at ${name}`, answer.failure);
    }
    if (name === 'create-family') this.#existing.push(family);
    if (name === 'drop-family') this.#existing = this.#existing.filter((other) => other !== family);
    this.answers.set(command, answer);
    const expected = this.#expected?.get(command);
    if (!expected || name === 'compact-files') return;
    if (!isDeepStrictEqual(answer.words, expected.words)) {
      const detail = `${show(command)} gave\n  ${showAnswer(answer)}\nand to the owner alone\n  ${showAnswer(expected)}`;
      throw new Finding(`${who} got another result`, '', detail);
    }
    if (/^(get|scan)/.test(name)) this.#count('reads');
  }

  #ownersOpening(usesStoredOptions) {
    const { db, families, writePolicy, sstPath } = this.#setup;
    const delimit = (family) => ['delimiter', family.name, family.delimiter];
    const declare = (family) => [
      ['declare', family.name, familyOptionsString(family)],
      ...(family.delimiter === undefined ? [] : [delimit(family)]),
    ];
    const locate = (family) => (family.path ? [['cf-path', family.name, family.path]] : []);
    const existing = families.filter((family) => this.#existing.includes(family.name));
    const opening = [
      ['options', optionsString(this.#isCreated ? db : { ...db, create_if_missing: true })],
      ...(usesStoredOptions && this.#isCreated ? [['load-options', DIRECTORY]] : existing.flatMap(declare)),
      ...existing.filter((family) => usesStoredOptions && !hasLoadableDelimiter(family)).map(delimit),
      ...existing.flatMap(locate),
      ...(sstPath ? [['db-path', sstPath]] : []),
      ...(writePolicy ? [['write-policy', writePolicy]] : []),
      ['open', DIRECTORY],
    ];
    const beforeCreating = (name) =>
      families.filter((family) => family.name === name).flatMap((family) => [...declare(family), ...locate(family)]);
    return { opening, beforeCreating };
  }

  async #ownersTurn({ usesStoredOptions, steps, ending }) {
    const { opening, beforeCreating } = this.#ownersOpening(usesStoredOptions);
    const work = steps
      .flat()
      .flatMap((command) => (command[0] === 'create-family' ? [...beforeCreating(command[1]), command] : [command]));
    const commands = [...opening, ...work, ...(ending === 'die' ? [] : [['close']])];
    this.#isCreated = true;
    const answers = await this.#send('owner', commands);
    if (ending === 'die') await this.#programs.owner.kill();
    for (const [index, command] of commands.entries()) this.#check('owner', command, answers[index]);
    if (ending !== 'die') return;
    this.trace.note('The owner is killed.');
    this.#count('ownerDeaths');
  }

  #shaledbsOpening(options) {
    const families = this.#setup.families.map((family) => ({
      name: family.name,
      comparator: isReversed(family) ? 'reverse' : 'bytewise',
      operator: family.options.merge_operator,
      delimiter: family.delimiter,
    }));
    return ['open', DIRECTORY, JSON.stringify({ options, existing: this.#existing, families })];
  }

  async #shaledbsTurn(turn) {
    const { options, steps, ending } = turn;
    const before = fingerprint(this.#root);
    const opening = this.#shaledbsOpening(options);
    if (ending === 'kill-opening') {
      // Any answer shows that the program has started, and only then does the delay begin.
      await this.#send('shaledb', [['use', 'default']]);
      return this.#kill([opening], turn.delay);
    }
    const isCopied = ending === 'checkpoint' || ending === 'backup';
    const allSteps = [[opening], ...steps, ...(isCopied ? [[[ending, COPY]]] : [])];
    const commands = allSteps.flat();
    const answers = await this.#send('shaledb', commands);
    const declinedAt = answers.findIndex(isDecline);
    const taken = declinedAt < 0 ? commands : commands.slice(0, declinedAt);
    for (const [index, command] of taken.entries()) this.#check('shaledb', command, answers[index]);
    if (declinedAt >= 0) this.trace.add('shaledb', commands[declinedAt], answers[declinedAt]);

    if (ending === 'kill' && declinedAt < 0) await this.#kill(turn.cutShort, turn.delay);
    else this.#check('shaledb', ['close'], (await this.#send('shaledb', [['close']]))[0]);
    if (declinedAt === 0 || options.readOnly) this.#checkUnchanged(before);
    if (declinedAt >= 0) return this.#takeOver(steps, commands[declinedAt], answers[declinedAt], declinedAt === 0);
    this.#count(options.readOnly ? 'readOnlyOpens' : 'writableOpens');
    if (isCopied) this.#goOnWithCopy();
  }

  async #kill(cutShort, milliseconds) {
    const unanswered = this.#send('shaledb', cutShort);
    await delay(milliseconds);
    await this.#programs.shaledb.kill();
    await unanswered;
    this.trace.note(`shaledb is killed ${milliseconds} ms into [${cutShort.map(show).join(', ')}]`);
    this.#count('kills');
  }

  #checkUnchanged(before) {
    const after = fingerprint(this.#root);
    // What a holder that was killed left of its lock goes when the next one takes the lock.
    const isLeftOver = Object.keys(before).some((name) => /LOCK[.-]/.test(name));
    const changed = Object.keys({ ...before, ...after }).filter(
      (name) => before[name] !== after[name] && !(isLeftOver && name.startsWith('db/LOCK')),
    );
    if (changed.length > 0)
      throw new Finding('shaledb changed files that it had to leave alone', '', changed.join(', '));
  }

  #goOnWithCopy() {
    fs.rmSync(this.#located(DIRECTORY), { recursive: true });
    fs.renameSync(this.#located(COPY), this.#located(DIRECTORY));
    this.trace.note('The copy takes the place of the database.');
    this.#count('copies');
  }

  /** The owner does the steps from the one that shaledb declined, but for those that need the snapshots it had. */
  async #takeOver(steps, declined, { failure }, isAtOpen) {
    if (this.#reasonsToDecline.length === 0)
      throw new Finding(`shaledb declined ${declined[0]} for no reason`, failure);
    this.#count('declines');
    const first = isAtOpen ? 0 : steps.findIndex((step) => step.includes(declined));
    const rest = first < 0 ? [] : steps.slice(first);
    const taken = new Set(rest.flat().flatMap(([name, snapshot]) => (name === 'snapshot' ? [snapshot] : [])));
    const needsLost = ([name, snapshot]) =>
      (name === 'read-at' || name === 'release') && snapshot && !taken.has(snapshot);
    await this.#ownersTurn({ steps: rest.filter((step) => !step.some(needsLost)), ending: 'close' });
  }
}
