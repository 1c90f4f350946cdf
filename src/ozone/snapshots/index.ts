import type { Pipeline } from '../namespace/pipeline.js';
import { SnapshotCleaner } from './cleaner.js';
import { readSnapshot } from './reading.js';
import { snapshotHandlers } from './requests.js';
import { SnapshotStore } from './store.js';

/** Gives a namespace its bucket snapshots, and clears up after a crash. `directory` holds `om.db`. */
export async function addSnapshots(pipeline: Pipeline, directory: string): Promise<void> {
  const { db, config, isReadOnly } = pipeline.parts;
  const store = new SnapshotStore(directory, db, config.settings.get('ozone.om.snapshot.cache.max.size'));
  const cleaner = new SnapshotCleaner(pipeline, store);
  pipeline.add(snapshotHandlers(db, store));
  pipeline.snapshots = {
    read: (request, context, run) => readSnapshot(store, request, context, run),
    held: (page) => cleaner.held(page),
  };
  pipeline.chores.push(() => cleaner.run());
  pipeline.closers.push(() => store.close());

  if (isReadOnly) return;
  await store.directories.findMarked();
  await cleaner.settleDirectories();
}
