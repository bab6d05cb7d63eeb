// Reads everything that the API offers a client, knowing only what introspection tells it.
import { buildClientSchema, getIntrospectionQuery, getNamedType, getNullableType } from 'graphql';
import { isEnumType, isInputObjectType, isLeafType, isListType, isRequiredArgument } from 'graphql';

const NODE_ID = /\b[A-Z][A-Za-z]+_[0-9a-f]{8}-[\w-]+/g;
const SCALARS = {
  String: 'text',
  Int: 1,
  Float: 1,
  Boolean: true,
  Date: '2026-01-01',
  DateTime: '2999-01-01T00:00:00Z',
};

export const introspect = async (client) => buildClientSchema(await client.query(getIntrospectionQuery()));

/** A GraphQL literal for an input type, with its required parts. `idFor(name)` gives an ID, or undefined to leave it out. */
export function literal(type, name, idFor) {
  const bare = getNullableType(type);
  if (isListType(bare)) return `[${literal(bare.ofType, name, idFor) ?? ''}]`;
  if (isEnumType(bare)) return bare.getValues()[0].name;
  if (isInputObjectType(bare)) return `{ ${assignments(Object.values(bare.getFields()), idFor)} }`;
  if (bare.name === 'ID') return JSON.stringify(idFor(name) ?? 'none');
  if (!(bare.name in SCALARS)) throw new Error(`The crawler needs a sample of ${bare.name}.`);
  return JSON.stringify(SCALARS[bare.name]);
}

const isId = ({ type }) => getNamedType(type).name === 'ID';

const assignments = (inputs, idFor) =>
  inputs
    .filter((input) => isRequiredArgument(input) || (isId(input) && idFor(input.name)))
    .map(({ name, type }) => `${name}: ${literal(type, name, idFor)}`)
    .join(' ');

/** A field once with its required arguments, and once more with each optional moment, such as `asOf`. */
function calls(field, idFor) {
  const size = field.args.some(({ name }) => name === 'first') ? 'first: 1000' : '';
  const base = `${assignments(field.args, idFor)} ${size}`.trim();
  const moments = field.args.filter(({ type }) => type.name === 'DateTime');
  return [base, ...moments.map(({ name }) => `${base} ${name}: "${SCALARS.DateTime}"`)].map(
    (args, index) => `${field.name}${index || ''}: ${field.name}${args && `(${args})`}`,
  );
}

const isNode = (type) => type.name === 'Node' || type.getInterfaces().some(({ name }) => name === 'Node');

/**
 * Every field of a type. A node below it is only named, and fetched on its own later, except where `deep` says that
 * it may differ from what `node` gives.
 */
export function fieldsOf(type, idFor, path, deep = false) {
  return Object.values(type.getFields()).flatMap((field) => {
    const target = getNamedType(field.type);
    if (!isLeafType(target) && path.includes(target.name)) return [];
    return calls(field, idFor).map((call, index) => {
      if (isLeafType(target)) return call;
      const expand = deep || index > 0;
      const below =
        isNode(target) && !expand ? ['id'] : fieldsOf(target, idFor, [...path, target.name], expand);
      return `${call} { ${below.join(' ')} }`;
    });
  });
}

/** Every field of a type, for a record that is not reached through a query. */
export const selectionOf = (type) => fieldsOf(type, () => undefined, [type.name]).join(' ');

/** A root field, once for each field of its type. `pick` gives the IDs for its own arguments. */
export function rootSelections(field, pick, idFor) {
  const [target, call] = [getNamedType(field.type), calls(field, pick)[0].replace(/^\w+: /, '')];
  if (isLeafType(target)) return [call];
  return (isNode(target) ? ['id'] : fieldsOf(target, idFor, [target.name])).map(
    (part) => `${call} { ${part} }`,
  );
}

/** The text of every answer, errors included, for all that `client` finds and all the IDs that it is handed. */
export async function crawl(client, schema, knownIds) {
  const answers = [];
  const queue = new Set(knownIds);
  async function ask(parts) {
    const response = await client.request(
      `{ ${parts.map((part, index) => `q${index}: ${part}`).join('\n')} }`,
    );
    const failed = response.errors?.find(
      ({ extensions }) => !['FORBIDDEN', 'NOT_FOUND'].includes(extensions.code),
    );
    if (failed) throw new Error(`${JSON.stringify(failed)} in ${parts[0]}`);
    const text = JSON.stringify(response);
    answers.push(text);
    for (const [id] of text.matchAll(NODE_ID)) queue.add(id);
  }
  const idFor = (name) => knownIds.find((id) => name.toLowerCase().includes(id.split('_')[0].toLowerCase()));
  const rootCall = (field, pick) => rootSelections(field, pick, idFor);

  const roots = Object.values(schema.getQueryType().getFields());
  for (const field of roots.filter(({ args }) => !args.some(isId))) await ask(rootCall(field, idFor));
  for (const id of queue) {
    const type = schema.getType(id.split('_')[0]);
    const only = (field) => (name) => (name === field.args.find(isId).name ? id : undefined);
    await ask([
      // One alias a field, so that a refused field that cannot be null hides no other.
      ...fieldsOf(type, idFor, [type.name]).map(
        (part) => `node(id: "${id}") { ... on ${type.name} { ${part} } }`,
      ),
      ...roots.filter(({ args }) => args.some(isId)).flatMap((field) => rootCall(field, only(field))),
    ]);
  }
  return answers.join('\n');
}

/** For a server that is crawled: the crawler asks for the largest pages, one inside another. */
export const CRAWLED = { limits: { cost: 1e10 } };
