import { readFileSync } from 'node:fs';
import { buildSchema } from 'graphql';

const mutations = buildSchema(readFileSync('schema.graphql', 'utf8')).getMutationType().getFields();

const CASEBOOK = `
  id label version status site { id name }
  casebook { events {
    id repeat version status locked signed definition { id oid }
    forms { id oid status version allowedActions items { oid row value withheld } }
  } }`;

/** A GraphQL client over HTTP. `token` may be a promise. */
export class Client {
  /** An optional hook, called with each query and its response. */
  static watch;
  url;
  token;

  constructor(url, token = undefined) {
    this.url = url;
    this.token = token;
  }

  static async signIn(url, username, password) {
    const { token, userErrors } = await new Client(url).mutate('login', { username, password }, 'token');
    if (!token) throw new Error(`Cannot sign in as ${username}: ${JSON.stringify(userErrors)}`);
    return new Client(url, token);
  }

  async fetch(path, init = {}) {
    const token = await this.token;
    const headers = { ...init.headers, ...(token && { authorization: `Bearer ${token}` }) };
    return fetch(new URL(path, this.url), { ...init, headers });
  }

  /** Posts any body with any headers, and returns `{ status, headers, data, errors, extensions }`. */
  async post(body, headers = {}) {
    const response = await this.fetch('/graphql', {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: JSON.stringify(body),
    });
    return { status: response.status, headers: response.headers, ...(await response.json()) };
  }

  /** Sends an operation, and returns the whole response: `{ data, errors }`. */
  async request(query, variables = {}) {
    const body = JSON.stringify({ query, variables });
    const headers = { 'content-type': 'application/json' };
    const result = await (await this.fetch('/graphql', { method: 'POST', headers, body })).json();
    Client.watch?.(query, result);
    return result;
  }

  /** Sends an operation and returns its data. Throws if the response has errors. */
  async query(query, variables = {}) {
    const { data, errors } = await this.request(query, variables);
    if (errors) throw new Error(JSON.stringify(errors));
    return data;
  }

  /**
   * Runs a mutation and returns its payload. A top-level error is returned as `error`, with its extensions and
   * message.
   */
  async mutate(name, input, selection = '') {
    const { data, errors } = await this.request(
      `mutation ($input: ${mutations[name].args[0].type}) {
        ${name}(input: $input) { ${selection} userErrors { code field message } }
      }`,
      { input },
    );
    return {
      ...data?.[name],
      ...(errors && { error: { ...errors[0].extensions, message: errors[0].message } }),
    };
  }

  /** Runs a mutation and returns its payload. Throws on any error or user error. */
  async must(name, input, selection = '') {
    const payload = await this.mutate(name, input, selection);
    if (payload.error || payload.userErrors.length > 0)
      throw new Error(`${name}: ${JSON.stringify(payload)}`);
    return payload;
  }

  async node(id, selection) {
    const type = id.split('_')[0];
    return (
      await this.query(`query ($id: ID!) { node(id: $id) { ... on ${type} { ${selection} } } }`, { id })
    ).node;
  }

  /** Queries fields of the caller's first environment. */
  async environment(selection) {
    return (await this.query(`{ viewer { environments { ${selection} } } }`)).viewer.environments[0];
  }

  /**
   * Loads a participant by node ID, with `event(oid)` and `form(oid)` to find the first of each. Denied fields are
   * null.
   */
  async casebook(id) {
    const { data } = await this.request(
      `query ($id: ID!) { node(id: $id) { ... on Participant { ${CASEBOOK} } } }`,
      { id },
    );
    const { events } = data.node.casebook;
    return {
      ...data.node,
      events,
      event: (oid) => events.find((event) => event.definition.oid === oid),
      form: (oid) => events.flatMap((event) => event.forms).find((form) => form.oid === oid),
    };
  }

  /** Like `casebook`, but finds the participant by label, such as "101-001". */
  async participant(label) {
    const { participants } = await this.environment('participants(first: 1000) { nodes { id label } }');
    return this.casebook(participants.nodes.find((participant) => participant.label === label).id);
  }
}

/** Converts `{ SYSBP: '120' }` to the `values` input of formSave. */
export const values = (byOid, row = 1) => Object.entries(byOid).map(([oid, value]) => ({ oid, row, value }));

export const valueOf = (form, oid, row = 1) =>
  form.items.find((item) => item.oid === oid && item.row === row).value;
