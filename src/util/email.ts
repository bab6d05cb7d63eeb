import { domainToASCII } from 'node:url';

// No quotes, commas, brackets or spaces: a mail library could read those as a second recipient.
const LOCAL_PART = /^[a-z0-9_'+=#$&-]+(\.[a-z0-9_'+=#$&-]+)*$/i;
const DOMAIN = /^[a-z0-9]([a-z0-9-]*[a-z0-9])?(\.[a-z0-9]([a-z0-9-]*[a-z0-9])?)*$/;

/**
 * Returns an email address in the form used to store and compare it, or null unless the text is
 * exactly one valid address.
 */
export function normalizeEmail(text: string): string | null {
  const [, local = '', given = ''] = /^([^@]{1,64})@([\p{L}\p{M}\p{N}.-]{1,253})$/u.exec(text.trim()) ?? [];
  const domain = domainToASCII(given);
  const address = `${local.toLowerCase()}@${domain}`;
  return LOCAL_PART.test(local) && DOMAIN.test(domain) && address.length <= 254 ? address : null;
}
