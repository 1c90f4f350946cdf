// The totals over many buckets that a new bucket or quota is checked against. They are aggregates: see aggregates.ts.

import { isLink } from './buckets.js';
import type { RowChanges } from './rows.js';
import { signed } from './usage.js';

/** The number of buckets in all volumes. */
export class BucketCount {
  static readonly table = 'volumeTable';
  total = 0n;
  /** The counts of the volumes that have buckets. */
  readonly #counts = new Map<string, bigint>();

  update(changes: RowChanges<'volumeTable'>): void {
    for (const [key, volume] of changes) {
      const count = signed(volume?.usedNamespace);
      this.total += count - (this.#counts.get(key) ?? 0n);
      if (count === 0n) this.#counts.delete(key);
      else this.#counts.set(key, count);
    }
  }
}

/** The space quotas of one volume's buckets, by row key. Links have none, and are left out. */
interface VolumeQuotas {
  sum: bigint;
  readonly limited: Map<string, bigint>;
  readonly unlimited: Set<string>;
}

/** The space quotas of each volume's buckets. */
export class BucketQuotas {
  static readonly table = 'bucketTable';
  /** The volumes that have buckets, by name. */
  readonly volumes = new Map<string, VolumeQuotas>();

  update(changes: RowChanges<'bucketTable'>): void {
    for (const [key, bucket] of changes) {
      const volume = key.slice(1, key.indexOf('/', 1));
      const quotas = this.volumes.get(volume) ?? { sum: 0n, limited: new Map<string, bigint>(), unlimited: new Set() };
      quotas.sum -= quotas.limited.get(key) ?? 0n;
      quotas.limited.delete(key);
      quotas.unlimited.delete(key);
      if (bucket && !isLink(bucket)) {
        const { quotaInBytes = -1n } = bucket;
        if (quotaInBytes < 0n) quotas.unlimited.add(key);
        else {
          quotas.limited.set(key, quotaInBytes);
          quotas.sum += quotaInBytes;
        }
      }
      if (quotas.limited.size + quotas.unlimited.size === 0) this.volumes.delete(volume);
      else this.volumes.set(volume, quotas);
    }
  }
}
