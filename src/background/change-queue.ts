import { comparatorName } from '../format/key-order.js';
import { nextEpoch, totalSize } from '../manifest/levels.js';
import type { VersionEdit } from '../manifest/version-edit.js';
import type { Change, FlushRequest, WorkReport } from './protocol.js';
import type { Crew, Work } from './running-jobs.js';
import { adopt, type Ledger } from './version-set.js';

interface Queued {
  readonly change: Change & { readonly id: number };
  readonly work: readonly Work[];
}

/**
 * The changes that the caller's thread asked for. Their jobs run side by side, but they are committed strictly in
 * order: a flush vouches for every log below its own, which holds only if the flushes before it are durable.
 */
export class ChangeQueue {
  logsSyncedBelow = 0;
  readonly #ledger: Ledger;
  readonly #crew: Crew;
  readonly #queue: Queued[] = [];

  constructor(ledger: Ledger, crew: Crew) {
    this.#ledger = ledger;
    this.#crew = crew;
  }

  get isEmpty(): boolean {
    return this.#queue.length === 0;
  }

  add(change: Queued['change']): void {
    this.#queue.push({ change, work: change.type === 'flush' ? this.#startFlush(change) : [] });
  }

  /** If this throws, the change that failed is still in the queue. */
  commitReady(): void {
    for (let head = this.#queue[0]; head && this.#isReady(head); head = this.#queue[0]) {
      this.#commit(head);
      this.#queue.shift();
    }
  }

  /** Empties the queue, and returns the ids that were in it. No job may be running. */
  abandon(): number[] {
    return this.#queue.splice(0).map(({ change, work }) => {
      for (const { outputs } of work) this.#ledger.discard(outputs);
      return change.id;
    });
  }

  #isReady({ change, work }: Queued): boolean {
    if (change.type === 'flush' && change.awaitsLogs && this.logsSyncedBelow < change.logNumber) return false;
    return work.every(({ isRunning }) => !isRunning);
  }

  #startFlush({ families }: FlushRequest): Work[] {
    const ledger = this.#ledger;
    const { memory } = ledger.setup;
    return families.flatMap(({ id, memtables }) => {
      const family = ledger.families.get(id);
      if (!family || memtables.length === 0) return [];
      const flush = { memory, memtables, tableNumber: ledger.numbers.take() };
      const job = { ...ledger.jobFor(family), flush, runs: [], older: [{}], boundaries: [] };
      return this.#crew.start({ ...job, targetSize: Number.POSITIVE_INFINITY });
    });
  }

  #commit({ change, work }: Queued): void {
    const ledger = this.#ledger;
    if (change.type === 'flush') {
      this.#commitFlush(change, work);
    } else if (change.type === 'createFamily') {
      const { family, logNumber } = change;
      const comparator = comparatorName(family.settings.order);
      const edit = { family: family.id, addedFamily: family.name, comparator, logNumber, highestFamily: family.id };
      ledger.commit([edit], [], change.id);
      ledger.families.set(family.id, family);
    } else if (change.type === 'ingest') {
      const { family, tables, lastSequence } = change;
      const first = nextEpoch(ledger.catalog.families.get(family)?.levels ?? []);
      const added = tables.map((table, position) => ({
        level: 0,
        table: { ...table, epoch: first && first + position },
      }));
      ledger.commit([{ family, added, lastSequence }], [], change.id);
    } else {
      const { highestFamily } = ledger.catalog;
      ledger.commit([{ family: change.family, dropsFamily: true, highestFamily }], [], change.id);
      ledger.families.delete(change.family);
    }
  }

  #commitFlush(request: FlushRequest & { readonly id: number }, jobs: readonly Work[]): void {
    const ledger = this.#ledger;
    const { logNumber, minLogToKeep, lastSequence } = request;
    const edits: VersionEdit[] = [];
    const reports: WorkReport[] = [];
    for (const { id } of request.families) {
      const record = ledger.catalog.families.get(id);
      const work = jobs.find(({ job }) => job.family.id === id);
      const outputs = work?.outputs ?? [];
      // From here on the ledger answers for them.
      if (work) work.outputs = [];
      if (!record) {
        ledger.discard(outputs);
        continue;
      }
      const tables = outputs.map((output) => adopt(record, 0, output, nextEpoch(record.levels)));
      edits.push({ family: id, logNumber, lastSequence, added: tables.map((table) => ({ level: 0, table })) });
      if (work) {
        const from = { fromLevel: undefined, inputFiles: 0, inputBytes: 0 };
        const to = { toLevel: 0, outputFiles: tables.length, outputBytes: totalSize(tables) };
        reports.push({
          type: 'flush',
          family: record.name,
          ...from,
          ...to,
          milliseconds: this.#crew.now() - work.startedAt,
        });
      }
    }
    edits.push({ ...(edits.pop() ?? { family: 0, lastSequence }), minLogToKeep });
    ledger.commit(edits, reports, request.id);
    ledger.janitor.retireLogs(ledger.catalog.minLogToKeep);
  }
}
