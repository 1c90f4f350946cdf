import { invalidArgument, ShaleError } from '../../errors.js';
import { type Ozone, openOzone } from '../../ozone/index.js';
import type { Invocation } from './command.js';

const QUIET_WAIT_MS = 1000;
const LONG_WAIT_MS = 60_000;

const hasCode = (error: unknown, code: string) => error instanceof ShaleError && error.code === code;

/**
 * Runs one command on the whole stack, as the user that `HADOOP_USER_NAME` names, if it is set. One that only reads
 * takes no lock. Another waits its turn.
 */
export async function withOzone<Result>(
  { settings, terminal }: Invocation,
  { onlyReads }: { readonly onlyReads?: boolean | undefined },
  body: (ozone: Ozone) => Promise<Result>,
): Promise<Result> {
  const [directory] = settings.get('ozone.metadata.dirs');
  if (directory === undefined) throw invalidArgument('--metadata-dir is required, unless ozone.metadata.dirs is set');
  const options = { settings, user: process.env.HADOOP_USER_NAME || undefined };
  const forWriting = () =>
    openOzone(undefined, { ...options, lockTimeout: QUIET_WAIT_MS }).catch((error) => {
      if (!hasCode(error, 'LOCKED')) throw error;
      terminal.warn(`Waiting up to a minute for another process to finish with ${directory}`);
      return openOzone(undefined, { ...options, lockTimeout: LONG_WAIT_MS });
    });
  const forReading = () =>
    openOzone(undefined, { ...options, readOnly: true }).catch((error) => {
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
