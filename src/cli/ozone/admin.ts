import { openNamespace } from '../../ozone/index.js';
import type { Group, Invocation } from './common/command.js';
import { commandUser, metadataDirectory } from './common/stack.js';
import { action, answer } from './sh/action.js';

/**
 * Finalizes the upgrade. It opens no block store and purges nothing, so it is safe on a namespace that Apache Ozone
 * wrote.
 */
async function finalize({ settings }: Invocation) {
  metadataDirectory(settings);
  await using namespace = await openNamespace(undefined, {
    settings,
    services: false,
    options: { createIfMissing: false },
  });
  await namespace.client({ user: commandUser() }).finalizeUpgrade();
  return namespace.upgradeStatus();
}

const om: Group = {
  summary: "The namespace's stored layout version.",
  commands: {
    finalizationstatus: action({
      summary: 'Prints the stored layout version, and the features that wait for finalization.',
      onlyReads: true,
      prepare: () => async (session) => session.ozone.namespace.upgradeStatus(),
    }),
    finalizeupgrade: {
      summary: 'Allows every feature, for good: older software can no longer open the namespace.',
      run: (invocation) => answer(invocation, () => finalize(invocation)),
    },
  },
};

export const admin: Group = { summary: 'Finalizes an upgrade.', commands: { om } };
