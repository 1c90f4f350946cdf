import { FallbackLink } from '../background/fallback-link.js';
import type { SchedulerEvent, SchedulerLink, SchedulerSetup } from '../background/protocol.js';
import type { FileSystem } from '../fs/file-system.js';
import { nodeFileSystem } from '../fs/node-file-system.js';
import type { EventLoop } from '../util/next-turn.js';

/** Everything that a database takes from the outside world. Tests pass in a simulated one. */
export interface Environment extends EventLoop {
  readonly fs: FileSystem;
  /** Returns the time in milliseconds since the epoch. */
  readonly now: () => number;
  /** Starts a background scheduler for a database, and returns the link to it. */
  readonly connect: (setup: SchedulerSetup, onEvent: (event: SchedulerEvent) => void) => SchedulerLink;
  readonly warn: (message: string) => void;
}

export const nodeEnvironment: Environment = {
  fs: nodeFileSystem,
  now: Date.now,
  defer: setImmediate,
  connect: (setup, onEvent) => new FallbackLink(setup, onEvent, nodeEnvironment.warn),
  warn: (message) => process.emitWarning(message, 'ShaleWarning'),
};
