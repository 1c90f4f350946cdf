import path from 'node:path';
import type { OpenOptions } from '../../index.js';
import type { DatabaseDefinition, DefinedDatabase } from '../definitions/database-definition.js';
import { DIRECTORY_KEYS } from '../settings/open-options.js';
import { loadSettings, Settings } from '../settings/settings.js';
import { mustBe } from '../util/checks.js';
import { checkDirectory } from '../util/files.js';
import type { Logger } from './logging.js';
import { openConfigured } from './open-configured.js';

export interface PartOptions {
  /** The default is Ozone's defaults, whatever the environment says. */
  readonly settings?: Settings | undefined;
  readonly logger?: Logger | undefined;
}

/** Opens one of the databases that nobody follows, in `parent` unless its own key of the settings puts it elsewhere. */
export async function openPart<Definition extends DatabaseDefinition<object>>(
  definition: Definition,
  parent: string,
  given: PartOptions,
  options: OpenOptions = {},
): Promise<DefinedDatabase<Definition>> {
  const { logger, settings = await loadSettings({ environment: {} }) } = given;
  if (!(settings instanceof Settings)) throw mustBe('the settings', 'from loadSettings', settings);
  const key = DIRECTORY_KEYS.get(definition.name);
  const directory = path.join((key && settings.get(key)[0]) ?? checkDirectory(parent), definition.name);
  return openConfigured(definition, settings, { directory, logger, options: { walTtlSeconds: 0, ...options } });
}
