// Replays a MANIFEST into a history of each family's flushes and compactions. Memory use is bounded however many edits
// there are.

import type { KeyOrder } from '../../format/key-order.js';
import { nodeFileSystem } from '../../fs/node-file-system.js';
import { currentManifest, readEdits } from '../../manifest/manifest-reader.js';
import { type FamilyVersion, Version } from '../../manifest/version.js';
import type { PlacedSst, VersionEdit } from '../../manifest/version-edit.js';

const RECENT_EVENTS = 100;
const MAX_SAMPLES = 400;

export const EVENT_KINDS = ['flush', 'compaction', 'move', 'ingestion'] as const;
export type EventKind = (typeof EVENT_KINDS)[number];

export interface SstGroup {
  readonly levels: readonly number[];
  readonly files: number;
  readonly bytes: number;
}

export interface Event {
  /** The event's position within its family, counted from 1. */
  readonly number: number;
  readonly kind: EventKind;
  readonly removed: SstGroup;
  readonly added: SstGroup;
}

/** The bytes on each level after an event. The first sample is the state before any event, and has no kind. */
export interface Sample {
  readonly kind: EventKind | undefined;
  readonly bytes: readonly number[];
}

export class FamilyHistory {
  order: KeyOrder = 1;
  eventCount = 0;
  /** The number of events of each kind, and the bytes that they added. */
  readonly totals = new Map<EventKind, { count: number; bytes: number }>();
  readonly recent: Event[] = [];
  readonly #bytes: number[] = [];
  /** One sample for every `#stride` events. The stride doubles whenever there are more than `MAX_SAMPLES`. */
  #samples: Sample[] = [];
  #stride = 1;

  /** The samples, evenly spaced from the start of the history. The last one is the present state. */
  get samples(): Sample[] {
    return this.eventCount % this.#stride === 0 ? this.#samples : [...this.#samples, this.#sample()];
  }

  /** Counts the SSTs that existed before the history begins. */
  inherit(ssts: readonly PlacedSst[]): void {
    this.#count(ssts, 1);
  }

  record(kind: EventKind, removed: readonly PlacedSst[], added: readonly PlacedSst[]): void {
    if (this.eventCount === 0) this.#samples.push(this.#sample());
    this.#count(removed, -1);
    this.#count(added, 1);
    const event = { number: ++this.eventCount, kind, removed: groupOf(removed), added: groupOf(added) };
    if (this.recent.push(event) > RECENT_EVENTS) this.recent.shift();
    const { count, bytes } = this.totals.get(kind) ?? { count: 0, bytes: 0 };
    this.totals.set(kind, { count: count + 1, bytes: bytes + event.added.bytes });
    if (this.eventCount % this.#stride === 0 && this.#samples.push(this.#sample()) > MAX_SAMPLES) {
      this.#samples = this.#samples.filter((_, position) => position % 2 === 0);
      this.#stride *= 2;
    }
  }

  #count(ssts: readonly PlacedSst[], sign: 1 | -1): void {
    for (const { level, sst } of ssts) this.#bytes[level] = (this.#bytes[level] ?? 0) + sign * sst.size;
  }

  #sample(): Sample {
    return { kind: this.recent.at(-1)?.kind, bytes: Array.from(this.#bytes, (bytes) => bytes ?? 0) };
  }
}

export interface History {
  readonly manifest: string;
  /** The history of each family that has not been dropped, by name. */
  readonly families: ReadonlyMap<string, FamilyHistory>;
}

export function readHistory(directory: string): History {
  const manifest = currentManifest(nodeFileSystem, directory);
  const version = new Version();
  const histories = new Map<number, FamilyHistory>();
  const historyOf = (id: number): FamilyHistory =>
    histories.get(id) ?? (histories.set(id, new FamilyHistory()).get(id) as FamilyHistory);
  // A MANIFEST begins with a snapshot of the existing state, in edits that carry no next file number.
  let hasBegun = false;
  for (const [edit, malformed] of readEdits(nodeFileSystem, manifest)) {
    hasBegun ||= edit.nextFileNumber !== undefined;
    const ssts = version.families.get(edit.family)?.ssts;
    const removed = (edit.removed ?? []).flatMap(({ number }) => ssts?.get(number) ?? []);
    version.apply(edit, malformed);
    const { added = [] } = edit;
    if (removed.length + added.length === 0) continue;
    if (hasBegun) historyOf(edit.family).record(kindOf(edit, removed, added), removed, added);
    else historyOf(edit.family).inherit(added);
  }
  const named = ({ id, name, order }: FamilyVersion) => [name, Object.assign(historyOf(id), { order })] as const;
  return { manifest, families: new Map([...version.families.values()].map(named)) };
}

/** Infers what caused an edit, which the MANIFEST does not record. Only a flush both adds SSTs and retires a WAL. */
function kindOf({ logNumber }: VersionEdit, removed: readonly PlacedSst[], added: readonly PlacedSst[]): EventKind {
  if (removed.length === 0) return logNumber === undefined ? 'ingestion' : 'flush';
  const before = new Set(removed.map(({ sst }) => sst.number));
  return added.length === removed.length && added.every(({ sst }) => before.has(sst.number)) ? 'move' : 'compaction';
}

function groupOf(ssts: readonly PlacedSst[]): SstGroup {
  return {
    levels: [...new Set(ssts.map(({ level }) => level))].sort((a, b) => a - b),
    files: ssts.length,
    bytes: ssts.reduce((sum, { sst }) => sum + sst.size, 0),
  };
}
