import type { ArgumentsOf, NamespaceClient } from '../../../ozone/index.js';
import { invalidArgument } from '../../../util/errors.js';
import type { Action, Flags } from '../common/command.js';
import { action, type Declaration } from './action.js';
import { OWNER, QUOTAS, quotasOf } from './flags.js';

type Properties = Omit<ArgumentsOf<'SetVolumeProperty'>, 'volume'>;

/** Returns the commands that change the owner and the quotas of a volume or a bucket. */
export function propertyCommands<Target>(
  operands: string,
  targetOf: (address: string | undefined) => Target,
  set: (client: NamespaceClient, args: Target & Properties) => Promise<unknown>,
): Record<string, Action> {
  const change = (summary: string, flags: NonNullable<Declaration['flags']>, read: (flags: Flags) => Properties) =>
    action({
      summary,
      operands,
      flags,
      prepare(invocation) {
        const properties = read(invocation.flags);
        if (Object.values(properties).every((value) => value === undefined)) {
          throw invalidArgument(`give ${flags.map(({ names }) => names[0]).join(' or ')}`);
        }
        const args = { ...targetOf(invocation.operands[0]), ...properties };
        return ({ client }) => set(client, args);
      },
    });
  const switches = QUOTAS.map(({ names }) => ({ names, help: 'clears this quota' }));
  return {
    update: change('Changes the owner.', [OWNER], (flags) => ({ owner: flags.text('--user') })),
    setquota: change('Sets quotas.', QUOTAS, quotasOf),
    clrquota: change('Clears quotas.', switches, (flags) => ({
      quotaInBytes: flags.isOn('--space-quota') ? -1 : undefined,
      quotaInNamespace: flags.isOn('--namespace-quota') ? -1 : undefined,
    })),
  };
}
