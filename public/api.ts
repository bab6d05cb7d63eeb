// The GraphQL client of the built-in pages. Each mutation must also be listed in src/server/pages/operations.ts.
import type { FormattedExecutionResult } from 'graphql';
import type { SubscribePayload } from 'graphql-ws/client';

export type GraphQLResponse<Data = Record<string, unknown>> = FormattedExecutionResult<Data, unknown>;

export type MutationInput = Record<string, string | undefined>;

export interface UserError {
  code?: string;
  /** The path of the input field that the error is about. */
  field?: readonly string[] | null;
  message: string;
}

interface Payload {
  userErrors: UserError[];
}

export interface SessionPayload extends Payload {
  token: string;
}

/** Thrown for input that the user can correct. It carries a mutation's `userErrors`. */
export class UserInputError extends Error {
  constructor(readonly userErrors: readonly UserError[]) {
    super(userErrors.map(({ message }) => message).join(' '));
  }
}

export const errorMessage = (error: unknown): string =>
  error instanceof Error ? error.message : String(error);

/** Sends a GraphQL request and returns the response, errors included. Throws if no JSON response arrives. */
export async function post<Data = Record<string, unknown>>(
  request: SubscribePayload,
  token?: string,
): Promise<GraphQLResponse<Data>> {
  try {
    const response = await fetch('/graphql', {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) },
      body: JSON.stringify(request),
    });
    return (await response.json()) as GraphQLResponse<Data>;
  } catch (cause) {
    throw new Error('The server did not answer. Check the connection and that Trialgate is running.', {
      cause,
    });
  }
}

/** The payload of a mutation, given the field that is selected besides `userErrors`. */
export type PayloadOf<Selection> = Selection extends 'token' ? SessionPayload : Payload;

/** Runs a mutation that needs no session and returns its payload. Throws on GraphQL errors and user errors. */
export async function mutate<Selection extends 'token' | '' = ''>(
  name: string,
  input: MutationInput,
  selection?: Selection,
  inputType = `${name.charAt(0).toUpperCase()}${name.slice(1)}Input`,
): Promise<PayloadOf<Selection>> {
  const { data, errors } = await post<Record<string, PayloadOf<Selection>>>({
    query: `mutation ($input: ${inputType}!) { ${name}(input: $input) { ${selection ?? ''} userErrors { code field message } } }`,
    variables: { input },
  });
  const payload = data?.[name];
  if (errors || !payload) throw new Error(errors?.[0]?.message ?? 'The server returned no result.');
  if (payload.userErrors.length > 0) throw new UserInputError(payload.userErrors);
  return payload;
}

/** Signs in and returns the session token. */
export const login = async (input: MutationInput): Promise<string> =>
  (await mutate('login', input, 'token')).token;

export const isUnauthenticated = ({ errors = [] }: GraphQLResponse): boolean =>
  errors.some(({ extensions }) => extensions?.code === 'UNAUTHENTICATED');

/** Ends a session. Never throws: returns false if the server did not confirm that the session is over. */
export const logout = (token: string): Promise<boolean> =>
  post({ query: 'mutation { logout { __typename } }' }, token).then(
    (response) => !response.errors || isUnauthenticated(response),
    () => false,
  );
