// A step is a function of a Subject. A script has steps that prepare a state, and steps whose file operations are tested.

import { ROOMY_OPTIONS } from './workload.js';

const finishing = (start) => (subject) => subject.world.finish(start(subject));

export const open = (subject) => subject.db ?? subject.open();
export const close = (subject) => subject.close();
export const read = (subject) => subject.read();
export const snapshot = (subject) => subject.takeSnapshot();
export const write = (manner) => (subject) => subject.write(manner);
export const burst = (count) => (subject) => subject.burst(count);
export const flush = (name) => finishing((subject) => subject.startFlush(name));
export const compact = (name) => finishing((subject) => subject.startCompaction(name));
export const create = (name) => finishing((subject) => subject.startCreation(name));
export const drop = finishing((subject) => subject.extraFamily && subject.startDrop(subject.extraFamily));
export const checkpoint = (directory) => finishing((subject) => subject.startCheckpoint(directory));
export const ingest = (name) => finishing((subject) => subject.startIngestion(name));
export const settle = finishing((subject) => subject.db.waitForCompaction());

const synced = write({ sync: true });
const plain = write();
const some = [plain, plain, plain, plain];
const lone = [{}, {}, { blocking: true }, { blocking: true, sync: true }, {}].map((how) => write({ ...how, most: 1 }));

/** With `crash`, the steps are those of the next process after such a crash. */
export const SCRIPTS = {
  creation: { options: { ...ROOMY_OPTIONS, maxLogFileSize: 1 << 10 }, prepare: [], steps: [open, synced] },
  'creation with a log directory': {
    options: { ...ROOMY_OPTIONS, walDirectory: '/elsewhere/logs' },
    prepare: [],
    steps: [open, synced],
  },
  'close and open': { options: ROOMY_OPTIONS, prepare: [open, ...some], steps: [close, open, synced] },
  'log roll and flush': {
    options: ROOMY_OPTIONS,
    prepare: [open, synced],
    steps: [...some, flush('second'), ...some, flush('default'), plain, write({ sync: true, blocking: true }), plain],
  },
  'lone writes, with an archive': {
    options: { ...ROOMY_OPTIONS, walSizeLimit: 1 << 20 },
    prepare: [open],
    steps: [...lone, flush('second'), ...lone],
  },
  'flush of all families': {
    options: ROOMY_OPTIONS,
    prepare: [open, ...some, synced, ...some],
    steps: [flush(), synced],
  },
  'full memtables': {
    options: { ...ROOMY_OPTIONS, writeBufferSize: 1 << 10, maxWriteBuffers: 3, walSizeLimit: 2 << 10 },
    prepare: [open],
    steps: [burst(10), settle],
  },
  compaction: {
    options: { ...ROOMY_OPTIONS, targetFileSize: 256, blockSize: 64 },
    prepare: [open, burst(12), flush(), snapshot, burst(12), flush()],
    steps: [compact('second'), read, settle],
  },
  'MANIFEST roll': {
    options: { ...ROOMY_OPTIONS, maxManifestSize: 1 },
    prepare: [open, ...some],
    steps: [flush('second'), ...some, flush('third'), synced, flush('second')],
  },
  'create and drop a family': {
    options: ROOMY_OPTIONS,
    prepare: [open, plain],
    steps: [create('extra'), ...some, synced, flush(), plain, drop, synced],
  },
  ingestion: { options: ROOMY_OPTIONS, prepare: [open, ...some], steps: [ingest('second'), ingest('third'), plain] },
  checkpoint: {
    options: ROOMY_OPTIONS,
    prepare: [open, ...some, flush('third'), plain],
    steps: [checkpoint('/copies/first')],
  },
  ...Object.fromEntries(
    ['power', 'kill'].map((crash) => [
      `recovery (${crash})`,
      {
        options: ROOMY_OPTIONS,
        prepare: [open, ...some, flush('third'), ...some, synced, ...some],
        crash,
        steps: [open, synced],
      },
    ]),
  ),
};

/** One step of a long run. `index` makes the names of new families differ. */
export function randomStep(random, index) {
  const family = (subject) => random.pick(subject.db.columnFamilyNames());
  const changeFamilies = (subject) =>
    subject.extraFamily ? subject.startDrop(subject.extraFamily) : subject.startCreation(`extra${index}`);
  const amidWrites = (start) => (subject) => subject.burst(random.below(8) + 1, () => start(subject));
  const choices = [
    [40, burst(1 + random.below(12))],
    [4, amidWrites((subject) => subject.startFlush(family(subject)))],
    [2, amidWrites((subject) => subject.startFlush())],
    [2, amidWrites((subject) => subject.startCompaction(family(subject)))],
    [3, amidWrites(changeFamilies)],
    [1, checkpoint(`/data/copy${index}`)],
    [2, (subject) => ingest(family(subject))(subject)],
    [3, snapshot],
    [4, read],
    [1, settle],
    [1, close],
  ];
  return random.pick(choices.flatMap(([weight, step]) => Array(weight).fill(step)));
}
