import type { Values } from '../../domain/values.js';
import type { FormRow } from '../../entities/casebooks.js';
import type { Keyring } from '../../identity/keyring.js';

export type ValuesRow = Pick<FormRow, 'id' | 'itemValues' | 'sealedValues'>;

/**
 * Returns all of a form's values, unmasked. A value can still be encrypted after its item stops being a contact item.
 */
export const storedValues = (keys: Keyring, { id, itemValues, sealedValues }: ValuesRow): Values =>
  sealedValues === null
    ? itemValues
    : { ...itemValues, ...(JSON.parse(keys.decrypt(sealedValues, id)) as Values) };
