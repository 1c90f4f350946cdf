// Shared by scripts/make-ozone-sample.js and the test of what it wrote.
import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';

export const OWNER = 'sample';
export const BUCKET = '/volume1/bucket1';

export const contentOf = (name, size) => createHash('shake256', { outputLength: size }).update(name).digest();

/** Every path, live or in the snapshot, with a digest of its bytes, and the bucket's totals. */
export async function describeOzone({ fs }) {
  const paths = {};
  for (const top of ['/', `${BUCKET}/.snapshot/first`]) {
    for await (const { path, isDirectory, size, owner, modificationTime } of fs.list(top, { recursive: true })) {
      paths[path] = { size, owner, modificationTime };
      if (isDirectory) continue;
      const bytes = await buffer(await fs.open(path));
      paths[path].sha256 = createHash('sha256').update(bytes).digest('hex');
    }
  }
  const { directories, files, bytes, replicatedBytes } = await fs.summary(BUCKET);
  return { paths, totals: { directories, files, bytes, replicatedBytes } };
}
