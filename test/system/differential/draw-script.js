// Draws a script: turns at a directory, each from an open to its end, by the owner or by shaledb.
// A turn has steps, and a step is a few commands that stand or fall together. No step depends on a result, and what
// the reads return is fixed by the writes before them, however the tree is shaped.
import { QUEUE_TABLE } from './draw-setup.js';

const TABLE = '{root}.sst';
/** Above every key that is drawn, so that nothing deletes it. */
const LASTING_KEY = '\xff'.repeat(9);

/** Kinds of step that make trouble only together, and so are sometimes made to fill a script. */
const THEMES = [
  [],
  [],
  ['single', 'flush', 'compactFiles'],
  ['single', 'flush', 'compactFiles', 'snapshot'],
  ['put', 'deleteRange', 'snapshot', 'flush', 'compactPart', 'compactFiles'],
  ['merge', 'delete', 'snapshot', 'flush', 'compactFiles'],
  ['ingest', 'ingestBehind', 'flush', 'compactPart'],
];

/** A key that ends so is put only while absent, and removed only by a single delete, as RocksDB's contract asks. */
export const isSingleKey = (key) => key.endsWith('!');
export const isReversed = (family) => 'comparator' in family.options;

const styleOf = (family) => family.options.compaction_style?.replace('kCompactionStyle', '') ?? 'Level';
const inOrder = (family, keys) => (isReversed(family) ? [...keys].sort().reverse() : [...keys].sort());

class ScriptDraw {
  #random;
  #setup;
  #keys;
  #singleKeys;
  #weights;
  #written = 0;
  #snapshots = [];
  /** Of each family that exists: the single keys that have a value, and the keys that nothing may be put behind. */
  #live = new Map();
  #isOwnersTurn;
  #hasShaledbWritten = false;

  constructor(random, setup) {
    this.#random = random;
    this.#setup = setup;
    const letters = random.pick(['abc', 'abcdefgh', 'ab\0\xff']);
    const word = () => Array.from({ length: 1 + random.below(4) }, () => random.pick(letters)).join('');
    const words = Array.from({ length: random.pick([4, 12, 60]) }, word);
    // RocksDB cannot read its own trie index of a table that has only the empty key.
    const hasTrie = setup.families.some(({ tableOptions }) => tableOptions.user_defined_index_factory);
    this.#keys = [...new Set([...words, 'a', 'cc', ...(random.chance(0.3) && !hasTrie ? [''] : [])])];
    this.#singleKeys = [...new Set(Array.from({ length: random.pick([3, 20, 40]) }, () => `${word()}!`))];
    // Each script leaves some kinds of step out and leans on others, which reaches states that an even mix would not.
    const leaning = () => random.pick([0, 1, 1, 3]);
    const theme = random.pick(THEMES);
    const weightOf = (kind) => (theme.includes(kind) ? 8 : kind === 'put' ? 1 : leaning());
    this.#weights = new Map(Object.keys(this.#steps).map((kind) => [kind, weightOf(kind)]));
  }

