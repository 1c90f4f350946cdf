// Breaks the kernels' rules on purpose, to show that the tests run the checked build and that its assertions fire.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Arena, bindKernels } from '#dist/kernels/arena.js';
import { Kind } from '#dist/kernels/generated/constants.js';
import { readImmutable } from '#dist/memtable/flush-reader.js';
import { Memtable } from '#dist/memtable/memtable.js';
import { failureOf, openForTest, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { runProgram } from '../support/programs.js';
import { Rig, temporaryArena } from '../support/ssts.js';

const entry = (key, sequence) => ({ key: Buffer.from(key), value: Buffer.from('v'), sequence, kind: 'put' });

function memtableOf(rig, ...entries) {
  const memtable = new Memtable(rig.arena, rig.order);
  for (const each of entries) rig.add(memtable, each);
  return memtable;
}

function seekToFirst({ arena, order }, sources) {
  arena.kernels.iteratorPrepare(order, false);
  arena.kernels.iteratorSeek(sources, false);
}

describe('the heap', () => {
  test('refuses a double free, and says where', () => {
    const arena = temporaryArena();
    const at = arena.allocate(10);
    arena.free(at);
    expect(() => arena.free(at)).toThrow(
      /^shaledb's assertion failed: only a live allocation may be freed \(src\/kernels\/\S+\/checked-heap\.ts:\d+\)$/,
    );
  });

  test('allows a write into the slack, and notices one past it', () => {
    const arena = temporaryArena();
    const [within, past] = [arena.allocate(10), arena.allocate(10)];
    arena.bytes.fill(1, within, within + 10 + 64);
    arena.bytes.fill(1, past, past + 10 + 65);
    arena.free(within);
    expect(() => arena.free(past)).toThrow('writes must stay within an allocation');
  });

  test('poisons what is freed, and notices a write to it', () => {
    const arena = temporaryArena();
    const at = arena.allocate(4);
    arena.bytes.write('live', at);
    arena.free(at);
    expect(arena.slice(at, 4).toString('hex')).toBe('dddddddd');
    arena.bytes[at + 3] = 0;
    expect(() => {
      for (let count = 0; count < 1000; count++) arena.free(arena.allocate(1000));
    }).toThrow('freed memory must not be written to');
  });

  test('refuses an arena that was released, even once another has its memory', () => {
    const arena = new Arena();
    const at = arena.allocate(10);
    arena.release();
    temporaryArena().allocate(10);
    expect(() => arena.free(at)).toThrow('an arena must not be used after its release');
  });
});

describe('order', () => {
  test.for([
    ['a lower key', 1, entry('a', 1)],
    ['a higher key in reverse order', -1, entry('c', 1)],
    ['a newer entry of the same key', 1, entry('b', 6)],
    ['the same entry again', 1, entry('b', 5)],
  ])('the SST builder refuses %s', ([, order, next]) => {
    expect(() => new Rig({ order }).write([entry('b', 5), next])).toThrow('an SST must get its entries in order');
  });

  test('a memtable refuses a falling sequence', () => {
    const rig = new Rig();
    const { pointer } = memtableOf(rig, entry('a', 2));
    const add = () => rig.arena.kernels.memtableAdd(pointer, 1, Kind.Put, rig.scratch.hold(Buffer.from('b')), 1, 0, 0);
    expect(add).toThrow('a memtable must get its entries in order of sequence');
  });

  test('the merging iterator refuses a memtable of the opposite order', () => {
    const rig = new Rig();
    const memtable = new Memtable(rig.arena, -1);
    for (const each of [entry('a', 1), entry('b', 2)]) rig.add(memtable, each);
    expect(() => rig.iterate(rig.view(memtable))).toThrow('merged keys must be in order');
  });

  test('the merging iterator refuses to step on after an insert has moved its entry', () => {
    const rig = new Rig();
    const memtable = memtableOf(rig, entry('b', 1), entry('c', 2));
    seekToFirst(rig, rig.view(memtable));
    rig.add(memtable, entry('a', 3));
    memtable.sortSome(1);
    expect(() => rig.arena.kernels.iteratorNext()).toThrow('a cursor must seek again after its memtable changes');
  });
});

describe('ownership', () => {
  test('a freed memtable fails a lookup, and an iterator that is in it', () => {
    const rig = new Rig();
    const memtable = memtableOf(rig, entry('a', 1), entry('b', 2));
    const sources = rig.view(memtable);
    seekToFirst(rig, sources);
    memtable.release();
    expect(() => rig.lookup(sources, Buffer.from('a'))).toThrow('a memtable must not be used after it is freed');
    expect(() => rig.arena.kernels.iteratorNext()).toThrow('a memtable must not be used after it is freed');
  });

  test('a memtable that is freed under its flush fails the flush, which does not just end early', () => {
    const rig = new Rig();
    const memtable = memtableOf(rig, entry('a', 1));
    const nextBlock = readImmutable(temporaryArena(), rig.arena.memory, memtable.pinForFlush().immutable);
    rig.arena.kernels.memtableDestroy(memtable.pointer);
    expect(nextBlock).toThrow('every entry of a flush must be live');
  });

  test('an SST cannot be unloaded while a cursor pins it', () => {
    const rig = new Rig();
    const meta = rig.write([entry('a', 1)]);
    seekToFirst(rig, rig.view([meta]));
    expect(() => rig.cache.release(meta.number)).toThrow('a pinned SST must not be unloaded');
  });

  test('a position past the end of an index is refused', () => {
    const { kernels } = temporaryArena();
    expect(() => kernels.indexBlockSize(kernels.indexBuilderFinish(kernels.indexBuilderCreate()), 0)).toThrow(
      'a block must lie within its index',
    );
  });
});

describe('the checked kernels also run', () => {
  test("on the pool's threads", async () => {
    const { pinForFlush } = Memtable.prototype;
    const spy = vi.spyOn(Memtable.prototype, 'pinForFlush').mockImplementation(function () {
      const pinned = pinForFlush.call(this);
      return { ...pinned, immutable: { ...pinned.immutable, stagingSize: pinned.immutable.stagingSize + 1000 } };
    });
    onTestFinished(() => spy.mockRestore());
    const db = await openForTest();
    await textTable(db).put('a', 'b');
    expect((await failureOf(() => db.flush())).message).toContain('a flush must hold its buffer');
  });

  test('in child processes', () => {
    const program = `const { Arena } = await import(${JSON.stringify(new URL('../../dist/kernels/arena.js', import.meta.url))});
      new Arena().free(48);`;
    expect(runProgram(temporaryDirectory(), program).stderr).toContain('only a live allocation may be freed');
  });
});

test('the checked kernels refuse a memory that the release kernels own', () => {
  const memory = new WebAssembly.Memory({ initial: 2, maximum: 2, shared: true });
  expect(() => bindKernels(memory, {})).toThrow('all threads must use the same build of the kernels');
});
