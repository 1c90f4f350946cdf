// `updatesSince` streams committed writes by reading them back from the WALs, live and archived. A WalTail finds and
// reads the batches, and this file paces them and waits for new ones.
// - The stream never reads past the store's last sequence, so it gives only writes that are committed and visible.
// - It gives every sequence once and in order. Where the next one is in no WAL, it fails with NOT_FOUND and never
//   skips.
// - It does not keep WALs from being deleted, and holds at most one open, which it shares with other streams. It
//   gives that file up when it ends, when the database closes, or when it has been dropped and is collected.

import type { Engine } from '../engine/engine.js';
import type { Store } from '../state/store.js';
import { checkInteger, checkKeys, flag } from '../util/check.js';
import { noteCollected } from '../util/collector-prompt.js';
import { invalidArgument } from '../util/errors.js';
import { checkSignal, checkSignalOption } from '../util/long-operation.js';
import { TimeSlice } from '../write/pacer.js';
import { decodeUpdate, type Update } from './update.js';
import { WalTail } from './wal-tail.js';

/** The options of `db.updatesSince`. */
export interface UpdatesOptions {
  /**
   * If true, the stream waits for later writes until `signal` fires or the database closes. The default is false, which
   * ends the stream at the last write before the call.
   */
  readonly follow?: boolean | undefined;
  /** A signal that stops the stream, which then rejects with `ABORTED`. */
  readonly signal?: AbortSignal | undefined;
}

/** Closes the WAL of a stream that was dropped unfinished, since such a generator never runs its `finally`. */
const dropped = new FinalizationRegistry<() => void>((release) => {
  noteCollected();
  release();
});

export function updatesSince(
  { store, wals }: Engine,
  sequence: number,
  options: UpdatesOptions = {},
): AsyncGenerator<Update, void> {
  store.checkOpen();
  checkKeys("updatesSince's options", options, ['follow', 'signal']);
  checkSignalOption(options.signal);
  if (checkInteger('sequence', sequence, 0, Number.MAX_SAFE_INTEGER) > store.lastSequence) {
    throw invalidArgument(`sequence ${sequence} is after the database's last write, ${store.lastSequence}`);
  }
  const last = flag('follow', options.follow) ? undefined : store.lastSequence;
  const tail = new WalTail(store, wals, sequence + 1);
  const release = closeWithDatabase(store, tail);
  const updates = stream(store, tail, release, last, options.signal);
  dropped.register(updates, release, release);
  return updates;
}

/**
 * Arranges for the tail to be closed with the database, and returns a function that closes it sooner. That function
 * must not refer to the stream, which could then never be collected.
 */
function closeWithDatabase(store: Store, tail: WalTail): () => void {
  const release = (): void => {
    listeners.delete(release);
    dropped.unregister(release);
    tail.close();
  };
  const listeners = store.events.listenersOf('close', release).add(release);
  return release;
}

async function* stream(
  store: Store,
  tail: WalTail,
  release: () => void,
  last: number | undefined,
  signal: AbortSignal | undefined,
): AsyncGenerator<Update, void> {
  const timeSlice = new TimeSlice(store.environment);
  const check = (): void => {
    store.checkOpen();
    checkSignal(signal);
  };
  try {
    while (last === undefined || tail.next <= last) {
      check();
      if (tail.next > store.lastSequence) await nextWrite(store, signal);
      // The database may have closed during any await or yield, and that closes the tail's file. So check after each.
      check();
      for (const [batch, first] of tail.upTo(last ?? store.lastSequence)) {
        yield decodeUpdate(store, batch, first);
        if (timeSlice.isDue) await timeSlice.yieldToEventLoop();
        if (last !== undefined && tail.next > last) return;
        check();
      }
    }
  } finally {
    release();
  }
}

/** Resolves when the store wakes its watchers, as at a commit or a close, or when the signal fires. */
function nextWrite(store: Store, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      store.watchers.delete(wake);
      signal?.removeEventListener('abort', wake);
      resolve();
    };
    store.watchers.add(wake);
    signal?.addEventListener('abort', wake);
  });
}
