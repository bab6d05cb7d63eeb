import type { SignatureMeaning } from '../../entities/enums.js';

export const BINDING = 'I intend this electronic signature to be as binding as my handwritten one.';

export const ATTESTATIONS: Readonly<Record<SignatureMeaning, string>> = {
  APPROVAL: `I have reviewed these data, and approve them as complete and accurate. ${BINDING}`,
  REVIEW: `I have reviewed these data. ${BINDING}`,
  RESPONSIBILITY: `I take responsibility for these data. ${BINDING}`,
  AUTHORSHIP: `I recorded these data. ${BINDING}`,
};
