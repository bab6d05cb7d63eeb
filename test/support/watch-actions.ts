// Inspects the GraphQL responses that tests receive, and logs the actions that they show allowed or refused.
import { getNamedType, Kind, parse } from 'graphql';
import { Access } from '../../src/permissions/access.js';
import { buildUnprotectedSchema } from '../../src/resolvers/schema.js';
import { logAction } from './actions-log.js';
import { Client } from './client.js';

const schema = buildUnprotectedSchema();

/** Logs a field's action as allowed if its guard has a single action and it returned a value without `userErrors`. */
function logAllowed({ selections }, type, data) {
  for (const { kind, name, alias, typeCondition, selectionSet } of selections) {
    if (kind === Kind.INLINE_FRAGMENT)
      logAllowed(selectionSet, typeCondition ? schema.getType(typeCondition.name.value) : type, data);
    const field = kind === Kind.FIELD && type?.getFields?.()[name.value];
    if (!field) continue;
    const returned = [data[(alias ?? name).value]].flat().filter((value) => value != null);
    if (returned.every(({ userErrors }) => userErrors?.length)) continue;
    const { guard } = field.extensions;
    const action = guard?.action ?? guard;
    if (typeof action === 'string') logAction(action, 'allowed');
    if (selectionSet) returned.forEach((value) => logAllowed(selectionSet, getNamedType(field.type), value));
  }
}

Client.watch = (query, { data, errors = [] }) => {
  for (const { extensions } of errors) {
    if (extensions?.code === 'FORBIDDEN') logAction(extensions.action, 'refused');
  }
  const operation = data && parse(query).definitions.find(({ operation }) => operation);
  if (operation) logAllowed(operation.selectionSet, schema.getRootType(operation.operation), data);
};

// If the action depends on the record, only the service knows which one applied, so `Access.require` logs it too.
const { require: originalRequire } = Access.prototype;
Access.prototype.require = function (action, ...rest) {
  originalRequire.call(this, action, ...rest);
  if (this.principal.kind === 'USER' || this.principal.kind === 'PARTICIPANT') logAction(action, 'allowed');
};
