// Builds the queries that read every field, from the schema alone, so that a field added later is compared too.
import { getNamedType, isLeafType } from 'graphql';
import { fieldsOf, rootSelections } from '../crawler.js';

const takesId = ({ args }) => args.some(({ type }) => getNamedType(type).name === 'ID');
const aliasOf = (part) => /^\w+/.exec(part)[0];

/**
 * A query for every field of a node. Each field has its own `node` alias, so that a denied non-null field cannot null
 * the others.
 */
export function nodeQuery(type, idFor) {
  const parts = fieldsOf(type, idFor, [type.name]).map(
    (part) => `${aliasOf(part)}: node(id: $id) { ... on ${type.name} { ${part} } }`,
  );
  return `query ($id: ID!) { ${parts.join('\n')} }`;
}

/** Returns one query per root field: with `id`, for the fields that take an ID, and without it for the others. */
export function rootQueries(schema, idFor, id = undefined) {
  return Object.values(schema.getQueryType().getFields())
    .filter((field) => field.name !== 'node' && takesId(field) === (id !== undefined))
    .map((field) => {
      const subject = field.args.find(({ type }) => getNamedType(type).name === 'ID')?.name;
      const parts = rootSelections(field, (name) => (name === subject ? id : idFor(name)), idFor);
      return [field.name, `{ ${parts.map((part, index) => `part${index}: ${part}`).join('\n')} }`];
    });
}

/** Every field of the records in a mutation's payload. */
export function payloadSelection(schema, mutation) {
  const payload = getNamedType(schema.getMutationType().getFields()[mutation].type);
  return Object.values(payload.getFields())
    .filter(({ name }) => name !== 'userErrors')
    .map(({ name, type }) => {
      const target = getNamedType(type);
      return isLeafType(target)
        ? name
        : `${name} { ${fieldsOf(target, () => undefined, [target.name]).join(' ')} }`;
    })
    .join(' ');
}
