import { FallbackLink } from '../background/fallback-link.js';
import type { SchedulerEvent, SchedulerLink, SchedulerSetup } from '../background/protocol.js';
import type { FileSystem } from '../fs/file-system.js';
import { nodeFileSystem } from '../fs/node-file-system.js';
import type { EventLoop } from '../util/next-turn.js';

/** All that a database takes from the world, so that tests can run it on a simulated one. */
export interface Environment extends EventLoop {
  readonly fs: FileSystem;
  /** Milliseconds since the epoch. */
  readonly now: () => number;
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
