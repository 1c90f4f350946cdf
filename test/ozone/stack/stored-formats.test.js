// Directories that earlier versions wrote, made by scripts/make-ozone-sample.js. A failure here is never the data's fault.

import fs from 'node:fs';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openOzone } from '#dist/ozone/index.js';
import { temporaryDirectory } from '../../support/directories.js';
import { blockFiles } from '../../support/ozone/stack.js';
import { BUCKET, contentOf, describeOzone, OWNER } from './stored-sample.js';

describe.for(['ozone-1'])('%s', (sample) => {
  const source = path.join(import.meta.dirname, '../../data', sample);
  const expected = JSON.parse(fs.readFileSync(path.join(source, 'expected.json'), 'utf8'));

  function copy() {
    const directory = temporaryDirectory();
    fs.cpSync(path.join(source, 'metadata'), directory, { recursive: true });
    return directory;
  }

  /** Without a warning, since a Recon that cannot be opened gives only that. */
  async function openQuietly(directory, options) {
    const complaints = [];
    const logger = (level, text) => ['WARN', 'ERROR'].includes(level) && complaints.push(text);
    const ozone = await openOzone(directory, { user: OWNER, logger, ...options });
    onTestFinished(async () => {
      await ozone.close();
      expect(complaints).toEqual([]);
    });
    return ozone;
  }

  test.for([false, true])('reads back whole when read-only, with recon %s', async (recon) => {
    expect(await describeOzone(await openQuietly(copy(), { readOnly: true, recon }))).toEqual(expected);
  });

  test('purges the deleted file, and then what only the snapshot held', async () => {
    const directory = copy();
    const stored = () => blockFiles(directory).map((file) => fs.statSync(file).size);
    expect(stored()).toEqual(expect.arrayContaining([200, 300]));
    const ozone = await openQuietly(directory);
    expect(stored()).not.toContain(300);
    expect(await describeOzone(ozone)).toEqual(expected);
    await ozone.fs.deleteSnapshot(BUCKET, 'first');
    await ozone.close();
    expect(stored().sort((a, b) => a - b)).toEqual([100, 400, 592, 17_408]);
  });

  test('takes a write that harms nothing else', async () => {
    const directory = copy();
    const [added, content] = [`${BUCKET}/archive/added`, contentOf('added', 500)];
    const writer = await openQuietly(directory);
    await writer.fs.write(added, content);
    await writer.close();
    const ozone = await openQuietly(directory);
    expect(await buffer(await ozone.fs.open(added))).toEqual(content);
    const { paths, totals } = await describeOzone(ozone);
    expect(paths).toEqual({ ...expected.paths, [added]: expect.anything() });
    expect(totals).toMatchObject({ files: expected.totals.files + 1, bytes: expected.totals.bytes + 500 });
  });
});
