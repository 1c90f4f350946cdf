import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FollowerDatabase, Share } from './sources.js';
import { isDirectoryMark } from './tally.js';

/** All that is at and beneath a path. The root, volumes and buckets count as directories, and a directory counts itself. */
export interface PathSummary {
  files: number;
  directories: number;
  bytes: number;
  /** What a cluster would store, with copies or parity. */
  replicatedBytes: number;
}

const DIRECTORIES_PER_TURN = 256;

/** Adds up one path. Nothing may write to the tables meanwhile. */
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

  /** A summary counts only the files directly in its directory. */
  async #addTree(top: bigint): Promise<void> {
    const total = this.#total;
    // A set visits what is added to it meanwhile, and only once, even if a damaged om.db has a cycle.
    const ids = new Set([top]);
    for (const id of ids) {
      const summary = this.#tables.namespaceSummaryTable.get(id);
      if (!summary) continue;
      total.files += summary.numOfFiles;
      total.bytes += Number(summary.sizeOfFiles);
      total.replicatedBytes += Number(summary.replicatedSizeOfFiles);
      for (const child of summary.childDir) ids.add(child);
      if (++total.directories % DIRECTORIES_PER_TURN === 0) await nextTurn();
    }
  }

  async #addKey(key: string, hasDirectories: boolean): Promise<void> {
    const file = this.#tables.omShareTable.get(`keyTable${key}`)?.file;
    if (file && !isDirectoryMark(key, file)) this.#addFile(file);
    else if (hasDirectories) await this.#addPrefix(key.endsWith('/') ? key : `${key}/`);
  }

  /** A legacy directory may be only implied by longer keys, so it has no id and no summary. False if there is no such key. */
  async #addPrefix(directory: string): Promise<boolean> {
    const prefix = `keyTable${directory}`;
    let previous = '';
    for await (const [key, { file }] of this.#tables.omShareTable.entries({ prefix })) {
      // The keys of a directory are next to each other, so it is new if the key before was not in it.
      for (let slash = prefix.length - 1; slash >= 0; slash = key.indexOf('/', slash + 1)) {
        if (!previous.startsWith(key.slice(0, slash + 1))) this.#total.directories++;
      }
      if (file && !isDirectoryMark(key, file)) this.#addFile(file);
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
