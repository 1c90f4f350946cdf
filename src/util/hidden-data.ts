// Private fields cannot be listed, so an instance that keeps its data in them looks as empty as one that has none.
// The text of its class's members tells the two apart.

const READS_PRIVATE_FIELD = /\bthis\s*\.#[\w$]+(?![\w$(])/;
/** A getter that passes `this` on or indexes it, as where a WeakMap or a symbol stands in for a private field. */
const READS_ELSEWHERE = /\bthis\s*[,)[]|\[native code\]/;

/** Whether an object with no enumerable properties has data all the same: inherited, private, or behind getters. */
export function hidesData(object: object): boolean {
  if (Object.getPrototypeOf(object) === Object.prototype) return false;
  const hasOwn = Reflect.ownKeys(object).length > 0;
  const showsData = ({ get, set, value }: PropertyDescriptor): boolean => {
    if (!get && !set && typeof value !== 'function') return true;
    const source = get || value ? Function.prototype.toString.call(get ?? value) : '';
    return READS_PRIVATE_FIELD.test(source) || (get !== undefined && (hasOwn || READS_ELSEWHERE.test(source)));
  };
  // The last prototype is Object's, of whichever realm.
  let holder = Object.getPrototypeOf(object);
  for (; holder && Object.getPrototypeOf(holder); holder = Object.getPrototypeOf(holder)) {
    const members = Object.entries(Object.getOwnPropertyDescriptors(holder));
    if (members.some(([name, member]) => name !== 'constructor' && showsData(member))) return true;
  }
  return false;
}
