import { ShaleError } from '../../index.js';
import type { TotalsSource } from '../ofs/summary.js';
import { retryWhileLocked } from '../services/lock-wait.js';
import { logToStandardError } from '../services/logging.js';
import type { ComponentOptions } from '../services/open-component.js';
import { openConfigured } from '../services/open-configured.js';
import type { Settings } from '../settings/settings.js';
import { checkDirectoryOwned } from '../util/files.js';
import { openRecon, type Recon } from './recon.js';
import type { OmDatabase } from './sources.js';

interface Options extends ComponentOptions {
  readonly settings: Settings;
  readonly readOnly: boolean;
  readonly lockTimeout: number;
}

/**
 * Returns a source of totals that opens Recon on first use. Recon holds only derived data, so if it cannot be opened,
 * the source returns undefined and the caller computes the totals by listing.
 */
export function reconOnDemand(om: OmDatabase, directory: string, given: Options) {
  const { settings, logger = logToStandardError, readOnly, lockTimeout } = given;
  let follower: OmDatabase | undefined;
  let recon: Promise<Recon> | undefined;
  let isClosed = false;
  const open = async (): Promise<Recon> => {
    // Recon makes a read-only handle catch up, but the namespace's handle must not move. So Recon gets its own.
    if (readOnly)
      follower = await openConfigured(om.definition, settings, { directory: om.path, options: { readOnly } });
    else checkDirectoryOwned(om);
    return retryWhileLocked(lockTimeout, () => openRecon(follower ?? om, directory, { settings, logger }));
  };
  const totals: TotalsSource = async (path) => {
    if (isClosed) throw new ShaleError('CLOSED', `${om.path} is closed`);
    const isFirst = !recon;
    recon ??= open();
    const opened = await recon.catch((error) => {
      if (!(error instanceof ShaleError)) throw error;
      if (isFirst) logger('WARN', `adding up by listing, since Recon cannot be opened: ${error.message}`);
    });
    return opened?.summary(path);
  };
  const close = async (): Promise<void> => {
    isClosed = true;
    try {
      await (await recon?.catch(() => undefined))?.close();
    } finally {
      await follower?.close();
    }
  };
  return { totals, close };
}
