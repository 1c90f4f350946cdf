// The messages between the caller's thread and a database's background scheduler.
//
// The caller's thread owns the WAL and the memtables. The scheduler, usually on another thread, owns the MANIFEST and
// creates and deletes SSTs, so that this work goes on while the caller is in a loop that never yields.
//
// The caller sends requests. A request is a command, which gets exactly one answer, or a notice, which gets none. The
// scheduler sends events. In each direction, messages arrive in the order in which they were sent.

import type { ArenaMemory } from '../kernels/arena.js';
import type { DirectoryGuardSetup } from '../manifest/directory-guard.js';
import type { KeyBounds, Level } from '../manifest/levels.js';
import type { VersionEdit } from '../manifest/version-edit.js';
import type { ImmutableMemtable } from '../memtable/memtable.js';
import type { DatabaseSettings } from '../options/settings.js';
import type { FamilyDescriptor } from '../sst/properties.js';
import type { SerializedError } from '../util/errors.js';
import type { Progress } from '../util/long-operation.js';

/** What a scheduler starts from. It is plain data and shared memory, so it can be sent to another thread. */
export interface SchedulerSetup {
  readonly settings: DatabaseSettings;
  readonly directoryGuard: DirectoryGuardSetup;
  /** Edits that add up to the current version. */
  readonly version: readonly VersionEdit[];
  readonly isLevelDb: boolean;
  readonly families: readonly FamilyDescriptor[];
  readonly fileNumbers: SharedArrayBuffer;
  /** The memory of the caller's arena, from which flushes read memtables. */
  readonly memory: ArenaMemory;
}

/** Asks for memtables to be written as SSTs, atomically for all of the families. */
export interface FlushRequest {
  readonly type: 'flush';
  /** Each family's memtables are listed newest first. A family with none only has its log number raised. */
  readonly families: readonly {
    readonly id: number;
    readonly memtables: readonly ImmutableMemtable[];
    /** The sequence numbers of the family's open scans. The flush keeps what they see, as it does for snapshots. */
    readonly scans?: readonly number[];
  }[];
  /** The number of the first WAL that holds nothing of these memtables. */
  readonly logNumber: number;
  /** Once the flush is durable, no family needs a WAL with a lower number. */
  readonly minLogToKeep: number;
  readonly lastSequence: number;
  /**
   * Whether the flush must wait for a `walsSynced` notice. Without that wait, a power cut could keep its SSTs and lose
   * earlier writes of other families.
   */
  readonly awaitsWals: boolean;
  /** Whether this is the flush of everything, at an open or a resume. No compaction starts until it is committed. */
  readonly isRecovery?: boolean;
}

/** A command that changes the version. These are committed in the order sent, and none after one that failed. */
export type Change =
  | FlushRequest
  | { readonly type: 'createFamily'; readonly family: FamilyDescriptor; readonly logNumber: number }
  /** Adds SSTs that are already durable in the directory. They are listed oldest first. */
  | { readonly type: 'ingest'; readonly family: number; readonly ssts: Level; readonly lastSequence: number }
  | { readonly type: 'dropFamily'; readonly family: number };

/** A request that is answered by exactly one `done` event, or by a `committed` event that carries its id. */
export type Command =
  | Change
  | { readonly type: 'compact'; readonly family: number; readonly bounds: KeyBounds }
  /** Waits until no flush or compaction is under way or due. */
  | { readonly type: 'settle' }
  /**
   * Waits for as much of the compaction that is due as fits an allowance, and cancels the rest, which starts again with
   * the next request. With `catchesUp`, the allowance is far larger for a family that has been behind since the start.
   */
  | { readonly type: 'compactBacklog'; readonly catchesUp: boolean }
  /** Writes a new MANIFEST, and takes commands again after a failure. */
  | { readonly type: 'resume' }
  | { readonly type: 'close' };

/** The sequence numbers that have lost their last snapshot, and then those that have gained their first, rising. */
export interface SnapshotChanges {
  readonly released: readonly number[];
  readonly taken: readonly number[];
}

/** A request that gets no answer. */
export type Notice =
  /**
   * A change in the live snapshots. One taken since the last command may be missing, which is safe: it is
   * newer than every entry in an SST, and compaction keeps the newest entry of each key anyway.
   */
  | ({ readonly type: 'snapshots' } & SnapshotChanges)
  /** An SST that has left the version has no more readers, and can be deleted. */
  | { readonly type: 'release'; readonly sst: number }
  | { readonly type: 'cancel'; readonly request: number }
  /** The WALs below this number are durable. */
  | { readonly type: 'walsSynced'; readonly below: number }
  /** Something failed on the caller's thread, so all work must stop until `resume`. */
  | { readonly type: 'halt'; readonly error: SerializedError };

export type SchedulerRequest = (Command & { readonly id: number }) | Notice;

/** What a finished flush or compaction did. Sizes are those of the files on disk. */
export interface WorkReport {
  /** The kind of work. A `move` took SSTs to a lower level without rewriting them. */
  readonly type: 'flush' | 'compaction' | 'move';
  /** The name of the column family. */
  readonly family: string;
  /** The level that the input came from. It is undefined for a flush. */
  readonly fromLevel: number | undefined;
  /** The level that the output went to. */
  readonly toLevel: number;
  /** How many SSTs were taken as input, from both levels. It is 0 for a flush. */
  readonly inputFiles: number;
  /** The total size of the input SSTs. */
  readonly inputBytes: number;
  /** How many SSTs were produced. */
  readonly outputFiles: number;
  /** The total size of the output SSTs. */
  readonly outputBytes: number;
  /** How long the work took. It is 0 for a move. */
  readonly milliseconds: number;
}

export type SchedulerEvent =
  /** These edits are durable. If they complete a command, `id` names it, and no `done` follows. */
  | {
      readonly type: 'committed';
      readonly edits: readonly VersionEdit[];
      readonly reports: readonly WorkReport[];
      readonly id?: number;
      /** The id of a family in which these edits remove or change values, for a compaction filter or a TTL. */
      readonly filtered?: number;
    }
  | { readonly type: 'done'; readonly id: number; readonly error?: SerializedError }
  | { readonly type: 'progress'; readonly id: number; readonly progress: Progress }
  /** Background work has failed, and nothing more is committed until `resume`. */
  | { readonly type: 'failed'; readonly error: SerializedError }
  /** The scheduler's thread has died, and nothing more will be answered. */
  | { readonly type: 'lost'; readonly error: SerializedError };

/** The caller's connection to a scheduler. While the event loop runs, events are delivered without being asked for. */
export interface SchedulerLink {
  send(request: SchedulerRequest): void;
  /** Delivers the events that have arrived. It costs next to nothing when there are none. */
  poll(): void;
  /** Blocks this thread until an event has been delivered, or for a short time. */
  wait(): void;
  /** Sets whether the link keeps the process alive. */
  keepAlive(isAwaited: boolean): void;
  close(): void;
}
