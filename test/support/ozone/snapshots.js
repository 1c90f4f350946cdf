// A namespace with one bucket, and blocks whose fate is recorded.
import { onTestFinished } from 'vitest';
import { loadSettings, openNamespace } from '#dist/ozone/index.js';
import { temporaryDirectory } from '../directories.js';

export const LAYOUTS = ['FILE_SYSTEM_OPTIMIZED', 'OBJECT_STORE', 'LEGACY'];
export const AT = { volume: 'vol', bucket: 'bucket' };

export class Ledger {
  /** The local ids of the blocks that were allocated and not released. */
  held = new Set();
  #next = 1n;

  allocate(count) {
    const ids = Array.from({ length: count }, () => ({ containerID: 1n, localID: this.#next++ }));
    for (const { localID } of ids) this.held.add(localID);
    return ids;
  }

  release(ids) {
    for (const { localID } of ids) this.held.delete(localID);
  }
}

export const blocksOf = ({ keyLocationList }) =>
  keyLocationList.flatMap(({ keyLocations }) => keyLocations.map(({ blockID }) => blockID.containerBlockID.localID));

/** `call('createKey', { key })` sends a request about the bucket. */
export async function openSite({ directory = temporaryDirectory(), blocks = new Ledger(), settings, ...more } = {}) {
  const loaded = await loadSettings({ environment: {}, overrides: settings });
  const ns = await openNamespace(directory, { settings: loaded, blocks, services: false, ...more });
  onTestFinished(() => ns.close());
  const client = ns.client();
  const call = (method, args) => client[method]({ ...AT, ...args });
  const put = async (key, args) => {
    const { clientId, keyInfo } = await call('createKey', { key, ...args });
    await call('commitKey', { key, clientId, size: 10, ...(args?.bucket && { bucket: args.bucket }) });
    return blocksOf(keyInfo).at(-1);
  };
  const list = async (prefix = '') => {
    const keys = [];
    for (let page = { isTruncated: true }; page.isTruncated; keys.push(...page.keys)) {
      page = await call('listKeys', { prefix, startAfter: keys.at(-1)?.keyName, limit: 7 });
    }
    return keys;
  };
  const snapshot = (name) => call('createSnapshot', { name });
  const diff = async (from, to) => {
    const entries = [];
    let token;
    do {
      const page = await call('snapshotDiff', { from, to, token, limit: 3 });
      entries.push(...page.entries);
      token = page.nextToken;
    } while (token);
    return entries.map((entry) => Object.values(entry).join(' '));
  };
  return { ns, client, directory, blocks, call, put, list, snapshot, diff };
}

export async function openBucket(layout = LAYOUTS[0], options = {}) {
  const site = await openSite(options);
  await site.client.createVolume({ volume: AT.volume });
  await site.call('createBucket', { layout });
  return site;
}
