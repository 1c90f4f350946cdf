import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bytesOfText, isByteText, textOfBytes } from '#dist/format/byte-text.js';

const pieces = fc.oneof(fc.uint8Array({ maxLength: 3 }), fc.string({ unit: 'binary', maxLength: 2 }).map(Buffer.from));

test('any bytes come back from their text', () => {
  fc.assert(
    fc.property(fc.array(pieces), (parts) => {
      const bytes = Buffer.concat(parts);
      expect(bytesOfText(textOfBytes(bytes))).toEqual(bytes);
    }),
    { numRuns: 2000 },
  );
});

test('characters stay characters beside a stray byte', () => {
  expect(textOfBytes(Buffer.from('efbbbf' + 'c3a9' + 'e9' + 'f09f9280' + 'f09f', 'hex'))).toBe(
    '\ufeffé\udce9💀\udcf0\udc9f',
  );
});

test('a string that no bytes give is told apart', () => {
  expect(['a', '\udce9', '\ud800', '\udc41', '\udcc3\udca9'].map(isByteText)).toEqual([
    true,
    true,
    false,
    false,
    false,
  ]);
});
