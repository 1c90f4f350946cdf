import { expect, test } from 'vitest';
import { contextOf } from '#dist/api/table.js';
import { keyRange } from '#dist/read/key-range.js';
import { Scan } from '#dist/read/scan.js';
import { CHECKED } from '#dist/util/assert.js';
import { openForTest } from '../support/databases.js';

test.runIf(CHECKED)('stepping a scan that has released its view fails an assertion', async () => {
  const { engine, family } = contextOf(await openForTest());
  const scan = new Scan(engine.reader, family, 0, keyRange(1, {}), { keysAsText: false, values: 'bytes' });
  scan.start(undefined, false, 1);
  scan.close();
  expect(() => scan.next()).toThrow(/assertion failed: a scan reads only/);
});
