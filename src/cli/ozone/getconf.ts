import * as ozone from '../../ozone/index.js';
import { isSettingKey, KEYS } from '../../ozone/settings/keys.js';
import { locate, sharedSizesFor } from '../../ozone/settings/open-options.js';
import { quoted } from '../../util/check.js';
import { invalidArgument, ShaleError } from '../../util/errors.js';
import type { Action } from './common/command.js';
import { printJson } from './values/json-text.js';
import { MASK, SHOW_SECRETS } from './values/secrets.js';

const DEFINITIONS = [
  ozone.omDatabase,
  ozone.scmDatabase,
  ozone.reconDatabase,
  ozone.reconScmDatabase,
  ozone.datanodeDatabase,
  ozone.datanodeV2Database,
  ozone.witnessedContainerDatabase,
];

export const getconf: Action = {
  summary: 'Prints the settings, where each came from, and the options that they give each database.',
  operands: '[KEY...] | confKey KEY',
  flags: [
    { names: ['-confKey'], value: 'KEY', help: 'prints the bare value of one key, as confKey does' },
    SHOW_SECRETS,
  ],
  details: `Examples:
  shale ozone -D hdds.db.profile=SSD getconf | jq '.databases["om.db"]'
  shale ozone getconf hdds.db.profile ozone.om.db.dirs
  shale ozone getconf confKey ozone.metadata.dirs`,

  async run({ flags, operands, settings, terminal: { out } }) {
    const valueAt = (key: string): string => {
      const text = settings.text(key);
      if (text === undefined) throw new ShaleError('NOT_FOUND', `${quoted(key)} is not set, and has no default here`);
      return settings.isSecret(key) && !flags.isOn('--show-secrets') ? MASK : text;
    };
    const words = [...flags.all('-confKey').flatMap((key) => ['confKey', key]), ...operands];
    if (words[0] === 'confKey') {
      if (words.length !== 2) throw invalidArgument('confKey takes one key');
      return void out.line(valueAt(words[1] as string));
    }
    const described = (words.length > 0 ? words : settings.keys()).map((key) => {
      const note = isSettingKey(key) ? KEYS[key].note : 'Not used here.';
      return [key, { value: valueAt(key), source: settings.source(key), note }];
    });
    const databases = DEFINITIONS.map((it) => [
      it.name,
      {
        directory: locate(settings, it.name),
        options: ozone.openOptionsFor(it, settings),
        memoryBudget: sharedSizesFor(it, settings),
      },
    ]);
    return printJson(out, {
      settings: Object.fromEntries(described),
      databases: words.length > 0 ? undefined : Object.fromEntries(databases),
    });
  },
};
