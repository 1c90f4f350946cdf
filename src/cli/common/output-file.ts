import { closeSync, openSync, writeFileSync } from 'node:fs';
import { asShaleError } from '../../util/errors.js';
import { Output } from './output.js';

/** Writes a file that the user named, as a shell's `>` would: it may exist already, or be a pipe or a device. */
export function writeOutputFile<Result>(path: string, fill: (out: Output) => Result): Result {
  const attempt = <Value>(call: () => Value): Value => {
    try {
      return call();
    } catch (error) {
      throw asShaleError(error, 'IO', `Cannot write ${path}`);
    }
  };
  const descriptor = attempt(() => openSync(path, 'w'));
  try {
    const out = new Output({ isTerminal: false, write: (bytes) => attempt(() => writeFileSync(descriptor, bytes)) });
    const result = fill(out);
    out.flush();
    return result;
  } finally {
    closeSync(descriptor);
  }
}
