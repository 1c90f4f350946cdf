// The general protobuf encoder and decoder, built on the library's wire reader and writer.
//
// A decoded row must encode to the same bytes again. The library's own message layer does not do that: it moves unknown
// fields and unknown enum numbers to the end, and it reads a field whatever its wire type.

import { BinaryReader, BinaryWriter } from '@bufbuild/protobuf/wire';
import { checkArray, invalid, reasonOf } from '../util/checks.js';
import { Layout, MAX_FIELD_NUMBER, type Slot } from './layout.js';
import { endOfDelimited } from './scalars.js';
import type { UnknownField } from './schema.js';
import { checkUnknownFields } from './unknown-fields.js';

type Value = Record<string, unknown> & { $unknown?: UnknownField[] };

export function fromBinary(layout: Layout, bytes: Buffer): unknown {
  try {
    return readMessage(layout, new BinaryReader(bytes), bytes, bytes.length, undefined);
  } catch (error) {
    throw invalid(`the bytes are not a ${layout.name}: ${reasonOf(error)}`, error);
  }
}

/**
 * Reads one message up to `end`. Protobuf merges a message that occurs twice in one field, so the fields are added to
 * `earlier` if there is one.
 */
function readMessage(layout: Layout, reader: BinaryReader, source: Buffer, end: number, earlier: unknown): Value {
  const value = (earlier ?? {}) as Value;
  if (!earlier) for (const { name } of layout.lists) value[name] = [];
  let after = 0;
  while (reader.pos < end) {
    const [number, wireType] = reader.tag();
    const slot = layout.byNumber.get(number);
    if (slot && Layout.accepts(slot, wireType)) {
      readField(slot, wireType, reader, source, value);
      after = number;
    } else {
      value.$unknown ??= [];
      value.$unknown.push({ number, wireType, data: reader.skip(wireType, number) as Buffer, after });
    }
  }
  if (reader.pos > end) throw invalid(`a field runs past the end of ${layout.name}`);
  layout.checkRequired(layout.name, value);
  return value;
}

function readField(slot: Slot, wireType: number, reader: BinaryReader, source: Buffer, value: Value): void {
  if (slot.label !== 'repeated') {
    value[slot.name] = readItem(slot, reader, source, value[slot.name]);
    return;
  }
  const list = value[slot.name] as unknown[];
  if (wireType === slot.wireType) {
    list.push(readItem(slot, reader, source, undefined));
    return;
  }
  const end = endOfDelimited(reader);
  while (reader.pos < end) list.push(readItem(slot, reader, source, undefined));
  if (reader.pos > end) throw invalid(`a number runs past the end of ${slot.fullName}`);
}

function readItem(slot: Slot, reader: BinaryReader, source: Buffer, earlier: unknown): unknown {
  if (slot.scalar) return slot.scalar.read(reader, source);
  return readMessage(slot.nested, reader, source, endOfDelimited(reader), earlier);
}

/**
 * A writer kept for reuse, since growing a new writer's buffer costs more than encoding most messages. A writer that
 * threw or grew large is not kept.
 */
let spareWriter: BinaryWriter | undefined;
const MAX_SPARE_SIZE = 64 * 1024;

export function toBinary(layout: Layout, value: unknown): Uint8Array {
  const writer = spareWriter ?? new BinaryWriter();
  spareWriter = undefined;
  writeMessage(layout, writer, value);
  const bytes = writer.finish();
  if (bytes.length <= MAX_SPARE_SIZE) spareWriter = writer;
  return bytes;
}

/** Writes known fields in the order of their numbers, as Ozone does, and unknown fields where they were read. */
function writeMessage(layout: Layout, writer: BinaryWriter, given: unknown): void {
  const value = layout.check(layout.name, given);
  const unknown = value.$unknown === undefined ? undefined : checkUnknownFields(layout, layout.name, value.$unknown);
  let written = 0;
  for (const slot of layout.slots) {
    const content = value[slot.name];
    if (content === undefined) continue;
    if (unknown) written = writeUnknown(writer, unknown, written, slot.number);
    if (slot.label !== 'repeated') writeItem(slot, writer, content);
    else for (const item of checkArray(slot.fullName, content)) writeItem(slot, writer, item);
  }
  if (unknown) writeUnknown(writer, unknown, written, Number.POSITIVE_INFINITY);
}

function writeItem(slot: Slot, writer: BinaryWriter, item: unknown): void {
  writer.tag(slot.number, slot.wireType);
  if (slot.scalar) {
    slot.scalar.write(writer, slot.scalar.check(slot.fullName, item));
  } else {
    writeMessage(slot.nested, writer.fork(), item);
    writer.join();
  }
}

/**
 * Writes the unknown fields from index `start` on that belong before the known field numbered `next`. Returns the index
 * of the first field that it did not write.
 */
function writeUnknown(writer: BinaryWriter, fields: readonly UnknownField[], start: number, next: number): number {
  let index = start;
  for (let field = fields[index]; field && (field.after ?? MAX_FIELD_NUMBER) < next; field = fields[++index]) {
    writer.tag(field.number, field.wireType).raw(field.data);
  }
  return index;
}
