export const protectSchema = (schema) => ({ schema, prepare: () => undefined });
