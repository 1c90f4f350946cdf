import { ByteWriter } from '../format/byte-writer.js';
import { Kind } from '../format/internal-key.js';
import type { Data } from '../format/text.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import { invalidArgument } from '../util/errors.js';
import { MAX_VALUE_SIZE, roomFor } from '../wal/write-batch.js';

/** Returns the value to store for a put, a merge or a delete. With a TTL, the write time is appended to it. */
export function storedValue(store: Store, { settings, name }: Family, kind: number, value: Data): Data {
  if (kind === Kind.Merge && !settings.mergeOperator) {
    throw invalidArgument(`the column family ${JSON.stringify(name)} has no mergeOperator`);
  }
  if (settings.ttl === undefined || kind === Kind.Delete) return value;
  const writer = new ByteWriter(roomFor(value, 'value', MAX_VALUE_SIZE) + 4);
  writer.raw(typeof value === 'string' ? Buffer.from(value) : value);
  return writer.u32(Math.floor(store.environment.now() / 1000)).view();
}
