// A namespace may have blocks that the store beside it knows nothing of. Their rows are all that can ever free them.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { openNamespace, openOzone } from '#dist/ozone/index.js';
import { expectRefusal, filesOf, ozone, rowsOf } from '../../cli/ozone/support.js';
import { copyOzoneFixture, OZONE_FIXTURES } from '../../support/ozone/fixtures.js';
import { temporaryOzone } from '../../support/ozone/stack.js';

const AT = { volume: 'vol', bucket: 'bucket', key: 'theirs' };

test("Ozone's own directory is read as it is, and is not written to", async (context) => {
  const { directory } = copyOzoneFixture(context, OZONE_FIXTURES.om);
  fs.rmSync(path.join(directory, 'archive'), { recursive: true });
  const home = path.dirname(directory);
  const run = (words) => ozone('--metadata-dir', home, ...words.split(' '));
  const before = filesOf(directory);
  for (const words of ['fs -ls -R /', 'fs -du /', 'sh volume list']) {
    expect(await run(words)).toMatchObject({ status: 0, stdout: expect.stringContaining('analytics') });
  }
  for (const words of ['fs -mkdir /vol', 'sh volume create vol', 'freon omkg -n 1']) {
    expectRefusal(await run(words), /blocks are not in .*hdds/);
  }
  expect([fs.readdirSync(home), filesOf(directory)]).toEqual([['om.db'], before]);

  const keysOf = async () => Object.keys(await rowsOf(directory)).filter((name) => !name.startsWith('metaTable'));
  const keys = await keysOf();
  expect((await run('admin om finalizeupgrade')).json().pendingFeatures).toEqual([]);
  expect(await keysOf()).toEqual(keys);
});

/** A directory of ours, to which a program with blocks of its own has then added an open key. */
async function sharedDirectory() {
  const { directory, ozone: stack, fs } = await temporaryOzone();
  await fs.write('/vol/bucket/ours', 'bytes');
  await stack.close();
  const released = [];
  const blocks = { allocate: () => [{ containerID: 1n, localID: 7n }], release: (ids) => void released.push(...ids) };
  const asProgram = async (work) => {
    const namespace = await openNamespace(directory, { blocks });
    return work(namespace.client(), namespace).finally(() => namespace.close());
  };
  const { clientId } = await asProgram((client) => client.createKey(AT));
  const commit = () => asProgram((client) => client.commitKey({ ...AT, clientId, size: 1 }));
  return { directory, released, asProgram, commit };
}

test("another store's open key stays open", async () => {
  const { directory, commit } = await sharedDirectory();
  await expect(openOzone(directory)).rejects.toMatchObject({ code: 'NOT_SUPPORTED', message: /theirs.* is open/ });
  await commit();
});

test("another store's deleted key is left for it to free", async () => {
  const { directory, released, asProgram, commit } = await sharedDirectory();
  await commit();
  const stack = await openOzone(directory);
  await stack.fs.delete('/vol/bucket/theirs');
  await stack.close();
  await asProgram((_, namespace) => namespace.runServices());
  expect(released).toMatchObject([{ containerID: 1n, localID: 7n }]);
});
