import {
  GraphQLError,
  parse,
  specifiedRules,
  validate,
  type DocumentNode,
  type GraphQLSchema,
  type ParseOptions,
  type ValidationRule,
} from 'graphql';
import type { ReadOperation } from './options.js';

const withCode = (code: string, { message, source, positions }: GraphQLError): GraphQLError =>
  new GraphQLError(message, { source, positions, extensions: { code } });

/** Reads a request as Apollo Server does over HTTP, given the same options. */
export const operationReader =
  (
    schema: GraphQLSchema,
    { parseOptions, validationRules }: { parseOptions: ParseOptions; validationRules: ValidationRule[] },
  ): ReadOperation =>
  ({ query }) => {
    let document: DocumentNode;
    try {
      document = parse(query, parseOptions);
    } catch (error) {
      if (error instanceof RangeError)
        return [withCode('GRAPHQL_PARSE_FAILED', new GraphQLError(error.message))];
      if (error instanceof GraphQLError) return [withCode('GRAPHQL_PARSE_FAILED', error)];
      throw error;
    }
    const errors = validate(schema, document, [...specifiedRules, ...validationRules]);
    return errors.length > 0 ? errors.map((error) => withCode('GRAPHQL_VALIDATION_FAILED', error)) : document;
  };
