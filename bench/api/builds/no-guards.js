export const protect = (schema) => ({ schema, prepare: () => undefined });
