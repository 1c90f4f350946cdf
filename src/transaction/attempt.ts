import type { Rows } from '../api/rows.js';
import type { Engine } from '../engine/engine.js';
import type { Family } from '../state/family.js';
import type { Snapshot } from '../state/snapshots.js';
import { ShaleError } from '../util/errors.js';
import { Draft } from '../write/draft.js';
import { Workspace } from './workspace.js';
import type { WriteHistory } from './write-history.js';

/** One run of a transaction's function. */
export class Attempt {
  readonly engine: Engine;
  readonly draft: Draft;
  readonly #history: WriteHistory;
  readonly #snapshot: Snapshot;
  readonly #start: number;
  readonly #workspaces = new Map<Family, Workspace>();
  readonly #iterators: Rows<unknown>[] = [];
  #hasEnded = false;

  constructor(engine: Engine, history: WriteHistory) {
    const { store } = engine;
    this.engine = engine;
    this.draft = new Draft(store);
    this.#history = history;
    this.#snapshot = store.snapshots.take(store.lastSequence);
    this.#start = history.enter();
  }

  get hasConflict(): boolean {
    return [...this.#workspaces.values()].some(({ reads }) => this.#history.conflicts(this.#start, reads));
  }

  get writeCount(): number {
    if (this.#hasEnded) throw hasEnded();
    return this.draft.batch.count;
  }

  /** Whether it has neither read nor written. */
  get isUntouched(): boolean {
    return this.#workspaces.size === 0;
  }

  workspace(family: Family): Workspace {
    if (this.#hasEnded) throw hasEnded();
    this.engine.store.checkOpen();
    family.checkLive();
    const workspace = this.#workspaces.get(family) ?? new Workspace(this.engine, family, this.#snapshot.sequence);
    this.#workspaces.set(family, workspace);
    return workspace;
  }

  /** The iterator stops working when the attempt ends, since what it read then could not be checked. */
  adopt<Row>(rows: Rows<Row>): Rows<Row> {
    this.#iterators.push(rows);
    return rows;
  }

  end(): void {
    this.#hasEnded = true;
    for (const rows of this.#iterators) rows.revoke(hasEnded);
    this.#snapshot.release();
    this.#history.leave(this.#start);
  }
}

function hasEnded(): ShaleError {
  return new ShaleError('CLOSED', 'the transaction has ended');
}
