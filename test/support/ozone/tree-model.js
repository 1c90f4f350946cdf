// What a bucket should do, as a plain map from paths to sizes. A directory's path ends with a slash.

const parentsOf = (path) => Array.from(path.matchAll(/\//g), ({ index }) => path.slice(0, index + 1));
const parentOf = (path) => parentsOf(path).at(-1) ?? '';
const nameOf = (path) => path.slice(parentOf(path).length);

/** Each request returns its result code. `handle` stands for an open key, a part or an upload. */
export class TreeModel {
  /** A file's size, or for a directory an object that is its identity. */
  entries = new Map();
  #open = new Map();
  #uploads = new Map();
  #isTree;

  constructor(layout, listing = []) {
    this.#isTree = layout === 'FILE_SYSTEM_OPTIMIZED';
    for (const [path, size] of listing) this.entries.set(path, path.endsWith('/') ? {} : size);
  }

  /** Paths and sizes, in the order of listKeys. */
  listing() {
    const order = (path) => (this.#isTree ? path.replaceAll('/', '\0') : path);
    const rows = Array.from(this.entries, ([path, value]) => [path, path.endsWith('/') ? 0 : value]);
    return rows.sort(([a], [b]) => Buffer.compare(Buffer.from(order(a)), Buffer.from(order(b))));
  }

  createDirectory({ key }) {
    return this.#makeParents(`${key}/`) ? 'OK' : 'FILE_ALREADY_EXISTS';
  }

  createKey({ key, uploadId }, handle, upload) {
    if (this.#isBlocked(key)) return 'NOT_A_FILE';
    if (uploadId && !this.#uploads.has(upload)) return 'NO_SUCH_MULTIPART_UPLOAD_ERROR';
    this.#makeParents(key);
    this.#open.set(handle, this.entries.get(parentOf(key)));
    return 'OK';
  }

  allocateBlock({ key }, handle) {
    if (this.#isTree && parentOf(key) !== '' && !this.entries.has(parentOf(key))) return 'DIRECTORY_NOT_FOUND';
    return this.#open.has(handle) && this.#open.get(handle) === this.entries.get(parentOf(key))
      ? 'OK'
      : 'KEY_NOT_FOUND';
  }

  abortKey(args, handle) {
    const result = this.allocateBlock(args, handle);
    if (result === 'OK') this.#open.delete(handle);
    return result;
  }

  commitKey(args, handle) {
    const result = this.allocateBlock(args, handle);
    if (result !== 'OK') return result;
    if (this.#isBlocked(args.key)) return 'NOT_A_FILE';
    this.#open.delete(handle);
    this.entries.set(args.key, args.size);
    return 'OK';
  }

  initiateMultiPartUpload({ key }, handle) {
    if (this.#isBlocked(key)) return 'NOT_A_FILE';
    this.#makeParents(key);
    this.#uploads.set(handle, new Map());
    return 'OK';
  }

  commitMultiPartUpload(args, handle, upload) {
    if (!this.#uploads.has(upload)) return 'NO_SUCH_MULTIPART_UPLOAD_ERROR';
    const result = this.abortKey(args, handle);
    if (result === 'OK') this.#uploads.get(upload).set(args.partNumber, args.size);
    return result;
  }

  completeMultiPartUpload({ key, parts }, handle) {
    const stored = this.#uploads.get(handle);
    if (!stored) return 'NO_SUCH_MULTIPART_UPLOAD_ERROR';
    if (!parts.every(({ partNumber }) => stored.has(partNumber))) return 'INVALID_PART';
    if (this.#isBlocked(key)) return 'NOT_A_FILE';
    this.#makeParents(key);
    this.#uploads.delete(handle);
    this.entries.set(
      key,
      parts.reduce((sum, { partNumber }) => sum + stored.get(partNumber), 0),
    );
    return 'OK';
  }

  abortMultiPartUpload(_, handle) {
    return this.#uploads.delete(handle) ? 'OK' : 'NO_SUCH_MULTIPART_UPLOAD_ERROR';
  }

  deleteKey({ key, recursive }) {
    if (this.entries.delete(key)) return 'OK';
    const doomed = this.#treeAt(key);
    if (doomed.length === 0) return 'KEY_NOT_FOUND';
    if (doomed.length > 1 && !recursive) return 'DIRECTORY_NOT_EMPTY';
    for (const path of doomed) this.entries.delete(path);
    return 'OK';
  }

  renameKey({ key, toKey }) {
    if (!this.#isTree && this.entries.has(toKey)) return 'KEY_ALREADY_EXISTS';
    const isFile = this.entries.has(key);
    const moved = isFile ? [key] : this.#treeAt(key);
    if (moved.length === 0) return 'KEY_NOT_FOUND';
    if (!isFile && toKey.startsWith(`${key}/`)) return 'KEY_RENAME_ERROR';
    if (toKey === key) return isFile ? 'OK' : 'KEY_ALREADY_EXISTS';
    const to = this.entries.has(`${toKey}/`) ? `${toKey}/${nameOf(key)}` : toKey;
    if (this.entries.has(to) || this.entries.has(`${to}/`)) return 'KEY_ALREADY_EXISTS';
    if (this.#isTree && parentOf(to) !== '' && !this.entries.has(parentOf(to))) return 'KEY_RENAME_ERROR';
    for (const path of moved) {
      this.entries.set(to + path.slice(key.length), this.entries.get(path));
      this.entries.delete(path);
    }
    return 'OK';
  }

  #treeAt(key) {
    return this.#isTree ? [...this.entries.keys()].filter((path) => path.startsWith(`${key}/`)) : [];
  }

  #isUnderFile(path) {
    return parentsOf(path).some((parent) => this.entries.has(parent.slice(0, -1)));
  }

  #isBlocked(key) {
    return this.#isTree && (this.#isUnderFile(key) || this.entries.has(`${key}/`));
  }

  #makeParents(path) {
    if (!this.#isTree || this.#isUnderFile(path)) return false;
    for (const parent of parentsOf(path)) if (!this.entries.has(parent)) this.entries.set(parent, {});
    return true;
  }
}