  #key() {
    return this.#random.pick(this.#keys);
  }

  #someKeys(most) {
    return new Set(Array.from({ length: 1 + this.#random.below(most) }, () => this.#key()));
  }

  #range(family) {
    const first = this.#key();
    return inOrder(family, [first, this.#random.pick(this.#keys.filter((key) => key !== first))]);
  }

  #value(family) {
    const random = this.#random;
    if (family.options.merge_operator === 'uint64add') return random.bytes(8).toString('latin1');
    if (random.chance(0.05)) return '';
    const length = random.chance(0.005) ? 40_000 : random.pick([0, 0, 20, 300, 1000]);
    return `${random.below(10)}.${this.#written++}`.padEnd(length, 'value');
  }

  #hide(family, keys) {
    for (const key of keys) this.#live.get(family).unsettled.add(key);
  }

  #hasTablesElsewhere(family) {
    return !family.isQueue && Boolean(family.path ?? this.#setup.sstPath);
  }

  /** After merges or ingestions under such a policy, RocksDB's own scans can show a key twice. */
  #writesBeforeCommit() {
    return this.#setup.writePolicy?.endsWith('prepared');
  }

  #takesMerges(family) {
    return family.options.merge_operator && !this.#writesBeforeCommit();
  }

  #allowsIngestBehind(family) {
    return this.#setup.db.allow_ingest_behind || family.options.cf_allow_ingest_behind;
  }

  /** Each gives one command, or nothing if the family or the turn does not allow it. */
  #writes = {
    put: (family) => ['put', this.#key(), this.#value(family)],
    merge: (family) => {
      if (!this.#takesMerges(family)) return undefined;
      const key = this.#key();
      this.#hide(family, [key]);
      return ['merge', key, this.#value(family).slice(0, 100)];
    },
    delete: (family) => {
      const key = this.#key();
      this.#hide(family, [key]);
      return ['delete', key];
    },
    single: (family) => {
      const key = this.#random.pick(this.#singleKeys);
      const { present } = this.#live.get(family);
      // shaledb has no call that writes a single delete.
      if (this.#isOwnersTurn && (present.delete(key) || this.#random.chance(0.25))) return ['single-delete', key];
      if (present.has(key)) return undefined;
      present.add(key);
      return ['put', key, this.#value(family)];
    },
    deleteRange: (family) => {
      // A TransactionDB takes no range deletes, and 7.8 uses a hint from the list of rows in the list of ranges.
      if (this.#setup.writePolicy || family.options.memtable_insert_with_hint_prefix_extractor) return undefined;
      const range = this.#range(family);
      const [low, high] = range.toSorted();
      this.#hide(
        family,
        this.#keys.filter((key) => key >= low && key <= high),
      );
      return ['delete-range', ...range];
    },
  };

  #write(kind, family) {
    const command = this.#writes[kind](family);
    return command ? [['use', family.name], command] : [];
  }

  /** A TransactionDB takes single deletes only in a transaction, so its owner has those in place of batches. */
  #atomically(writes) {
    if (writes.length === 0) return [];
    if (!(this.#isOwnersTurn && this.#setup.writePolicy)) return [['begin'], ...writes, ['commit']];
    return [['begin-transaction', `t${this.#written++}`], ...writes, ['prepare'], ['commit']];
  }

  /** Each has its usual weight, and gives the commands of a step on a family, or none. */
  #steps = {
    put: [10, (family) => this.#write('put', family)],
    merge: [6, (family) => this.#write('merge', family)],
    delete: [3, (family) => this.#write('delete', family)],
    single: [8, (family) => this.#singles(family)],
    deleteRange: [2, (family) => this.#write('deleteRange', family)],
    batch: [3, () => this.#batch()],
    flush: [6, (family) => [['use', family.name], ['flush']]],
    sync: [1, () => this.#sync()],
    settle: [1, () => [['settle']]],
    compact: [0.7, (family) => [['use', family.name], ['compact']]],
    compactPart: [
      1.5,
      (family) => [
        ['use', family.name],
        ['compact', ...this.#range(family)],
      ],
    ],
    compactFiles: [4, (family) => this.#compactFiles(family)],
    ingest: [1, (family) => this.#ingest(family)],
    ingestBehind: [2, (family) => this.#ingestBehind(family)],
    snapshot: [2.5, () => this.#snapshot()],
    read: [2, (family) => this.#read(family)],
    createOrDrop: [0.4, () => this.#createOrDrop()],
    enqueue: [3, () => this.#enqueue()],
  };

  #ordinaryFamilies() {
    return [...this.#live.keys()].filter((family) => !family.isQueue);
  }

  #step() {
    const weighted = Object.entries(this.#steps).map(([kind, [weight, draw]]) => [
      weight * this.#weights.get(kind),
      draw,
    ]);
    let point = this.#random.fraction() * weighted.reduce((sum, [weight]) => sum + weight, 0);
    const [, draw] = weighted.find(([weight]) => {
      point -= weight;
      return point < 0;
    });
    return draw(this.#random.pick(this.#ordinaryFamilies()));
  }

  /** Each key has a history of its own, so many at once try many more histories under the same tree. */
  #singles(family) {
    const count = 1 + this.#random.below(this.#singleKeys.length / 2);
    return this.#atomically(Array.from({ length: count }, () => this.#write('single', family)).flat());
  }

  #batch() {
    const random = this.#random;
    const kinds = Object.keys(this.#writes).filter((kind) => this.#weights.get(kind) > 0);
    const writes = Array.from({ length: 1 + random.below(12) }, () =>
      this.#write(random.pick(['put', random.pick(kinds)]), random.pick(this.#ordinaryFamilies())),
    ).flat();
    return this.#atomically(writes);
  }

  #sync() {
    // RocksDB cannot sync a log that it has mapped.
    return this.#setup.db.allow_mmap_writes ? [] : [['sync']];
  }

  #compactFiles(family) {
    const random = this.#random;
    // The last level is kept for tables that are ingested behind, and the other styles rely on levels being in order of age.
    const last = (family.options.num_levels ?? 7) - (this.#allowsIngestBehind(family) ? 2 : 1);
    if (!this.#isOwnersTurn || styleOf(family) !== 'Level' || last < 1) return [];
    // 7.8 asserts that it chooses a codec for no level above the first that it would use itself.
    if (family.options.compression_per_level && family.options.level_compaction_dynamic_level_bytes) return [];
    const level = random.chance(0.6) ? 0 : random.below(last);
    const output = level + 1 + random.below(last - level);
    return [
      ['use', family.name],
      ['compact-files', level, random.pick([0, 0, 1, 2]), 1 + random.below(3), output],
    ];
  }

  #ingest(family) {
    // 7.8 ingests below level 0 even in a FIFO tree, and then asserts in a manual compaction that nothing is there.
    if (styleOf(family) === 'FIFO' && family.options.num_levels !== 1 && this.#setup.version === '7.8') return [];
    if (this.#writesBeforeCommit()) return [];
    const kinds = ['put', 'put', 'delete', ...(this.#takesMerges(family) ? ['merge'] : [])];
    const keys = inOrder(family, this.#someKeys(6));
    this.#hide(family, keys);
    const rows = keys.flatMap((key) => [this.#random.pick(kinds), key, this.#value(family)]);
    const commands = [
      ['use', family.name],
      ['write-table', TABLE, ...rows],
      ['ingest-table', TABLE],
    ];
    // Without a snapshot RocksDB may give the table sequence 0, and then refuses to put any behind it.
    return this.#allowsIngestBehind(family) ? [['snapshot', 'ingest'], ...commands, ['release', 'ingest']] : commands;
  }

  #ingestBehind(family) {
    // Only universal compaction keeps the last level free.
    if (!this.#isOwnersTurn || !this.#allowsIngestBehind(family) || styleOf(family) !== 'Universal') return [];
    if (family.options.num_levels === 1) return [];
    // Whether a delete or an operand still bears on a row put behind it depends on whether it has been compacted.
    const state = this.#live.get(family);
    const keys = inOrder(family, this.#someKeys(2)).filter((key) => !state.unsettled.has(key));
    // Whether a second table fits depends on how the first was compacted, so the only one waits for shaledb's work.
    if (keys.length === 0 || state.hasTableBehind || !this.#hasShaledbWritten) return [];
    state.hasTableBehind = true;
    const rows = keys.flatMap((key) => ['put', key, this.#value(family)]);
    return [
      ['use', family.name],
      ['write-table', TABLE, ...rows],
      ['ingest-table-behind', TABLE],
    ];
  }

  #snapshot() {
    // Tiering fails a compaction that finds a row on the last level which is newer than a snapshot.
    if (this.#setup.families.some(({ options }) => options.preclude_last_level_data_seconds)) return [];
    if (this.#snapshots.length > 0 && this.#random.chance(0.25)) return [['release', this.#snapshots.shift().name]];
    const name = `s${this.#written++}`;
    this.#snapshots.push({ name, families: this.#ordinaryFamilies() });
    return [['snapshot', name]];
  }

  #prefixScans(family, keys) {
    const length = Number(/\d+$/.exec(family.options.prefix_extractor)?.[0]);
    return [...keys].filter((key) => key.length >= length).map((key) => ['scan-prefix', key, key.slice(0, length)]);
  }

  #read(family) {
    const random = this.#random;
    const keys = [...this.#someKeys(4), random.pick(this.#singleKeys)];
    const reads = [
      ...keys.map((key) => ['get', key]),
      [random.pick(['scan', 'scan-back']), this.#key()],
      ...this.#prefixScans(family, keys),
    ];
    const snapshot =
      random.chance(0.7) && random.pick(this.#snapshots.filter(({ families }) => families.includes(family)));
    return [['use', family.name], ...(snapshot ? [['read-at', snapshot.name], ...reads, ['read-at']] : reads)];
  }

  #readWhole(family) {
    // Only the owner drops a queue's oldest tables, so only its reads are fixed, and only once it has.
    if (family.isQueue) return this.#isOwnersTurn ? [['use', family.name], ['settle'], ['scan']] : [];
    const gets = [...this.#keys, ...this.#singleKeys].map((key) => ['get', key]);
    return [['use', family.name], ['scan'], ['scan-back'], ...gets, ...this.#prefixScans(family, this.#someKeys(8))];
  }

  #create(family) {
    this.#live.set(family, { present: new Set(), unsettled: new Set() });
    const creation = family.name === 'default' ? [] : [['create-family', family.name]];
    // No file is sure to record a path for tables: only a table that is not in the directory shows it.
    const table = [['use', family.name], ['put', LASTING_KEY, '12345678'], ['flush']];
    return this.#hasTablesElsewhere(family) ? [...creation, ...table] : creation;
  }

  #createOrDrop() {
    const family = this.#random.pick(this.#setup.families.slice(1));
    if (!family) return [];
    if (!this.#live.has(family)) return this.#isOwnersTurn || family.isPlain ? this.#create(family) : [];
    // Under such a policy, RocksDB aborts if it replays a transaction that wrote to a family dropped since.
    if (this.#writesBeforeCommit()) return [];
    this.#live.delete(family);
    for (const snapshot of this.#snapshots) snapshot.families = snapshot.families.filter((other) => other !== family);
    return [['drop-family', family.name]];
  }

  #enqueue() {
    const queue = [...this.#live.keys()].find((family) => family.isQueue);
    if (!queue) return [];
    const table = 1000 + this.#written++;
    const put = (_, row) => ['put', `${table}.${row}`, 'q'.repeat(QUEUE_TABLE.rowBytes)];
    const compaction = this.#random.chance(0.3) ? [['compact']] : [];
    return [
      ['use', queue.name],
      ['begin'],
      ...Array.from({ length: QUEUE_TABLE.rows }, put),
      ['commit'],
      ['flush'],
      ...compaction,
    ];
  }

  #each(draw) {
    return [...this.#live.keys()].map(draw);
  }

  #readAll(chance) {
    return this.#random.chance(chance) ? this.#each((family) => this.#readWhole(family)) : [];
  }

  #work() {
    this.#snapshots = [];
    const steps = Array.from({ length: this.#random.pick([0, 3, 10, 25, 50]) }, () => this.#step());
    // Best-efforts recovery reads no log, so only what was flushed is sure to last.
    if (this.#setup.db.best_efforts_recovery) steps.push(...this.#each((family) => [['use', family.name], ['flush']]));
    return steps;
  }

  #ownersTurn(isFirst) {
    const random = this.#random;
    const { db, families } = this.#setup;
    this.#isOwnersTurn = true;
    const created = families.filter((family) => isFirst && !(family.isPlain && random.chance(0.5)));
    // Under a snapshot at sequence 0, a compaction by 7.8 drops every row that was ingested at that sequence.
    const firstSequence = isFirst
      ? [
          ['use', 'default'],
          ['delete', 'unused'],
        ]
      : [];
    const steps = [
      firstSequence,
      ...created.map((family) => this.#create(family)),
      ...this.#readAll(0.8),
      ...this.#work(),
    ];
    const ending = random.chance(0.12) ? 'die' : 'close';
    if (ending === 'die' && db.manual_wal_flush) steps.push([['sync']]);
    const usesStoredOptions = !isFirst && random.chance(0.4);
    return { by: 'owner', usesStoredOptions, steps, ending };
  }

  #shaledbOptions() {
    const random = this.#random;
    const options = this.#setup.db.wal_dir === '{root}/wal' ? { walDirectory: '{root}/wal' } : {};
    // A queue's tables must keep their size.
    if (this.#setup.families.some((family) => family.isQueue) || random.chance(0.5)) return options;
    const tuning = {
      writeBufferSize: [256, 4000],
      targetFileSize: [256, 2000],
      maxBytesForLevelBase: [256, 4000],
      blockSize: [16, 256],
      level0CompactionTrigger: [1, 2],
      autoCompaction: [true, false],
      maxManifestSize: [1],
      maxTotalWalSize: [2000],
    };
    for (const [name, values] of Object.entries(tuning)) if (random.chance(0.4)) options[name] = random.pick(values);
    return options;
  }

  #shaledbsTurn() {
    const random = this.#random;
    const { db, families } = this.#setup;
    this.#isOwnersTurn = false;
    const options = this.#shaledbOptions();
    if (random.chance(0.03))
      return { by: 'shaledb', options, steps: [], ending: 'kill-opening', delay: random.below(25) };
    const readOnly = random.chance(0.2);
    this.#hasShaledbWritten ||= !readOnly;
    const steps = readOnly ? this.#readAll(1) : [...this.#readAll(0.6), ...this.#work(), ...this.#readAll(0.4)];
    if (random.chance(0.15)) steps.push([['verify']]);
    const turn = { by: 'shaledb', options: { ...options, readOnly }, steps, ending: 'close' };
    // A copy has its logs and tables in its own directory, where such an owner would not look.
    if (random.chance(0.12) && !db.wal_dir && !families.some((family) => this.#hasTablesElsewhere(family))) {
      return { ...turn, ending: random.pick(['checkpoint', 'checkpoint', 'backup']) };
    }
    if (readOnly || random.chance(0.88)) return turn;
    // What the kill cuts short changes no result, so the owner needs no word of how far it came.
    const cutShort = [
      ['use', random.pick(this.#ordinaryFamilies()).name],
      [random.pick(['flush', 'compact', 'close'])],
    ];
    return { ...turn, ending: 'kill', cutShort: random.chance(0.3) ? [] : cutShort, delay: random.below(15) };
  }

  /** The owner must be able to go on with all that it has been left. */
  #lastTurn() {
    this.#isOwnersTurn = true;
    const rewrite = (family) => [
      ...(family.isQueue ? [] : this.#write('put', family)),
      ['use', family.name],
      ['flush'],
      ['settle'],
      ['compact'],
    ];
    const steps = [...this.#readAll(1), [['verify']], ...this.#each(rewrite), [['settle']], ...this.#readAll(1)];
    return { by: 'owner', usesStoredOptions: false, steps, ending: 'close' };
  }

  turns() {
    const turns = [this.#ownersTurn(true)];
    for (let left = 3 + this.#random.below(8); left > 0; left--) {
      const isShaledbs = this.#random.chance(turns.at(-1).by === 'owner' ? 0.9 : 0.25);
      turns.push(isShaledbs ? this.#shaledbsTurn() : this.#ownersTurn(false));
    }
    turns.push(this.#lastTurn());
    return turns.map((turn) => ({ ...turn, steps: turn.steps.filter((step) => step.length > 0) }));
  }
}

export const drawTurns = (random, setup) => new ScriptDraw(random, setup).turns();
