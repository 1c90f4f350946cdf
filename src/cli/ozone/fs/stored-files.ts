// Ozone's files, as the source or the destination of a copy.

import { OzoneError, type PathStatus } from '../../../ozone/index.js';
import { invalidArgument } from '../../../util/errors.js';
import { type CopySource, type CopyTarget, checkFree, type Kind } from './copier.js';
import { childOf, pathError, type Shell } from './shell.js';

export function storedSource(shell: Shell, status: PathStatus): CopySource {
  return {
    ...status,
    async *children() {
      const children = shell.fs.list(status.path, { onSkipped: (error) => shell.fail(error) });
      for await (const child of children) yield storedSource(shell, child);
    },
    contents: () => shell.fs.read(status.path),
  };
}

export class StoredTarget implements CopyTarget {
  readonly path: string;
  readonly #shell: Shell;

  constructor(shell: Shell, path: string) {
    this.#shell = shell;
    this.path = path;
  }

  async kind(): Promise<Kind> {
    const status = await this.#shell.fs.find(this.path);
    return status && (status.isDirectory ? 'directory' : 'file');
  }

  checkParent(): Promise<void> {
    return this.#shell.checkParent(this.path);
  }

  child(name: string): CopyTarget {
    return new StoredTarget(this.#shell, childOf(this.path, name));
  }

  async makeDirectory(): Promise<void> {
    if ((await this.kind()) === 'file') throw pathError(this.path, 'Is not a directory');
    await this.#shell.fs.mkdirs(this.path);
  }

  async write(contents: AsyncIterable<Uint8Array>, overwrite: boolean): Promise<void> {
    await checkFree(this, overwrite);
    await this.#shell.fs.write(this.path, contents, { overwrite }).catch((error) => {
      // One cause, such as a quota, may refuse many files, so the message names this file.
      throw error instanceof OzoneError && error.code !== 'NOT_A_FILE' ? pathError(this.path, error.message) : error;
    });
  }

  setTime(time: number): Promise<void> {
    return this.#shell.fs.setTime(this.path, time);
  }
}

/**
 * Throws if a copy would go into its own source, and so never end. Links between buckets are followed, since they give
 * a directory a second name.
 */
export async function checkApart({ fs }: Shell, source: CopySource, target: CopyTarget): Promise<void> {
  const [from, to] = [await fs.realPath(source.path), await fs.realPath(target.path)];
  if (!childOf(to, '').startsWith(childOf(from, ''))) return;
  const reason = from === to ? 'are identical' : 'is a subdirectory of itself';
  throw invalidArgument(`\`${source.path}' to \`${target.path}': ${reason}`);
}
