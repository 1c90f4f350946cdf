import path from 'node:path';
import type { OpenOptions } from '../../index.js';
import type { DatabaseDefinition, DefinedDatabase } from '../definitions/database-definition.js';
import { DIRECTORY_KEYS } from '../settings/open-options.js';
import { loadSettings, Settings } from '../settings/settings.js';
import { mustBe } from '../util/checks.js';
import { checkDirectory } from '../util/files.js';
import type { Logger } from './logging.js';
import { openConfigured } from './open-configured.js';

/** The options that the block store and Recon have in common. */
export interface ComponentOptions {
  /** Ozone's settings, from `loadSettings`. By default, Ozone's defaults apply and the environment is ignored. */
  readonly settings?: Settings | undefined;
  /** The function that receives log messages. By default they are written to standard error. */
  readonly logger?: Logger | undefined;
}

/**
 * Opens a database of the block store or of Recon. It lies in `parent`, unless its own directory setting says
 * otherwise. Nothing follows these databases' WALs, so old WALs are not kept.
 */
export async function openComponent<Definition extends DatabaseDefinition<object>>(
  definition: Definition,
  parent: string,
  given: ComponentOptions,
  options: OpenOptions = {},
): Promise<DefinedDatabase<Definition>> {
  const { logger, settings = await loadSettings({ environment: {} }) } = given;
  if (!(settings instanceof Settings)) throw mustBe('the settings', 'from loadSettings', settings);
  const key = DIRECTORY_KEYS.get(definition.name);
  const directory = path.join((key && settings.get(key)[0]) ?? checkDirectory(parent), definition.name);
  return openConfigured(definition, settings, { directory, logger, options: { walTtlSeconds: 0, ...options } });
}
