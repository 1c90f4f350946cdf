import fs from 'node:fs';
import { expect, test } from 'vitest';

test('every FinalizationRegistry of the source lives as long as its module', () => {
  const source = new URL('../../src/', import.meta.url);
  const lines = fs
    .readdirSync(source, { recursive: true })
    .filter((name) => /\.c?ts$/.test(name))
    .flatMap((name) => fs.readFileSync(new URL(name, source), 'utf8').split('\n'))
    .filter((line) => line.includes('new FinalizationRegistry'));
  expect(lines.length).toBeGreaterThan(0);
  expect(lines.filter((line) => !/^(const| {2}static readonly) /.test(line))).toEqual([]);
});
