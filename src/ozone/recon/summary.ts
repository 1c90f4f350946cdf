import { setImmediate as nextTurn } from 'node:timers/promises';
import { isDirectoryMarker } from './aggregator.js';
import type { FollowerDatabase, Share } from './sources.js';

/** The totals of a path and of everything beneath it. */
export interface PathSummary {
  /** The number of files, or keys. */
  files: number;
  /** The number of directories, including the path itself if it is one. The root, volumes and buckets count too. */
  directories: number;
  /** The sum of the files' sizes. */
  bytes: number;
  /** The number of bytes that a cluster would store for the files, counting copies or parity. */
  replicatedBytes: number;
}

const DIRECTORIES_PER_YIELD = 256;

/**
 * Computes the totals of one path. It yields to the event loop, and nothing may write to the tables until it is done.
 */
export class Summariser {
  readonly #tables: FollowerDatabase['tables'];
  readonly #total: PathSummary = { files: 0, directories: 0, bytes: 0, replicatedBytes: 0 };

  constructor(tables: FollowerDatabase['tables']) {
    this.#tables = tables;
  }

  async summarise(path: string): Promise<PathSummary | undefined> {
    const [, volume = '', bucket = '', key = ''] = /^\/*([^/]*)\/*([^/]*)\/?(.*)$/s.exec(path) ?? [];
    const shares = this.#tables.omShareTable;
    const volumeShare = shares.get(`volumeTable/${volume}`);
    if (volume !== '' && !volumeShare) return undefined;
    if (bucket === '') {
      this.#total.directories += volume === '' ? 1 + [...shares.keys({ prefix: 'volumeTable/' })].length : 1;
      const prefix = volume === '' ? 'bucketTable/' : `bucketTable/${volume}/`;
      for await (const [name, share] of shares.entries({ prefix })) {
        await this.#addBucket(name.slice('bucketTable'.length), share);
      }
      return this.#total;
    }
    const name = `/${volume}/${bucket}`;
    const share = shares.get(`bucketTable${name}`);
    if (!share) return undefined;
    if (key === '') await this.#addBucket(name, share);
    else if (share.layout === 'FILE_SYSTEM_OPTIMIZED')
      await this.#addEntry(`/${volumeShare?.id}/${share.id}`, share, key);
    else await this.#addKey(`${name}/${key}`, share.layout === 'LEGACY');
    return this.#total.files + this.#total.directories > 0 ? this.#total : undefined;
  }

  async #addBucket(name: string, { id, layout }: Share): Promise<void> {
    if (layout !== 'LEGACY') return this.#addTree(id as bigint);
    if (!(await this.#addPrefix(`${name}/`))) this.#total.directories++;
  }

  async #addEntry(bucketPrefix: string, bucket: Share, key: string): Promise<void> {
    const shares = this.#tables.omShareTable;
    let found: Share | undefined = bucket;
    for (const name of key.split('/').filter(Boolean)) {
      if (found?.id === undefined) return;
      const row: string = `${bucketPrefix}/${found.id}/${name}`;
      found = shares.get(`directoryTable${row}`) ?? shares.get(`fileTable${row}`);
    }
    if (found?.file) this.#addFile(found.file);
    else if (found) await this.#addTree(found.id as bigint);
  }

  /**
   * Adds a directory and its descendants. Each row of `namespaceSummaryTable` counts only the directory's own files.
   */
  async #addTree(top: bigint): Promise<void> {
    const total = this.#total;
    // Iterating a Set also visits the ids added meanwhile, each only once, so a cycle in a damaged om.db does no harm.
    const ids = new Set([top]);
    for (const id of ids) {
      const summary = this.#tables.namespaceSummaryTable.get(id);
      if (!summary) continue;
      total.files += summary.numOfFiles;
      total.bytes += Number(summary.sizeOfFiles);
      total.replicatedBytes += Number(summary.replicatedSizeOfFiles);
      for (const child of summary.childDir) ids.add(child);
      if (++total.directories % DIRECTORIES_PER_YIELD === 0) await nextTurn();
    }
  }

  async #addKey(key: string, hasDirectories: boolean): Promise<void> {
    const file = this.#tables.omShareTable.get(`keyTable${key}`)?.file;
    if (file && !isDirectoryMarker(key, file)) this.#addFile(file);
    else if (hasDirectories) await this.#addPrefix(key.endsWith('/') ? key : `${key}/`);
  }

  /**
   * Adds a directory of a LEGACY bucket by scanning its keys. Such a directory may only be implied by longer keys, so
   * it has no id and no summary row. Resolves to false if no key lies under it.
   */
  async #addPrefix(directory: string): Promise<boolean> {
    const prefix = `keyTable${directory}`;
    let previous = '';
    for await (const [key, { file }] of this.#tables.omShareTable.entries({ prefix })) {
      // A directory's keys are adjacent, so a directory is new exactly if the previous key was not inside it.
      let shared = previous === '' ? prefix.length - 1 : prefix.length;
      while (shared < key.length && key[shared] === previous[shared]) shared++;
      for (let slash = key.indexOf('/', shared); slash >= 0; slash = key.indexOf('/', slash + 1)) {
        this.#total.directories++;
      }
      if (file && !isDirectoryMarker(key, file)) this.#addFile(file);
      previous = key;
    }
    return previous !== '';
  }

  #addFile({ size, replicatedSize }: NonNullable<Share['file']>): void {
    this.#total.files++;
    this.#total.bytes += Number(size);
    this.#total.replicatedBytes += Number(replicatedSize);
  }
}
