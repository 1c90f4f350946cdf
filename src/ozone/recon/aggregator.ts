// Maintains Recon's totals. Each of Recon's rows is a sum over rows of om.db. A change subtracts a row's old share and
// adds its new one, and a rebuild does the same, starting from empty tables.

import type { Batch } from '../../index.js';
import type { Followed, FollowerDatabase, Share } from './sources.js';

type Tables = FollowerDatabase['tables'];
type Summary = NonNullable<ReturnType<Tables['namespaceSummaryTable']['get']>>;
type File = NonNullable<Share['file']>;
type Sign = 1 | -1;

/**
 * The number of bins in a histogram of file sizes: up to 1 KiB, up to 2 KiB, and so on. The last has no upper limit.
 */
const BINS = 41;
const LARGEST_BOUND = 2n ** 50n;
const NO_PARENT = 0n;

const binOf = (size: bigint): number => (size <= 1024n ? 0 : Math.min(BINS - 1, (size - 1n).toString(2).length - 10));
const boundOf = (size: bigint): bigint => (size >= LARGEST_BOUND ? 2n ** 63n - 1n : 1024n << BigInt(binOf(size)));

function addTo<Key>(sums: Map<Key, bigint>, key: Key, amount: bigint): void {
  sums.set(key, (sums.get(key) ?? 0n) + amount);
}

/** Returns whether a key is a directory's marker, which in a LEGACY bucket is an empty key that ends in a slash. */
export const isDirectoryMarker = (key: string, file: File): boolean => key.endsWith('/') && file.size === 0n;

/** Accumulates shares for one batch, so that each total is read and written only once. */
export class Aggregator {
  readonly #tables: Tables;
  readonly #batch: Batch<string, Share>;
  readonly #stats = new Map<string, bigint>();
  readonly #containers = new Map<bigint, bigint>();
  /** The change in each count of `fileCountBySizeTable`, keyed by `JSON.stringify([volume, bucket, bound])`. */
  readonly #sizes = new Map<string, bigint>();
  readonly #summaries = new Map<bigint, { readonly row: Summary; readonly children: Set<bigint> }>();

  constructor(tables: Tables, batch: Batch<string, Share>) {
    this.#tables = tables;
    this.#batch = batch;
  }

  /**
   * Adds or subtracts one row's share. Subtract all old shares before adding any new one, because the old and the new
   * row of a renamed directory refer to the same summary.
   */
  count(table: Followed, key: string, { id, parentId, name, file }: Share, sign: Sign): void {
    addTo(this.#stats, `${table}Count`, BigInt(sign));
    if (file) this.#countFile(table, key, file, sign);
    if (file && parentId !== undefined && !isDirectoryMarker(key, file)) this.#summarise(parentId, file, sign);
    if (id === undefined || name === undefined) return;
    const { row } = this.#summary(id);
    row.dirName = sign > 0 ? name : '';
    row.parentId = sign > 0 ? (parentId ?? NO_PARENT) : NO_PARENT;
    if (parentId !== undefined) this.#summary(parentId).children[sign > 0 ? 'add' : 'delete'](id);
  }

  /** Writes the updated totals to the batch. The row of a total that has reached zero is deleted. */
  finish(): void {
    const { containerKeyCountTable, fileCountBySizeTable, globalStatsTable, namespaceSummaryTable } = this.#tables;
    const batch = this.#batch;
    for (const [id, amount] of this.#containers) {
      const old = containerKeyCountTable.get(id) ?? 0n;
      store(batch.in(containerKeyCountTable), id, old + amount || undefined);
      addTo(this.#stats, 'containerCount', BigInt(old + amount > 0n) - BigInt(old > 0n));
    }
    for (const [text, amount] of this.#sizes) {
      const [volume, bucket, bound] = JSON.parse(text);
      const key = { volume, bucket, fileSizeUpperBound: BigInt(bound) };
      store(batch.in(fileCountBySizeTable), key, (fileCountBySizeTable.get(key) ?? 0n) + amount || undefined);
    }
    for (const [name, amount] of this.#stats) {
      const value = (globalStatsTable.get(name)?.value ?? 0n) + amount;
      store(batch.in(globalStatsTable), name, value ? { value } : undefined);
    }
    for (const [id, { row, children }] of this.#summaries) {
      // A deleted directory keeps a nameless summary until everything beneath it has been purged.
      const isNeeded = row.dirName !== '' || row.numOfFiles > 0 || children.size > 0;
      const childDir = [...BigInt64Array.from(children).sort()];
      store(batch.in(namespaceSummaryTable), id, isNeeded ? { ...row, childDir } : undefined);
    }
  }

  #countFile(table: Followed, key: string, file: File, sign: Sign): void {
    const times = BigInt(sign);
    addTo(this.#stats, `${table}UnReplicatedDataSize`, times * file.size);
    addTo(this.#stats, `${table}ReplicatedDataSize`, times * file.replicatedSize);
    if (!isDirectoryMarker(key, file)) {
      addTo(this.#sizes, JSON.stringify([file.volume, file.bucket, String(boundOf(file.size))]), times);
    }
    for (const { containerId, version, blocks } of file.placements) {
      const value = sign > 0 ? blocks : undefined;
      store(this.#batch.in(this.#tables.containerKeyTable), [containerId, key, version], value);
      store(this.#batch.in(this.#tables.keyContainerTable), [key, version, containerId], value);
      addTo(this.#containers, containerId, times);
    }
  }

  #summarise(parentId: bigint, file: File, sign: Sign): void {
    const { row } = this.#summary(parentId);
    const bin = binOf(file.size);
    row.numOfFiles += sign;
    row.sizeOfFiles += BigInt(sign) * file.size;
    row.replicatedSizeOfFiles = (row.replicatedSizeOfFiles ?? 0n) + BigInt(sign) * file.replicatedSize;
    row.fileSizeBucket[bin] = (row.fileSizeBucket[bin] ?? 0) + sign;
  }

  #summary(id: bigint): { readonly row: Summary; readonly children: Set<bigint> } {
    let summary = this.#summaries.get(id);
    if (!summary) {
      const row = this.#tables.namespaceSummaryTable.get(id) ?? {
        numOfFiles: 0,
        sizeOfFiles: 0n,
        fileSizeBucket: new Array(BINS).fill(0),
        childDir: [],
        dirName: '',
        parentId: NO_PARENT,
        replicatedSizeOfFiles: 0n,
      };
      summary = { row, children: new Set(row.childDir) };
      this.#summaries.set(id, summary);
    }
    return summary;
  }
}

/** Puts a value in the batch, or deletes the key if the value is undefined. */
export function store<Key, Value>(
  batch: Batch<Key, Value>,
  key: NoInfer<Key>,
  value: NoInfer<Value> | undefined,
): void {
  if (value === undefined) batch.delete(key);
  else batch.put(key, value);
}
