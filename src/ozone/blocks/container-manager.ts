import type { scmDatabase } from '../databases/scm.js';
import type { DefinedDatabase } from '../definitions/database-definition.js';
import type { ContainerInfoProto } from '../messages/hdds.js';
import type { Decoded } from '../protobuf/schema.js';
import { Semaphore } from '../services/semaphore.js';
import type { BlockId } from './block-store.js';

type Container = Decoded<typeof ContainerInfoProto>;

export interface Usage {
  readonly usedBytes: bigint;
  readonly numberOfKeys: bigint;
}

export interface Sizes {
  readonly block: bigint;
  readonly container: bigint;
}

/** The owner that is recorded in this store's containers. Containers with another owner are never written to. */
const OWNER = 'shaledb';
const IDS_PER_RESERVATION = 1000n;
/**
 * The most blocks in a container. It is one directory, which small blocks would otherwise fill with millions of files.
 */
const MAX_BLOCKS = 100_000n;

/**
 * Local ids start from a time in milliseconds shifted left by 16 bits. An id up to this bound is another allocator's.
 */
const BELOW_ALL_IDS = 1n << 56n;

const larger = (a: bigint, b: bigint): bigint => (a > b ? a : b);

/**
 * Plays the role of Ozone's Storage Container Manager: allocates block ids, and keeps one container open for them.
 *
 * An id is returned only after a synced row of `sequenceId` has reserved it, so no id is reused after a crash. A
 * container's usage in scm.db is only a copy of the datanode's counters. After a crash it may be stale until the
 * container next changes.
 */
export class ContainerManager {
  readonly #db: DefinedDatabase<typeof scmDatabase>;
  readonly #sizes: Sizes;
  readonly #mutex = new Semaphore(1);
  /** The local ids above `#lastGiven`, up to and including `#lastReserved`, are reserved and still unused. */
  #lastGiven: bigint;
  #lastReserved: bigint;
  #lastContainer: bigint;

  /** `lastStored` is the highest container id in container.db. New ids are above it, even if scm.db was lost. */
  constructor(db: DefinedDatabase<typeof scmDatabase>, sizes: Sizes, lastStored: bigint) {
    this.#db = db;
    this.#sizes = sizes;
    const { sequenceId, containers } = db.tables;
    const nextYear = BigInt(Date.UTC(new Date().getUTCFullYear() + 1, 0, 1));
    this.#lastReserved = this.#lastGiven = larger(sequenceId.get('localId') ?? nextYear << 16n, BELOW_ALL_IDS);
    const [lastKnown = 0n] = containers.keys({ reverse: true, limit: 1 });
    this.#lastContainer = [sequenceId.get('containerId') ?? 0n, lastKnown, lastStored].reduce(larger);
  }

  allocate(count: number): Promise<BlockId[]> {
    return this.#mutex.run(async () => {
      await this.#reserve(BigInt(count));
      const blocks: BlockId[] = [];
      while (blocks.length < count) {
        const container = await this.#withRoom();
        // Assume that these blocks will be full, as all but the last of a key's blocks are.
        let bytes = container.usedBytes;
        for (; blocks.length < count && bytes < this.#sizes.container; bytes += this.#sizes.block) {
          blocks.push({ containerID: container.containerID, localID: ++this.#lastGiven });
        }
        if (blocks.length < count) await this.#store(container, 'CLOSED');
      }
      return blocks;
    });
  }

  /** Returns whether this manager may have allocated the block. */
  covers({ containerID, localID }: BlockId): boolean {
    return localID > BELOW_ALL_IDS && localID <= this.#lastGiven && this.#container(containerID) !== undefined;
  }

  isOpen(containerID: bigint): boolean {
    return this.#container(containerID)?.state === 'OPEN';
  }

  /**
   * Records a container's usage or its deletion, and closes the container if it is full. Closing only ends allocation:
   * a block that was allocated earlier can still be written, even if its container has been deleted.
   */
  report(containerID: bigint, usage: Usage | 'deleted'): Promise<void> {
    return this.#mutex.run(async () => {
      const old = this.#container(containerID);
      if (!old) return;
      if (usage === 'deleted') return this.#store({ ...old, usedBytes: 0n, numberOfKeys: 0n }, 'DELETED');
      const container = { ...old, ...usage };
      return this.#store(container, this.#hasRoom(container) ? 'OPEN' : 'CLOSED');
    });
  }

  async close(): Promise<void> {
    await this.#mutex.run(() => this.#db.close());
  }

  async #reserve(count: bigint): Promise<void> {
    if (this.#lastGiven + count <= this.#lastReserved) return;
    const last = this.#lastGiven + larger(count, IDS_PER_RESERVATION);
    await this.#db.tables.sequenceId.put('localId', last, { sync: true });
    this.#lastReserved = last;
  }

  async #withRoom(): Promise<Container> {
    const last = this.#container(this.#lastContainer);
    if (last && this.#hasRoom(last)) return last;
    if (last?.state === 'OPEN') await this.#store(last, 'CLOSED');
    const containerID = ++this.#lastContainer;
    const container: Container = {
      containerID,
      state: 'OPEN',
      usedBytes: 0n,
      numberOfKeys: 0n,
      stateEnterTime: BigInt(Date.now()),
      owner: OWNER,
      replicationFactor: 'ONE',
      replicationType: 'STAND_ALONE',
    };
    const { containers, sequenceId } = this.#db.tables;
    const batch = containers.batch().put(containerID, container);
    await batch.in(sequenceId).put('containerId', containerID).commit({ sync: true });
    return container;
  }

  #hasRoom({ state, usedBytes, numberOfKeys }: Container): boolean {
    return state === 'OPEN' && usedBytes < this.#sizes.container && numberOfKeys < MAX_BLOCKS;
  }

  #container(containerID: bigint): Container | undefined {
    const container = this.#db.tables.containers.get(containerID);
    return container?.owner === OWNER ? container : undefined;
  }

  #store(container: Container, state: 'OPEN' | 'CLOSED' | 'DELETED'): Promise<void> {
    const entered = state === container.state ? {} : { state, stateEnterTime: BigInt(Date.now()) };
    return this.#db.tables.containers.put(container.containerID, { ...container, ...entered });
  }
}
