import vm from 'node:vm';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { codecs } from '#dist/codecs/codecs.js';

const { utf8, bytes, json, uint32, int32, uint64, int64, counter, float64, uuid, tuple } = codecs;
const RUNS = { seed: 1, numRuns: 1000 };
const INVALID = expect.objectContaining({ name: 'ShaleError', code: 'INVALID_ARGUMENT' });

const stored = (codec, value) => Buffer.from(codec.encode(value));
const natural = (a, b) => (a < b ? -1 : Number(a > b));
const byParts =
  (...orders) =>
  (a, b) => {
    const shared = a.slice(0, b.length).map((part, index) => orders[index](part, b[index]));
    return shared.find((order) => order !== 0) ?? natural(a.length, b.length);
  };
const byCodePoints = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

// Few distinct values, so that parts are often equal or prefixes of each other.
const awkwardBytes = fc.array(fc.constantFrom(0, 1, 255), { maxLength: 3 }).map((list) => Buffer.from(list));
const awkwardText = fc.string({ unit: fc.constantFrom('\0', '\x01', 'a', '\uffff', '😀'), maxLength: 2 });
const mixed = tuple(bytes, int32, utf8);
const mixedValue = fc.tuple(awkwardBytes, fc.integer({ min: -1, max: 1 }), awkwardText);
const mixedOrder = byParts(Buffer.compare, natural, byCodePoints);
const leading = fc.tuple(mixedValue, fc.nat(3)).map(([parts, count]) => parts.slice(0, count));

test.each([
  ['utf8', utf8, fc.string({ unit: 'binary' }), byCodePoints],
  ['bytes', bytes, awkwardBytes, Buffer.compare],
  ['uint32', uint32, fc.integer({ min: 0, max: 2 ** 32 - 1 }), natural],
  ['int32', int32, fc.integer(), natural],
  ['uint64', uint64, fc.bigInt(0n, 2n ** 64n - 1n), natural],
  ['int64', int64, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), natural],
  ['float64', float64, fc.double({ noNaN: true }).map((value) => value + 0), natural],
  ['uuid', uuid, fc.uuid(), natural],
  ['tuple', mixed, leading, mixedOrder],
  ['nested tuple', tuple(mixed, bytes), fc.tuple(leading, awkwardBytes), byParts(mixedOrder, Buffer.compare)],
])('%s gives values back, and its bytes sort as they do', (_name, codec, values, order) => {
  const holds = (a, b) => {
    expect(codec.decode(stored(codec, a))).toEqual(a);
    expect(Buffer.compare(stored(codec, a), stored(codec, b))).toBe(order(a, b));
  };
  fc.assert(fc.property(values, values, holds), RUNS);
});

test.each([
  [uint32, 258, '00000102'],
  [int32, -1, '7fffffff'],
  [uint64, 2n ** 64n - 1n, 'ffffffffffffffff'],
  [int64, 1n, '8000000000000001'],
  [counter, 258n, '0201000000000000'],
  [counter, -2n, 'feffffffffffffff'],
  [float64, 1, 'bff0000000000000'],
  [float64, -1, '400fffffffffffff'],
  [float64, -0, '8000000000000000'],
  [uuid, '00112233-4455-6677-8899-AABBCCDDEEFF', '00112233445566778899aabbccddeeff'],
  [tuple(utf8, uint32, json()), ['a\0', 1, true], '6100ff0001' + '00000001' + '747275650001'],
])('stored form %# stays as it is', (codec, value, hex) => {
  expect(stored(codec, value).toString('hex')).toBe(hex);
});

test('a shorter tuple is a prefix of exactly the tuples that start with its parts', () => {
  const holds = (parts, whole) => {
    const prefix = stored(mixed, parts);
    const startsWithParts = mixedOrder(parts, whole.slice(0, parts.length)) === 0;
    expect(stored(mixed, whole).subarray(0, prefix.length).equals(prefix)).toBe(startsWithParts);
  };
  fc.assert(fc.property(leading, mixedValue, holds), { ...RUNS, numRuns: 5000 });
});

