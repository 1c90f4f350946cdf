// The generated encoders and decoders against the general ones, which define what is right.
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { messages, proto } from '#dist/ozone/index.js';
import { fromBinary, toBinary } from '#dist/ozone/protobuf/binary.js';
import { generateDecoder } from '#dist/ozone/protobuf/generated-decoder.js';
import { generateEncoder } from '#dist/ozone/protobuf/generated-encoder.js';
import { Layout } from '#dist/ozone/protobuf/layout.js';
import { MESSAGES, valuesOf } from '../../support/ozone/messages.js';

const layoutOf = ({ name, fields }) =>
  new Layout({}, name, Object.fromEntries(fields.map((field) => [field.name, field])));
const hex = (bytes) => Buffer.from(bytes).toString('hex');

test('they take every usual message, and agree on whatever damaged bytes they take', () => {
  let damagedAndTaken = 0;
  for (const type of MESSAGES) {
    const layout = layoutOf(type);
    const [encode, decode] = [generateEncoder(layout), generateDecoder(layout)];
    const damages = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 8, maxLength: 8 });
    const agrees = fc.property(valuesOf(type), damages, (value, changes) => {
      const bytes = Buffer.from(toBinary(layout, value));
      expect(hex(encode(value))).toBe(hex(bytes));
      expect(decode(bytes)).toStrictEqual(fromBinary(layout, bytes));
      for (const [place, byte] of changes) {
        const at = place % (bytes.length || 1);
        for (const damaged of [
          bytes.subarray(0, at),
          Buffer.from(bytes).fill(byte, at, Math.min(at + 1, bytes.length)),
        ]) {
          const decoded = decode(damaged);
          if (!decoded) continue;
          damagedAndTaken++;
          expect(decoded).toStrictEqual(fromBinary(layout, damaged));
        }
      }
    });
    fc.assert(agrees, { numRuns: Number(process.env.SHALEDB_FUZZ_ROUNDS ?? 5), seed: 1 });
  }
  expect(damagedAndTaken).toBeGreaterThan(100);
});

test('results stay whole across the ends of blocks, at every size of length', () => {
  const { PersistedPrefixInfo } = messages;
  const sizes = [...Array(200).keys(), 16_370, 16_384, 40_000, 2 ** 21, 5];
  const values = sizes.flatMap((size) =>
    ['a', 'é'].map((letter) => ({ name: 'n', metadata: [{ key: letter.repeat(size) }], objectID: 1n })),
  );
  const encoded = values.map((value) => PersistedPrefixInfo.encode(value));
  const layout = layoutOf(PersistedPrefixInfo);
  expect(encoded.filter((bytes, at) => Buffer.compare(bytes, toBinary(layout, values[at])) !== 0)).toHaveLength(0);
});

test('a getter may encode another message', () => {
  const { KeyValue } = messages;
  const value = {
    key: 'outer',
    get value() {
      return hex(KeyValue.encode({ key: 'in' }));
    },
  };
  expect(KeyValue.decode(KeyValue.encode(value))).toEqual({ key: 'outer', value: '0a02696e' });
});

test('messages work where the runtime forbids making code', () => {
  const program = `import { messages } from '#dist/ozone/index.js';
    console.log(messages.KeyValue.decode(messages.KeyValue.encode({ key: 'k' })).key);`;
  const flags = ['--disallow-code-generation-from-strings', '--input-type=module', '-e', program];
  expect(execFileSync(process.execPath, flags, { encoding: 'utf8', cwd: import.meta.dirname })).toBe('k\n');
});

test('or where it refuses with an error of its own', () => {
  const type = proto.message('Note', { text: proto.required(1, 'string') });
  vi.stubGlobal('Function', function refuse() {
    throw new TypeError('no evaluation here');
  });
  try {
    expect(type.decode(type.encode({ text: 'kept' }))).toEqual({ text: 'kept' });
  } finally {
    vi.unstubAllGlobals();
  }
});

test('any text may name a field or a value of an enum', () => {
  const names = ['a"b', "a'b", 'a\\', 'a\nb\u2028', '*/ `', 'bytes', 'nested0', 'this', '0', ''];
  const Kind = proto.enumeration('a "kind"', Object.fromEntries(names.map((name, at) => [name, at - 1])));
  const fields = Object.fromEntries(names.map((name, at) => [name, proto.optional(at + 1, Kind)]));
  const layout = layoutOf(proto.message('a "message"', fields));
  const value = Object.fromEntries(names.map((name) => [name, name]));
  const bytes = Buffer.from(generateEncoder(layout)(value));
  expect([hex(bytes), generateDecoder(layout)(bytes)]).toEqual([hex(toBinary(layout, value)), value]);
});

test.each([1.5, 2 ** 32 + 1, Number.NaN])('the enum number %d is refused, not stored as another', (number) => {
  const type = proto.message('Note', { kind: proto.required(1, proto.enumeration('Kind', { ONE: 1, BAD: number })) });
  expect(() => type.encode({ kind: 'BAD' })).toThrow();
  expect(type.decode(type.encode({ kind: 'ONE' }))).toEqual({ kind: 'ONE' });
});
