import { expect, onTestFinished, test, vi } from 'vitest';
import { Output } from '#dist/cli/common/output.js';
import { ProgressLine } from '#dist/cli/common/progress.js';

function sink(isTerminal) {
  const chunks = [];
  return { isTerminal, chunks, write: (bytes) => chunks.push(Buffer.from(bytes)) };
}

test('output of any size comes out whole, and is not held until the end', () => {
  const target = sink(false);
  const out = new Output(target);
  const expected = [];
  for (const size of [0, 1, 25, 21_845, 32_767, 65_535, 65_536, 65_537, 150_001]) {
    const bytes = Buffer.alloc(size, 'a\xff\0', 'latin1');
    out.data(bytes).hex(bytes).text('€'.repeat(size)).text('x');
    expected.push(bytes, Buffer.from(`${bytes.toString('hex').toUpperCase()}${'€'.repeat(size)}x`));
  }
  const whole = Buffer.concat(expected);
  expect(whole.length - Buffer.concat(target.chunks).length).toBeLessThanOrEqual(65_536);
  out.flush();
  expect(Buffer.concat(target.chunks).equals(whole)).toBe(true);
});

test('a part of memory is copied bit for bit, at any length', () => {
  const bytes = Buffer.from('010000000000f07f'.repeat(20) + '0000000000000080ffffffffffffffff01'.repeat(10), 'hex');
  const [target, memory] = [sink(false), new DataView(bytes.buffer, bytes.byteOffset, bytes.length)];
  const out = new Output(target);
  const lengths = Array.from({ length: bytes.length - 8 }, (_, length) => length);
  for (const start of [0, 3, 8]) for (const length of lengths) out.dataAt(memory, start, length);
  out.flush();
  const parts = [0, 3, 8].flatMap((start) => lengths.map((length) => bytes.subarray(start, start + length)));
  expect(Buffer.concat(target.chunks).equals(Buffer.concat(parts))).toBe(true);
});

test.for([
  [true, '\r\x1b[KCopying: 50%\r\x1b[K'],
  [false, ''],
])('progress shows once work is long, and only on a terminal (%s)', ([isTerminal, expected]) => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const target = sink(isTerminal);
  const progress = new ProgressLine(target);
  progress.update('Copying', 1, 4);
  vi.advanceTimersByTime(1000);
  progress.update('Copying', 2, 4);
  progress.update('Copying', 3, 4);
  progress.clear();
  expect(target.chunks.join('')).toBe(expected);
});
