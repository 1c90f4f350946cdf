import { BlobFiles } from '../blob/blob-files.js';
import { Arena } from '../kernels/arena.js';
import type { DirectoryGuard } from '../manifest/directory-guard.js';
import type { FileNumbers } from '../manifest/file-numbers.js';
import type { Version } from '../manifest/version.js';
import type { DatabaseSettings } from '../options/settings.js';
import type { ValueRules } from '../options/value-rules.js';
import type { FamilyDescriptor } from '../sst/properties.js';
import { SstCache } from '../sst/sst-cache.js';
import { ShaleError } from '../util/errors.js';
import { Meter } from '../util/meter.js';
import type { Environment } from './environment.js';
import { Events } from './events.js';
import { Family } from './family.js';
import type { ReadView } from './read-view.js';
import { Snapshots } from './snapshots.js';

/** The state of an open database that its read path and its write path share. */
export class Store {
  /** A writer's file system is its tenure's. */
  readonly environment: Environment;
  /** Undefined for a read-only handle. */
  readonly directoryGuard: DirectoryGuard | undefined;
  readonly settings: DatabaseSettings;
  /** Follows the steward's, as its news arrives. */
  version: Version;
  readonly numbers: FileNumbers;
  readonly arena = new Arena();
  readonly ssts: SstCache;
  readonly blobs: BlobFiles;
  readonly families = new Map<number, Family>();
  readonly snapshots = new Snapshots();
  readonly events: Events;
  /** Undefined if `statistics` is off. */
  readonly meter: Meter | undefined;
  /** Called when the last sequence may have risen, and when the database starts to close. */
  readonly watchers = new Set<() => void>();
  /** Where logs were given up: those below the number hold no true write after the sequence. */
  readonly walEnds: { readonly below: number; readonly lastSequence: number }[] = [];
  /** Of the last write that readers see. */
  lastSequence: number;
  /** While it is closing, only work that was already accepted goes on. Once it is closed, the arena is someone else's. */
  state: 'open' | 'closing' | 'closed' = 'open';
  /** Why writes have stopped. */
  failure: ShaleError | undefined;
  /** Called for a table that has left the catalog, when its last reader is done. */
  onSstUnused: (number: number) => void = () => undefined;

  constructor(
    environment: Environment,
    settings: DatabaseSettings,
    version: Version,
    numbers: FileNumbers,
    directoryGuard?: DirectoryGuard,
  ) {
    this.environment = environment;
    this.directoryGuard = directoryGuard;
    this.settings = settings;
    this.version = version;
    this.numbers = numbers;
    this.lastSequence = version.lastSequence;
    const { directory, maxOpenFiles, statistics } = settings;
    this.events = new Events(directory);
    this.meter = statistics === 'off' ? undefined : new Meter(statistics === 'timers');
    const onUnused = (number: number): void => this.onSstUnused(number);
    this.ssts = new SstCache(environment.fs, this.arena, { directory, maxOpenFiles, withFilters: true, onUnused });
    this.blobs = new BlobFiles(this.ssts.files, this.arena, directory, maxOpenFiles);
    this.arena.kernels.cacheSetCapacity(settings.blockCacheSize);
  }

  /** The family must be in the catalog. */
  addFamily(description: FamilyDescriptor, rules: ValueRules): Family {
    const levels = this.version.families.get(description.id)?.levels ?? [[]];
    const family = new Family(this.arena, this.ssts, description, rules, levels);
    this.families.set(family.id, family);
    return family;
  }

  removeFamily(family: Family): void {
    this.families.delete(family.id);
    family.dispose();
  }

  familyNamed(name: string): Family | undefined {
    for (const family of this.families.values()) if (family.name === name) return family;
    return undefined;
  }

  /** What a reader at a live snapshot, or at the last sequence, consults. */
  viewAt(family: Family, sequence: number): ReadView {
    return sequence === this.lastSequence ? family.view : (this.snapshots.pinnedView(sequence, family) ?? family.view);
  }

  wakeWatchers(): void {
    if (this.watchers.size > 0) for (const wake of this.watchers) wake();
  }

  checkOpen(): void {
    if (this.state !== 'open') throw new ShaleError('CLOSED', `the database ${this.settings.directory} is closed`);
  }

  checkWritable(): void {
    this.checkOpen();
    if (this.settings.readOnly) throw new ShaleError('READ_ONLY', `${this.settings.directory} was opened read-only`);
    if (this.failure) throw this.refusal(this.failure);
  }

  refusal({ code, message, cause }: ShaleError): ShaleError {
    const until = this.directoryGuard?.isLost ? 'the database is reopened' : 'resume()';
    return new ShaleError(code, `writes have stopped until ${until}, because of this error: ${message}`, { cause });
  }

  /** `isMemoryShared` says that another thread may still read the arena, which must then never be used again. */
  release(isMemoryShared: boolean): void {
    this.state = 'closed';
    this.snapshots.forgetViews();
    this.ssts.closeFiles();
    this.blobs.close();
    if (!isMemoryShared) this.arena.release();
  }
}
