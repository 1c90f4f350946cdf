import { type Ozone, openOzone, type Settings } from '../../../ozone/index.js';
import { hasCode } from '../../../ozone/services/lock-wait.js';
import { invalidArgument } from '../../../util/errors.js';
import type { Invocation } from './command.js';

const QUIET_WAIT_MS = 1000;
const LONG_WAIT_MS = 60_000;

/** What a command needs from `withOzone`. */
export interface Needs {
  /** True if the command changes nothing, so that it can run beside a writer. */
  readonly onlyReads?: boolean | undefined;
  readonly usesRecon?: boolean | undefined;
}

export const commandUser = (): string | undefined => process.env.HADOOP_USER_NAME || undefined;

export function metadataDirectory(settings: Settings): string {
  const [directory] = settings.get('ozone.metadata.dirs');
  if (directory === undefined) throw invalidArgument('--metadata-dir is required, unless ozone.metadata.dirs is set');
  return directory;
}

/**
 * Opens the namespace, the block store and Recon as a command needs them, runs `body`, and closes them. A command that
 * only reads takes no lock. Any other waits up to a minute for the lock.
 */
export async function withOzone<Result>(
  { settings, terminal }: Invocation,
  { onlyReads, usesRecon = false }: Needs,
  body: (ozone: Ozone) => Promise<Result>,
): Promise<Result> {
  const directory = metadataDirectory(settings);
  const logger = (level: string, message: string) => terminal.warn(`${level} ${message}`);
  const options = { settings, logger, user: commandUser(), recon: usesRecon, lockTimeout: LONG_WAIT_MS };
  const forWriting = () =>
    openOzone(undefined, { ...options, lockTimeout: QUIET_WAIT_MS }).catch((error) => {
      if (!hasCode(error, 'LOCKED')) throw error;
      terminal.warn(`Waiting up to a minute for another process to finish with ${directory}`);
      return openOzone(undefined, options);
    });
  const forReading = () =>
    openOzone(undefined, { ...options, readOnly: true }).catch((error) => {
      // There is no om.db yet, and only an open for writing creates one.
      if (!hasCode(error, 'NOT_FOUND')) throw error;
      return forWriting();
    });
  const ozone = await (onlyReads ? forReading() : forWriting());
  let result: Result;
  try {
    result = await body(ozone);
  } catch (error) {
    await ozone.close().catch(() => {});
    throw error;
  }
  await ozone.close();
  return result;
}
