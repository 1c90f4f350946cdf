// Tells an empty object from one whose data cannot be listed, so that neither JSON nor an options check silently
// ignores that data. Private fields cannot be listed at all, so the source text of the class's members is searched for
// them.

const READS_PRIVATE_FIELD = /\bthis\s*\.#[\w$]+(?![\w$(])/;
/**
 * Matches a getter that is native, or that passes `this` on or indexes it, as where a WeakMap or a symbol holds the
 * data.
 */
const READS_ELSEWHERE = /\bthis\s*[,)[]|\[native code\]/;

/**
 * Returns whether an object with no enumerable properties has data all the same: inherited, private or behind getters.
 */
export function hidesData(object: object): boolean {
  if (Object.getPrototypeOf(object) === Object.prototype) return false;
  const hasOwn = Reflect.ownKeys(object).length > 0;
  const showsData = ({ get, set, value }: PropertyDescriptor): boolean => {
    if (!get && !set && typeof value !== 'function') return true;
    const source = get || value ? Function.prototype.toString.call(get ?? value) : '';
    return READS_PRIVATE_FIELD.test(source) || (get !== undefined && (hasOwn || READS_ELSEWHERE.test(source)));
  };
  // The loop skips the last prototype in the chain, which is `Object.prototype` of some realm.
  let holder = Object.getPrototypeOf(object);
  for (; holder && Object.getPrototypeOf(holder); holder = Object.getPrototypeOf(holder)) {
    const members = Object.entries(Object.getOwnPropertyDescriptors(holder));
    if (members.some(([name, member]) => name !== 'constructor' && showsData(member))) return true;
  }
  return false;
}
