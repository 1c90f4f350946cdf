import { BinaryReader } from '@bufbuild/protobuf/wire';
import { checkArray, checkBytes, checkInteger, checkProperties, invalid } from '../util/checks.js';
import { Layout, MAX_FIELD_NUMBER } from './layout.js';
import type { UnknownField } from './schema.js';

type ReadData = (where: string, data: unknown) => Buffer;

/**
 * Checks the `$unknown` list of a value. Each item must be exactly one field that would be decoded as unknown again;
 * otherwise it could smuggle in a value for a known field, past that field's check.
 */
export function checkUnknownFields(
  layout: Layout,
  owner: string,
  given: unknown,
  readData: ReadData = checkBytes,
): UnknownField[] {
  return Array.from(checkArray(`${owner}.$unknown`, given), (item, index) => {
    const where = `${owner}.$unknown[${index}]`;
    const parts = checkProperties(where, item, ['number', 'wireType', 'data', 'after']);
    const field: UnknownField = {
      number: checkInteger(`${where}.number`, parts.number, 1, MAX_FIELD_NUMBER),
      wireType: checkInteger(`${where}.wireType`, parts.wireType, 0, 5),
      data: readData(`${where}.data`, parts.data),
    };
    if (parts.after !== undefined) field.after = checkInteger(`${where}.after`, parts.after, 0, MAX_FIELD_NUMBER);
    const slot = layout.byNumber.get(field.number);
    if (slot && Layout.accepts(slot, field.wireType)) throw invalid(`${where} is the known field ${slot.name}`);
    if (!isWhole(field)) throw invalid(`${where}.data is not one value of wire type ${field.wireType}`);
    return field;
  });
}

function isWhole({ number, wireType, data }: UnknownField): boolean {
  try {
    return new BinaryReader(data).skip(wireType, number).length === data.length;
  } catch {
    return false;
  }
}
