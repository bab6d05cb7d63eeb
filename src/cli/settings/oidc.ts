import { OperatorError } from '../../errors.js';
import { isSecure, type OidcSettings } from '../../identity/oidc-provider.js';
import type { EnvReader } from './variables.js';

function isIssuer(text: string): boolean {
  const url = URL.parse(text);
  return url !== null && isSecure(url) && url.username + url.password === '' && !/[\s?#]/.test(text);
}

/** Undefined when no provider is set up. */
export function readOidcSettings(variables: EnvReader): OidcSettings | undefined {
  const issuer = variables.text('TRIALGATE_OIDC_ISSUER');
  const clients = variables.text('TRIALGATE_OIDC_CLIENT_ID');
  if (!issuer && !clients) return undefined;
  if (!issuer) throw new OperatorError('TRIALGATE_OIDC_CLIENT_ID needs TRIALGATE_OIDC_ISSUER too.');
  if (!clients) throw new OperatorError('TRIALGATE_OIDC_ISSUER needs TRIALGATE_OIDC_CLIENT_ID too.');
  if (!isIssuer(issuer))
    throw new OperatorError(
      'TRIALGATE_OIDC_ISSUER must be an https:// URL without a query, or http:// on loopback.',
    );
  const clientIds = clients.split(',').map((id) => id.trim());
  if (clientIds.includes(''))
    throw new OperatorError(
      'TRIALGATE_OIDC_CLIENT_ID must be a client ID, or several with commas between them.',
    );
  return { issuer, clientIds };
}
