import type { Store } from '../state/store.js';
import { checkInteger, checkKeys, flag } from '../util/check.js';
import { invalidArgument } from '../util/errors.js';
import { checkSignal, checkSignalOption } from '../util/long-operation.js';
import { TimeSlice } from '../write/pacer.js';
import { decodeUpdate, type Update } from './update.js';
import { WalTail } from './wal-tail.js';

/** The options of `db.updatesSince`. */
export interface UpdatesOptions {
  /** Waits for later writes, where the stream would end. */
  readonly follow?: boolean | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** A stream that is dropped unfinished never runs its `finally`. */
const dropped = new FinalizationRegistry<() => void>((release) => release());

export function updatesSince(
  store: Store,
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
  const tail = new WalTail(store, sequence + 1);
  const release = closeWithDatabase(store, tail);
  const updates = stream(store, tail, release, last, options.signal);
  dropped.register(updates, release);
  return updates;
}

/** Returns what closes it sooner. That must not hold the stream, which could then never be collected. */
function closeWithDatabase(store: Store, tail: WalTail): () => void {
  const release = (): void => {
    listeners.delete(release);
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
      // After every pause, since a close takes the tail's file.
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
