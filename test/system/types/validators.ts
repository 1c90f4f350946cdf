// Validators as a TypeScript user writes them. It is only compiled, against the built declarations.
import { openNamespace, ValidatorRegistry } from 'shaledb/ozone';

interface Shop {
  Order: { request: { item: string; gift?: boolean }; response: { id: number } };
  Cancel: { request: { item: string; id: number }; response: boolean };
}

const versions = { client: { FIRST: 0, GIFTS: 1 }, schema: { FLAT: 0, NESTED: 1 } } as const;
const shop = new ValidatorRegistry<Shop, typeof versions, { user: string }>({ types: ['Order', 'Cancel'], versions });
const [name, applyBefore] = ['name', { client: 'GIFTS' }] as const;

shop.register({
  name,
  types: ['Order'],
  phase: 'pre',
  applyBefore,
  validate: (request, { user }) => ({ ...request, gift: user === 'ada' }),
});
shop.register({
  name,
  types: ['Order', 'Cancel'],
  phase: 'pre',
  applyBefore: { schema: 'NESTED' },
  validate: (request) => ({ ...request, item: request.item.trim() }),
});
shop.register({ name, types: ['Order'], phase: 'post', applyBefore, validate: (_, { id }) => ({ id: id + 1 }) });
shop.chainFor('Cancel', { client: 0, schema: 1 })?.post({ item: '', id: 1 }, true, { user: '' }) satisfies
  | boolean
  | undefined;

// @ts-expect-error There is no such request type.
shop.register({ name, types: ['Refund'], phase: 'pre', applyBefore, validate: (request) => request });
// @ts-expect-error It needs a request type.
shop.register({ name, types: [], phase: 'pre', applyBefore, validate: (request) => request });
// @ts-expect-error A pre-validator returns the request.
shop.register({ name, types: ['Order'], phase: 'pre', applyBefore, validate: () => {} });
// @ts-expect-error It is synchronous.
shop.register({ name, types: ['Order'], phase: 'pre', applyBefore, validate: async (request) => request });
// @ts-expect-error A post-validator returns the response.
shop.register({ name, types: ['Order'], phase: 'post', applyBefore, validate: (request) => request });
// @ts-expect-error Only one of the two types has an id.
shop.register({ name, types: ['Order', 'Cancel'], phase: 'pre', applyBefore, validate: (r) => (r.id ? r : r) });

const afterwards = (request: Shop['Order']['request'], _response: { id: number }, _context: unknown) => request;
// @ts-expect-error A pre-validator gets no response.
shop.register({ name, types: ['Order'], phase: 'pre', applyBefore, validate: afterwards });

const passes = {
  name,
  types: ['Order'],
  phase: 'pre',
  validate: (request: Shop['Order']['request']) => request,
} as const;
shop.register({ ...passes, applyBefore });
// @ts-expect-error That is a version of the other kind.
shop.register({ ...passes, applyBefore: { client: 'NESTED' } });
// @ts-expect-error A bound is on one kind.
shop.register({ ...passes, applyBefore: { client: 'GIFTS', schema: 'NESTED' } });
// @ts-expect-error Every kind needs a version.
shop.chainFor('Order', { client: 0 });

const { validators } = await openNamespace('./metadata');
const old = { name, applyBefore: { client: 'BUCKET_LAYOUT_SUPPORT' } } as const;
validators.register({
  ...old,
  types: ['CreateBucket'],
  phase: 'pre',
  validate: (request) => ({ ...request, args: { ...request.args, layout: 'LEGACY' } }),
});
validators.register({ ...old, types: ['LookupKey'], phase: 'post', validate: (_, key) => ({ ...key, tags: [] }) });
// @ts-expect-error A size is a bigint.
validators.register({ ...old, types: ['LookupKey'], phase: 'post', validate: (_, key) => ({ ...key, dataSize: 0 }) });
// @ts-expect-error A request keeps its type.
validators.register({ ...old, types: ['LookupKey'], phase: 'pre', validate: (it) => ({ ...it, type: 'LookupFile' }) });
