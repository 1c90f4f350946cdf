import { expect, test } from 'vitest';
import { FileNumbers } from '#dist/manifest/file-numbers.js';
import { ManifestWriter } from '#dist/manifest/manifest-writer.js';
import { Version } from '#dist/manifest/version.js';
import { SimulatedDisk } from '../support/simulated-disk.js';
import { tableMeta } from '../support/sst-metas.js';

test('a commit to a MANIFEST that has failed fails an assertion, until a new one is begun', () => {
  const [disk, version] = [new SimulatedDisk(), new Version()];
  const writer = new ManifestWriter(disk, '/', version, FileNumbers.startingAt(1));
  const commit = () => writer.commit([{ family: 0, logNumber: 7 }]);
  writer.roll();
  disk.hook = () => 'EIO';
  expect(commit).toThrow(/EIO/);
  disk.hook = undefined;
  expect(commit).toThrow(/assertion failed: a MANIFEST is rolled/);
  writer.roll();
  commit();
  expect(version.minLogToKeep).toBe(7);
});

test('an edit that makes SSTs overlap fails an assertion, except on level 0', () => {
  const addTo = (level) => {
    const added = [tableMeta(1, 'a', 'm'), tableMeta(2, 'k', 'z')].map((sst) => ({ level, sst }));
    const edits = [{ family: 0, added }];
    Version.from(edits, false).assertOrderAfter(edits);
  };
  expect(() => addTo(0)).not.toThrow();
  expect(() => addTo(1)).toThrow(/assertion failed: an edit leaves the levels in order.*overlap on level 1/);
});
