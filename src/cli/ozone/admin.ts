import type { Group } from './command.js';
import { action } from './sh/action.js';

const om: Group = {
  summary: "The namespace's stored layout version.",
  commands: {
    finalizationstatus: action({
      summary: 'Prints the stored layout version, and the features that wait for finalization.',
      onlyReads: true,
      prepare: () => async (session) => session.ozone.namespace.upgradeStatus(),
    }),
    finalizeupgrade: action({
      summary: 'Allows every feature, for good: older software can no longer open the namespace.',
      prepare: () => (session) => session.client.finalizeUpgrade().then(session.ozone.namespace.upgradeStatus),
    }),
  },
};

export const admin: Group = { summary: 'Finalizes an upgrade.', commands: { om } };
