import fc from 'fast-check';
import { expect, test } from 'vitest';
import { spanOfKey } from '#dist/transaction/span.js';
import { SpanMap } from '#dist/transaction/span-map.js';
import { keyOf } from '../support/databases.js';

const LETTERS = [...'abcdefghijklmnop'];
const anySpan = fc.record({ start: fc.constantFrom(...LETTERS), end: fc.constantFrom(...LETTERS) });
const lettersIn = ({ start, end }) => LETTERS.filter((letter) => start <= letter && letter < end);

test('every version of a map keeps the last value and stamp that each key was given', () => {
  fc.assert(
    fc.property(fc.array(anySpan, { maxLength: 30 }), anySpan, fc.nat(30), (spans, asked, floor) => {
      const versions = [[new SpanMap(), {}]];
      for (const [at, span] of spans.entries()) {
        const [map, model] = versions[at];
        const changed = Object.fromEntries(lettersIn(span).map((letter) => [letter, at + 1]));
        versions.push([map.with(span, at + 1, at + 1), { ...model, ...changed }]);
      }
      for (const [map, model] of versions) {
        expect(LETTERS.map((letter) => map.get(letter))).toEqual(LETTERS.map((letter) => model[letter]));
        expect(map.hasStampAbove(asked, floor)).toBe(lettersIn(asked).some((letter) => model[letter] > floor));
        expect(map.firstAbove(asked.start)?.value).toBe(model[LETTERS.find((it) => it >= asked.start && model[it])]);
        expect(map.lastBelow(asked.end)?.value).toBe(model[LETTERS.findLast((it) => it < asked.end && model[it])]);
      }
    }),
  );
});

test.for([
  ['rising', (at) => at],
  ['falling', (at) => 2000 - at],
])('a span that is cut by %s keys stays a shallow tree', ([, order]) => {
  let map = new SpanMap().with({ start: '', end: 'z' }, 'whole');
  for (let at = 0; at < 2000; at++) map = map.with(spanOfKey(keyOf(order(at))), at);
  let comparisons = 0;
  const counted = (key) => ({
    valueOf() {
      comparisons++;
      return key;
    },
  });
  for (let at = 0; at < 2000; at++) expect(map.firstAbove(counted(keyOf(order(at)))).value).toBe(at);
  expect(comparisons / 2000).toBeLessThan(30);
});
