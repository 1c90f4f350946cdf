import assert from 'node:assert/strict';
import { FamilyModel, rowsOf } from '../model/model.js';

const EMPTY = new FamilyModel();

/** Every family's rows, by name. */
export function contentsOf(db, options) {
  return new Map(db.columnFamilyNames().map((name) => [name, rowsOf(db.columnFamily(name), options)]));
}

function agrees(model = EMPTY, rows) {
  return model.rows.size === rows.length && rows.every(([key, value]) => model.rows.get(key) === value);
}

/** The states that a database has gone through, one for each batch, and which of them a crash may leave. */
export class History {
  /** Each maps family names to models. A family that is not in one is empty. */
  states = [new Map()];
  /** Positions in `states`: the last that was acknowledged, and the last that was promised to survive a power cut. */
  acknowledged = 0;
  durable = 0;
  /** The families that must exist, and those that may. They differ while one is being created or dropped. */
  required = new Set(['default']);
  allowed = new Set(['default']);

  /** The latest `{ directory, contents, isPromised }`, if any. It is whole if it exists at all. */
  checkpoint;

  /** A copy that allows what a crash now may leave. A loss of `power` may undo what was acknowledged but not durable. */
  after(crash) {
    const copy = new History();
    copy.states = this.states.slice(this.durable);
    copy.acknowledged = crash === 'power' ? 0 : this.acknowledged - this.durable;
    copy.required = new Set(this.required);
    copy.allowed = new Set(this.allowed);
    copy.checkpoint = this.checkpoint;
    return copy;
  }

  modelOf(family) {
    return this.states.at(-1).get(family) ?? EMPTY;
  }

  /** Adds a batch of `{ family, type, key, value }`, and returns the position of the state after it. */
  add(writes) {
    const state = new Map(this.states.at(-1));
    for (const family of new Set(writes.map((write) => write.family))) state.set(family, this.modelOf(family).clone());
    for (const write of writes) state.get(write.family).apply(write);
    return this.states.push(state) - 1;
  }

  acknowledge(position, isDurable) {
    this.acknowledged = Math.max(this.acknowledged, position);
    if (isDurable) this.durable = Math.max(this.durable, position);
  }

  /** Throws unless the contents are those of one state from `first` on. Returns its position. */
  locate(contents, first = this.acknowledged) {
    for (const name of this.required) assert(contents.has(name), `the family ${name} is missing`);
    for (const name of contents.keys()) assert(this.allowed.has(name), `the family ${name} should not exist`);
    const found = this.states.findLastIndex((state) =>
      [...contents].every(([name, rows]) => agrees(state.get(name), rows)),
    );
    if (found >= first) return found;
    assert(found < 0, `promised writes are lost: it holds state ${found}, and state ${first} was promised`);
    const places = [...contents].map(
      ([name, rows]) => `${name} ${this.states.findLastIndex((state) => agrees(state.get(name), rows))}`,
    );
    assert.fail(
      `it holds no prefix of the batches that has state ${first}; the state of each family is: ${places.join(', ')}`,
    );
  }

  /** An open or a resume has made the contents final and durable. */
  settleOn(contents) {
    const position = this.locate(contents);
    this.states.length = position + 1;
    this.acknowledged = position;
    this.durable = position;
    this.required = new Set(contents.keys());
    this.allowed = new Set(contents.keys());
  }
}
