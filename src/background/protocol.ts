// The caller's thread owns the log and the memtables. A steward, usually on another thread, owns the MANIFEST and
// the making and deleting of tables, so that this work goes on while the caller is in a loop that never yields.
// These are the messages between the two. They arrive in the order that they were sent.

import type { ArenaMemory } from '../kernels/arena.js';
import type { DirectoryGuardSetup } from '../manifest/directory-guard.js';
import type { KeyBounds, Level } from '../manifest/levels.js';
import type { VersionEdit } from '../manifest/version-edit.js';
import type { ImmutableMemtable } from '../memtable/memtable.js';
import type { DatabaseSettings } from '../options/settings.js';
import type { FamilyDescriptor } from '../sst/properties.js';
import type { SerializedError } from '../util/errors.js';
import type { Progress } from '../util/long-operation.js';

export interface SchedulerSetup {
  readonly settings: DatabaseSettings;
  readonly directoryGuard: DirectoryGuardSetup;
  readonly version: readonly VersionEdit[];
  readonly isLevelDb: boolean;
  readonly families: readonly FamilyDescriptor[];
  readonly fileNumbers: SharedArrayBuffer;
  /** Where the memtables are. */
  readonly memory: ArenaMemory;
}

/** Turns memtables into tables, for all of its families or none. */
export interface FlushRequest {
  readonly type: 'flush';
  /** Memtables are newest first. A family with none only has its log number raised. */
  readonly families: readonly { readonly id: number; readonly memtables: readonly ImmutableMemtable[] }[];
  /** The first log that holds nothing of these memtables. */
  readonly logNumber: number;
  readonly minLogToKeep: number;
  readonly lastSequence: number;
  /** Whether its tables could outlive what other families wrote before them. It then waits for `logsSynced`. */
  readonly awaitsWals: boolean;
}

/** Changes to the catalog. They are committed in the order that they were sent, and none after one that failed. */
export type Change =
  | FlushRequest
  | { readonly type: 'createFamily'; readonly family: FamilyDescriptor; readonly logNumber: number }
  /** The tables are already durable in the directory. Later ones are newer. */
  | { readonly type: 'ingest'; readonly family: number; readonly ssts: Level; readonly lastSequence: number }
  | { readonly type: 'dropFamily'; readonly family: number };

/** Each is answered by one `done`. */
export type Command =
  | Change
  | { readonly type: 'compact'; readonly family: number; readonly bounds: KeyBounds }
  /** Waits until no flush or compaction is under way or due. */
  | { readonly type: 'settle' }
  /** Leaves the failed state, with a new MANIFEST. */
  | { readonly type: 'resume' }
  | { readonly type: 'close' };

export type Notice =
  /** The live snapshots. One taken since the last flush was asked for may be missing: it sees the newest of every table. */
  | { readonly type: 'snapshots'; readonly snapshots: readonly number[] }
  /** A table that has left the catalog has no more readers. */
  | { readonly type: 'release'; readonly sst: number }
  | { readonly type: 'cancel'; readonly request: number }
  /** The logs below this number are durable. */
  | { readonly type: 'walsSynced'; readonly below: number }
  /** The log failed. */
  | { readonly type: 'halt'; readonly error: SerializedError };

export type SchedulerRequest = (Command & { readonly id: number }) | Notice;

/** What a finished flush or compaction did. Sizes are those of the files. */
export interface WorkReport {
  readonly type: 'flush' | 'compaction' | 'move';
  readonly family: string;
  /** Undefined for a flush. */
  readonly fromLevel: number | undefined;
  readonly toLevel: number;
  readonly inputFiles: number;
  readonly inputBytes: number;
  readonly outputFiles: number;
  readonly outputBytes: number;
  readonly milliseconds: number;
}

export type SchedulerEvent =
  /** The edits are durable. If they complete a request, this is also its `done`. */
  | {
      readonly type: 'committed';
      readonly edits: readonly VersionEdit[];
      readonly reports: readonly WorkReport[];
      readonly id?: number;
    }
  | { readonly type: 'done'; readonly id: number; readonly error?: SerializedError }
  | { readonly type: 'progress'; readonly id: number; readonly progress: Progress }
  /** Nothing more is committed until `resume`. */
  | { readonly type: 'failed'; readonly error: SerializedError }
  /** The steward is gone, and answers nothing more. */
  | { readonly type: 'lost'; readonly error: SerializedError };

/** The caller's end of the line to a steward. News comes by itself while the event loop runs. */
export interface SchedulerLink {
  send(request: SchedulerRequest): void;
  /** Delivers the news that has arrived. It costs next to nothing when there is none. */
  poll(): void;
  /** Blocks until there has been news, or for a while. */
  wait(): void;
  /** Whether the link keeps the process alive. */
  keepAlive(isAwaited: boolean): void;
  close(): void;
}