test('bytes and utf8 pass values on without a copy', () => {
  const foreign = vm.runInNewContext('new Uint8Array(2)');
  expect(bytes.encode(foreign)).toBe(foreign);
  expect([bytes.encode('é'), utf8.encode('é'), utf8.decodeText('\ufeffé')]).toEqual(['é', 'é', '\ufeffé']);
});

test('json gives back what JSON holds', () => {
  const codec = json();
  const value = {
    list: [1.5, null, { constructor: 'x' }],
    lone: '\ud800',
    bare: Object.create(null),
    absent: undefined,
  };
  expect(codec.decode(stored(codec, value))).toEqual(value);
  expect(codec.decodeText(codec.encode([new Date(0)]))).toEqual(['1970-01-01T00:00:00.000Z']);
});

test('json takes instances, and what a toJSON chooses to give or leave out', () => {
  class Point {
    x = 1;
    get double() {
      return 2 * this.x;
    }
  }
  class Marker {
    describe() {}
  }
  const choosy = { toJSON: (name) => ({ name, method() {}, list: [undefined] }) };
  const itself = { toJSON: () => itself, a: 1 };
  const value = [new Point(), new Marker(), choosy, { hidden: { toJSON() {} } }, itself, Buffer.of(1)];
  expect(json().encode(value)).toBe(JSON.stringify(value));
  expect(json().encode(vm.runInNewContext('({ a: {}, b: [], c: new Date(0) })'))).toContain('1970');
});

describe('refusals', () => {
  class Secretive {
    #balance = 5;
    get balance() {
      return this.#balance;
    }
  }
  const cycle = {};
  cycle.self = cycle;

  test.each([
    ['utf8', utf8, [1, null, undefined, Buffer.alloc(1), '\ud800', 'a\udc00b']],
    ['bytes', bytes, [1, null, [1], new Uint16Array(1), new ArrayBuffer(1), '\ud800']],
    ['uint32', uint32, [-1, 2 ** 32, 0.5, Number.NaN, '1', 1n]],
    ['int32', int32, [-(2 ** 31) - 1, 2 ** 31, Infinity]],
    ['uint64', uint64, [-1n, 2n ** 64n, 1]],
    ['int64', int64, [-(2n ** 63n) - 1n, 2n ** 63n, '1']],
    ['counter', counter, [-(2n ** 63n) - 1n, 2n ** 63n, 1]],
    ['float64', float64, [Number.NaN, '1', 1n]],
    ['uuid', uuid, [1, '', '0'.repeat(32), 'g0112233-4455-6677-8899-aabbccddeeff']],
    [
      'json',
      json(),
      [undefined, () => 1, 1n, cycle, Number.NaN, [undefined], { a: [Infinity] }, { a: new Map() }, { a() {} }],
    ],
    ['json', json(), [new Set([1]), new Uint8Array(1), new Error('e'), Promise.resolve(1), Array(1), Symbol('s')]],
    ['json', json(), [new Date(Number.NaN), [new Secretive()], Object.create({ a: 1 }), Object.assign([], { a: 1 })]],
    ['json', json(), [{ toJSON: () => Number.NaN }, { a: { toJSON: () => ({ tags: new Set('a') }) } }]],
    ['tuple', tuple(utf8, uint32), ['a', null, ['a', 1, 2], [1], ['a', undefined], ['\ud800']]],
    ["a user's tuple part", tuple({ encode: (value) => value, decode: String }), [[1], ['\ud800']]],
  ])('%s refuses what it cannot store', (_name, codec, values) => {
    for (const value of values) expect(() => codec.encode(value)).toThrow(INVALID);
  });

  test.each([
    [uint32, '000000'],
    [counter, '01'],
    [uuid, '00'],
    [json(), '7b'],
    [tuple(utf8), '61'],
    [tuple(utf8), '6100020001'],
    [tuple(utf8), '61000162'],
    [tuple(utf8, uint32), '61000100'],
  ])('bytes of another codec are refused (%#)', (codec, hex) => {
    expect(() => codec.decode(Buffer.from(hex, 'hex'))).toThrow(INVALID);
  });

  test('a tuple needs codecs', () => {
    expect(() => tuple()).toThrow(INVALID);
    expect(() => tuple(utf8, json)).toThrow('argument 2');
  });
});
