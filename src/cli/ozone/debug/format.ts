import { messages, type TableDefinition, type ValueCodec } from '../../../ozone/index.js';
import type { Flag, Flags } from '../common/command.js';
import { javaView } from '../values/java-view.js';
import { losslessView, type View } from '../values/view.js';

export const FORMAT: Flag = {
  names: ['--format'],
  value: 'json|proto-json',
  help: "Ozone's field names (the default), or the lossless form that repair takes",
};

export function formatOf(flags: Flags): (codec: Pick<ValueCodec<unknown>, 'name' | 'fields'>) => View {
  return flags.choice('--format', ['json', 'proto-json']) === 'proto-json' ? losslessView : javaView;
}

/**
 * Returns the type of a table's values. In a datanode's schema one, `default` holds several types, of which only blocks
 * have fields.
 */
export function usualType(table: TableDefinition): Pick<ValueCodec<unknown>, 'name' | 'fields'> {
  return table.name === 'default' ? messages.BlockData : table.valueCodec();
}
