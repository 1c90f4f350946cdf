import { checkSignal } from '../db/engine.js';
import type { Store } from '../db/store.js';
import { invalidArgument } from '../errors.js';
import { checkInteger, checkKeys } from '../options/check.js';
import { checkSignalOption, flag } from '../table/call-options.js';
import { Breather } from '../write/pacer.js';
import { LogTail } from './log-tail.js';
import { decodeUpdate, type Update } from './update.js';

export interface UpdatesOptions {
  /** Waits for later writes, where the stream would end. */
  readonly follow?: boolean | undefined;
  readonly signal?: AbortSignal | undefined;
}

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
  return stream(store, sequence, flag('follow', options.follow) ? undefined : store.lastSequence, options.signal);
}

async function* stream(
  store: Store,
  since: number,
  last: number | undefined,
  signal: AbortSignal | undefined,
): AsyncGenerator<Update, void> {
  const tail = new LogTail(store, since + 1);
  const breather = new Breather(store.environment);
  const check = (): void => {
    store.checkOpen();
    checkSignal(signal);
  };
  try {
    while (last === undefined || tail.next <= last) {
      check();
      if (tail.next > store.lastSequence) await change(store, signal);
      for (const [batch, first] of tail.upTo(last ?? store.lastSequence)) {
        check();
        yield decodeUpdate(store, batch, first);
        if (breather.isDue) await breather.breathe();
      }
    }
  } finally {
    tail.close();
  }
}

function change(store: Store, signal: AbortSignal | undefined): Promise<void> {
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
