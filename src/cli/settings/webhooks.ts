import { OperatorError } from '../../errors.js';
import { parseTarget } from '../../services/webhooks/targets.js';
import type { EnvReader } from './variables.js';

export function readWebhookTargets(variables: EnvReader): URL[] {
  const entries =
    variables
      .text('TRIALGATE_WEBHOOK_TARGETS')
      ?.split(/[\s,]+/)
      .filter(Boolean) ?? [];
  return entries.map((entry, index) => {
    const url = parseTarget(entry);
    if (url && !/[?*]/.test(url.href)) return url;
    // Name the entry by its position, because an invalid entry may contain a password.
    throw new OperatorError(
      'TRIALGATE_WEBHOOK_TARGETS must list http:// or https:// URLs, without credentials, a query or a wildcard. ' +
        `Entry ${index + 1} is not one.`,
    );
  });
}
