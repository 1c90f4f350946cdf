import type { Pipeline } from '../namespace/pipeline.js';
import { idOf, snapshotsUnder } from './chain.js';
import { SnapshotCleaner } from './cleaner.js';
import { readSnapshot } from './reading.js';
import { snapshotHandlers } from './requests.js';
import { SnapshotStore } from './store.js';

/** Gives a namespace its bucket snapshots, and clears up after a crash. `directory` holds `om.db`. */
export async function addSnapshots(pipeline: Pipeline, directory: string): Promise<void> {
  const { db, config, isReadOnly } = pipeline.parts;
  const store = new SnapshotStore(directory, config.settings.get('ozone.om.snapshot.cache.max.size'));
  const cleaner = new SnapshotCleaner(pipeline, store);
  pipeline.add(snapshotHandlers(db, store));
  pipeline.snapshots = {
    read: (request, context, run) => readSnapshot(store, request, context, run),
    held: (page) => cleaner.held(page),
  };
  pipeline.chores.push(() => cleaner.run());
  pipeline.closers.push(() => store.close());

  const marked = isReadOnly ? [] : await store.directories.marked();
  if (marked.length === 0) return;
  const ids = await pipeline.transact(({ rows }) => snapshotsUnder(rows, '/').map(idOf), { sync: true });
  for (const id of marked) await store.directories.settle(id, ids.includes(id));
}
