import type { SignatureMeaning } from '../../entities/enums.js';

export const BINDING_STATEMENT = 'I intend this electronic signature to be as binding as my handwritten one.';

export const ATTESTATIONS: Readonly<Record<SignatureMeaning, string>> = {
  APPROVAL: `I have reviewed these data, and approve them as complete and accurate. ${BINDING_STATEMENT}`,
  REVIEW: `I have reviewed these data. ${BINDING_STATEMENT}`,
  RESPONSIBILITY: `I take responsibility for these data. ${BINDING_STATEMENT}`,
  AUTHORSHIP: `I recorded these data. ${BINDING_STATEMENT}`,
};
