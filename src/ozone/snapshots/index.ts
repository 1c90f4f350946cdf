// Bucket snapshots.
//
// A snapshot belongs to one bucket, but is a checkpoint of the whole om.db, which shares its SSTs with the live
// database. A row in `snapshotInfoTable` names the snapshot and links it into its chains (chain.ts). Reads under
// `.snapshot` run the ordinary handlers on the checkpoint (reading.ts), and a diff compares two checkpoints (diff.ts).
//
// A snapshot copies no blocks. Instead, the purge is kept from freeing those that a snapshot can read (references.ts).
// Deleting a snapshot only marks its row, and the cleaner removes it later (cleaner.ts).
//
// Invariants:
// 1. A snapshot's directory is created before its row and removed after it (checkpoint-directories.ts).
// 2. A block is not freed while a key that is readable in any snapshot has it.
// 3. A new snapshot takes over its bucket's rows that wait for the purge. Only the live database's rows are purged, so
//    these wait until the cleaner hands them back (pending-rows.ts).
// 4. Only those pending rows ever change in a checkpoint. The keys and directories that users see there never do.

import type { Pipeline } from '../namespace/pipeline.js';
import { SnapshotCleaner } from './cleaner.js';
import { readSnapshot } from './reading.js';
import { snapshotHandlers } from './requests.js';
import { SnapshotStore } from './store.js';

/** Adds bucket snapshots to a pipeline, and cleans up after any crash. `directory` is the one that contains `om.db`. */
export async function addSnapshots(pipeline: Pipeline, directory: string): Promise<void> {
  const { db, config, isReadOnly } = pipeline.parts;
  const store = new SnapshotStore(directory, db, config.settings.get('ozone.om.snapshot.cache.max.size'));
  const cleaner = new SnapshotCleaner(pipeline, store);
  pipeline.add(snapshotHandlers(db, store));
  pipeline.snapshots = {
    read: (request, context, run) => readSnapshot(store, request, context, run),
    referenced: (page) => cleaner.referenced(page),
  };
  pipeline.maintenanceTasks.push(() => cleaner.run());
  pipeline.closers.push(() => store.close());

  if (isReadOnly) return;
  await store.directories.findMarked();
  await cleaner.settleDirectories();
}
