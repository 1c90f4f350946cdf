// Drives SSTs and memtables through the kernels, with no database around them.
import fs from 'node:fs';
import { onTestFinished } from 'vitest';
import { Kind } from '#dist/format/internal-key.js';
import { sstPath } from '#dist/fs/file-names.js';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { Arena } from '#dist/kernels/arena.js';
import { base64 } from '#dist/kernels/binary.js';
import { forwardTo } from '#dist/kernels/generated/bindings.js';
import { ScanRow, Side } from '#dist/kernels/generated/constants.js';
import { Scratch } from '#dist/kernels/scratch.js';
import { writeSources } from '#dist/kernels/sources.js';
import { FAMILY_DEFAULTS } from '#dist/options/defaults.js';
import { describeSst } from '#dist/sst/describe-sst.js';
import { SstBuilder } from '#dist/sst/sst-builder.js';
import { SstCache } from '#dist/sst/sst-cache.js';
import { SstRegistry } from '#dist/sst/sst-registry.js';
import { temporaryDirectory } from './directories.js';

const KINDS = { put: Kind.Put, delete: Kind.Delete, merge: Kind.Merge, singleDelete: Kind.SingleDelete };
const KIND_NAMES = Object.fromEntries(Object.entries(KINDS).map(([name, kind]) => [kind, name]));

/** An arena that lasts as long as the running test. */
export function temporaryArena() {
  const arena = new Arena();
  onTestFinished(() => arena.release());
  return arena;
}

/** An arena with the release kernels, which have no assertions. */
function uncheckedArena() {
  const arena = temporaryArena();
  const imports = { env: { memory: arena.memory }, host: forwardTo(arena.host) };
  arena.kernels = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(base64, 'base64')), imports).exports;
  return arena;
}

/** The error that `action` throws, or undefined. */
export function errorOf(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
}

/** Oldest first. The keys repeat, share prefixes, and include the empty one. */
export function randomEntries(random, count, firstSequence = 1) {
  const part = () => random.pick(['', 'a', 'b/', 'ab', '\0', '\xff', '/a-long-directory-name/', `${random.below(50)}`]);
  return Array.from({ length: count }, (_, index) => {
    const kind = random.pick(['put', 'put', 'put', 'put', 'delete', 'singleDelete', 'merge']);
    const repeats = random.chance(0.01) ? random.below(3000) : random.below(20);
    return {
      key: Buffer.from(part() + part() + part(), 'latin1'),
      value: Buffer.from(kind === 'put' || kind === 'merge' ? `${index},`.repeat(repeats) : ''),
      sequence: firstSequence + index,
      kind,
    };
  });
}

export function sorted(entries, order = 1) {
  return entries.toSorted((a, b) => order * Buffer.compare(a.key, b.key) || b.sequence - a.sequence);
}

export class Rig {
  arena = temporaryArena();
  directory = temporaryDirectory();
  scratch = new Scratch(this.arena);
  #lastNumber = 0;

  constructor({
    order = 1,
    cacheSize = 1 << 20,
    indexCacheSize = 1 << 20,
    maxOpenFiles = 100,
    fileSystem = nodeFileSystem,
  } = {}) {
    this.order = order;
    const registry = new SstRegistry(this.arena, { indexCacheSize });
    this.cache = new SstCache(fileSystem, registry, { directory: this.directory, maxOpenFiles });
    this.arena.kernels.cacheSetCapacity(cacheSize);
    this.arena.host.enterTombstones = () => {};
    onTestFinished(() => this.cache.closeFiles());
  }

  pathOf(meta) {
    return sstPath(this.directory, meta.number);
  }

  /** `target` is a memtable or an SST builder. */
  add(target, { key, value, sequence, kind }) {
    const at = this.scratch.hold(Buffer.concat([key, value]));
    target.add(sequence, KINDS[kind], at, key.length, at + key.length, value.length);
  }

  /** Writes entries in the order given, and returns the SST's meta. */
  write(entries, settings = {}, tombstones = []) {
    const number = ++this.#lastNumber;
    const file = nodeFileSystem.create(this.pathOf({ number }));
    const family = { id: 3, name: 'three', settings: { ...FAMILY_DEFAULTS, order: this.order, ...settings } };
    const writer = new SstBuilder(this.arena, file, family);
    for (const entry of entries) this.add(writer, entry);
    const meta = { number, ...writer.finish(tombstones) };
    file.close();
    return meta;
  }

