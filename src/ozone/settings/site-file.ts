// Reads Hadoop's XML configuration files, such as ozone-site.xml:
//
//   <configuration>
//     <property> <name>key</name> <value>text</value> <final>true</final> </property>
//     ...
//   </configuration>
//
// A property's parts may also be attributes, and <final> is optional. A later property replaces an earlier one of the
// same name, unless the earlier one is final. A property with an empty value is ignored.

import type { XmlElement } from '@rgrove/parse-xml';
import { ShaleError } from '../../index.js';
import { invalid } from '../util/checks.js';
import { readTextFile } from './text-file.js';

/**
 * Returns the file's values by key. The parser reads no DTD, so any entity other than XML's five built-in ones is an
 * error. A file therefore cannot make it fetch anything or expand entities without bound.
 */
export async function readSiteFile(file: string): Promise<Map<string, string>> {
  const text = readTextFile(file).trim();
  const { parseXml } = await import('@rgrove/parse-xml');
  let root: XmlElement | null;
  try {
    root = parseXml(text).root;
  } catch (error) {
    // Keep only the first line of the parser's message. The rest quotes the file, which may hold passwords.
    const reason = error instanceof RangeError ? 'it is nested too deeply' : (error as Error).message.split('\n')[0];
    throw invalid(`${file} is not well-formed XML: ${reason}`);
  }
  if (root?.name !== 'configuration') throw invalid(`${file} has <${root?.name}> at its root, not <configuration>`);
  return collect(file, root);
}

function collect(file: string, root: XmlElement): Map<string, string> {
  const values = new Map<string, string>();
  const finals = new Set<string>();
  for (const property of propertiesIn(file, root)) {
    const part = (name: string): string => {
      const element = elementsOf(property).findLast((child) => child.name === name);
      return (element?.text ?? property.attributes[name] ?? '').trim();
    };
    const [name, value] = [part('name'), part('value')];
    if (name === '' && value !== '') throw invalid(`${file} has a <property> with a value and no <name>`);
    if (value === '' || finals.has(name)) continue;
    values.set(name, value);
    if (part('final') === 'true') finals.add(name);
  }
  return values;
}

function* propertiesIn(file: string, parent: XmlElement): Generator<XmlElement> {
  for (const element of elementsOf(parent)) {
    if (element.name === 'property') yield element;
    else if (element.name === 'configuration') yield* propertiesIn(file, element);
    else if (/(^|:)include$/.test(element.name)) {
      throw new ShaleError('NOT_SUPPORTED', `${file} has <${element.name}>, and other files are never included`);
    } else throw invalid(`${file} has <${element.name}> where a <property> should be`);
  }
}

const elementsOf = (parent: XmlElement) => parent.children.filter(({ type }) => type === 'element') as XmlElement[];
