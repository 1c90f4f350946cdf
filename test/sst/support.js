import { nodeFileSystem } from '#dist/fs/node-file-system.js';

/** Counts reads and open files. Its reads off the event loop are slow and short. */
export function watchedFiles() {
  const seen = { blocking: 0, bytes: 0, open: 0, mostOpen: 0, closedUnderRead: 0, failure: undefined };
  const openForReading = (path) => {
    const file = nodeFileSystem.openForReading(path);
    let pending = 0;
    seen.mostOpen = Math.max(seen.mostOpen, ++seen.open);
    return {
      path,
      read(into, at, length, position) {
        seen.blocking++;
        seen.bytes += length;
        return file.read(into, at, length, position);
      },
      async readAsync(into, at, length, position) {
        if (seen.failure) throw seen.failure;
        pending++;
        const count = await file.readAsync(into, at, Math.min(length, 700), position);
        pending--;
        return count;
      },
      close() {
        seen.open--;
        seen.closedUnderRead += pending;
        file.close();
      },
    };
  };
  return { seen, fileSystem: { openForReading } };
}

export const pathKey = (row) =>
  Buffer.from(
    `/volume/bucket/day=${`${Math.floor(row / 50)}`.padStart(8, '0')}/part-${`${row % 50}`.padStart(5, '0')}.orc`,
  );

/** Writes a sorted run of SSTs with path keys and two rows in each block. Returns their metas. */
export function writeRun(rig, ssts, rowsEach) {
  const entryOf = (row) => ({ key: pathKey(row), value: Buffer.from(`${row}`.padEnd(200)), sequence: 1, kind: 'put' });
  const rowsOf = (sst) => Array.from({ length: rowsEach }, (_, row) => entryOf(sst * rowsEach + row));
  return Array.from({ length: ssts }, (_, sst) => rig.write(rowsOf(sst), { blockSize: 400 }));
}

/** Looks up a row of `writeRun`, and returns the number that its value holds. */
export const numberIn = (rig, view, row) => Number(rig.lookup(view, pathKey(row)).base);