  /** As `write`, for entries that are out of order, which the checked kernels refuse. */
  writeOutOfOrder(entries) {
    const { arena, scratch } = this;
    this.arena = uncheckedArena();
    this.scratch = new Scratch(this.arena);
    const meta = this.write(entries);
    Object.assign(this, { arena, scratch });
    return meta;
  }

  /** Copies in an SST from elsewhere, and returns its meta. */
  adopt(source, extension = '.sst') {
    const meta = { number: ++this.#lastNumber, ...describeSst(nodeFileSystem, source).sst };
    fs.copyFileSync(source, this.pathOf(meta).replace(/\.sst$/, extension));
    return meta;
  }

  /** Each source is a memtable, or a list of metas in key order. The newest comes first. */
  view(...sources) {
    const described = sources.map((source) =>
      Array.isArray(source)
        ? { ssts: source.map((meta) => this.cache.retain(meta, this.order)) }
        : { memtable: source.pointer },
    );
    return writeSources(this.arena, this.order, described);
  }

  /** The value beneath the merge operands, if there is one, and the operands from the newest. */
  lookup(view, key, sequence = Number.MAX_SAFE_INTEGER) {
    const { arena } = this;
    const { kernels, registers, host } = arena;
    const operands = [];
    host.mergeOperand = (at, length) => {
      operands.push(Buffer.from(arena.slice(at, length)));
      return false;
    };
    host.coveringSequence = (_rank, id) => this.cache.tombstonesOf(id).spanAt(key, sequence).sequence;
    try {
      const kind = kernels.lookup(view, sequence, this.scratch.hold(key), key.length, false);
      const base = kind === Kind.Delete ? undefined : Buffer.from(arena.slice(registers.value, registers.valueLength));
      return { base, operands };
    } finally {
      kernels.lookupRelease();
    }
  }

  /** Every entry from a bound on. */
  iterate(view, options) {
    const { kernels, registers } = this.arena;
    const entries = [];
    try {
      this.#start(view, options);
      for (let found = kernels.iteratorCurrent(); found; found = kernels.iteratorNext()) {
        entries.push({
          key: Buffer.from(this.arena.slice(registers.key, registers.keyLength)),
          value: Buffer.from(this.arena.slice(registers.value, registers.valueLength)),
          sequence: registers.sequence,
          kind: KIND_NAMES[registers.kind],
        });
      }
    } finally {
      kernels.iteratorRelease();
    }
    return entries;
  }

  /** The rows that a reader at `sequence` sees, as [key, value]. A row left for a lookup has no value. */
  scan(view, sequence, options) {
    const { arena } = this;
    const { kernels, registers } = arena;
    const rows = [];
    kernels.scanPrepare(sequence, true, false);
    arena.host.locateTombstones = () => {};
    arena.host.addEmptyRange = () => {};
    arena.host.locateEmptyRange = () => {
      kernels.scanSetEmptyEnd(0, 0, Side.None);
      return 0;
    };
    try {
      this.#start(view, options);
      for (let more = true; more; ) {
        more = kernels.scanBatch(7, 1 << 20);
        kernels.scanResult();
        let { key, value } = registers;
        for (let row = 0; row < registers.rowCount; row++) {
          const [keyLength, valueLength] = [ScanRow.offsets.keyLength, ScanRow.offsets.valueLength].map((at) =>
            arena.view.getInt32(registers.rows + ScanRow.size * row + at, true),
          );
          const found = valueLength < 0 ? undefined : Buffer.from(arena.slice(value, valueLength));
          rows.push([Buffer.from(arena.slice(key, keyLength)), found]);
          key += keyLength;
          value += Math.max(valueLength, 0);
        }
      }
    } finally {
      kernels.iteratorRelease();
    }
    return rows;
  }

  #start(view, { reverse = false, start, side = 0, prefix, streams = false } = {}) {
    const { kernels } = this.arena;
    kernels.iteratorPrepare(this.order, reverse);
    if (start) kernels.iteratorSetStart(this.scratch.hold(start), start.length, side);
    if (prefix) kernels.iteratorSetPrefix(this.scratch.hold(prefix), prefix.length);
    kernels.iteratorSeek(view, streams);
  }
}

/** What `Rig.lookup` should give, from entries in sorted order. */
export function modelLookup(entries, key, sequence = Number.MAX_SAFE_INTEGER) {
  const visible = entries.filter((entry) => entry.sequence <= sequence && entry.key.equals(key));
  const base = visible.find((entry) => entry.kind !== 'merge');
  return {
    base: base?.kind === 'put' ? base.value : undefined,
    operands: visible.slice(0, base && visible.indexOf(base)).map((entry) => entry.value),
  };
}
