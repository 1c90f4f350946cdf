import { channel } from 'node:diagnostics_channel';

/**
 * The diagnostics channels. They are held here because Node may collect one that nobody holds, with its subscribers.
 */
const CHANNELS = {
  open: channel('shaledb:open'),
  flush: channel('shaledb:flush'),
  compaction: channel('shaledb:compaction'),
  stall: channel('shaledb:stall'),
  error: channel('shaledb:error'),
  close: channel('shaledb:close'),
};

/**
 * Publishes an event. Subscribers run in a later microtask, as listeners do, never in the middle of a read or a write.
 */
export function publish(name: keyof typeof CHANNELS, path: string, event: unknown): void {
  const target = CHANNELS[name];
  if (target.hasSubscribers) queueMicrotask(() => target.publish({ path, event }));
}
