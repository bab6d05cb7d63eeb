import { OperatorError } from '../errors.js';
import { KEY_DELAY_SECONDS, rewrapKeys, rotateKeys } from '../services/keys/rotate.js';
import { findExistingTarget, withRuntime } from './installation.js';
import { print } from './output.js';
import { secretFile } from './secret.js';
import type { Settings } from './settings.js';

export async function keysRotate(settings: Settings, { demo = false }): Promise<void> {
  const { ids, usedFrom } = await withRuntime(settings, findExistingTarget(settings, demo), rotateKeys);
  print(
    `Added keys ${ids.join(' and ')}. They are used from ${usedFrom.toISOString()}, in ${KEY_DELAY_SECONDS} seconds.`,
    'Running nodes that have the current secret need no restart. The earlier keys stay, for the data under them.',
  );
}

export async function keysRewrap(settings: Settings, { demo = false }): Promise<void> {
  const { secret, newSecret } = settings;
  const target = findExistingTarget(settings, demo);
  if (newSecret === undefined) {
    const file = secretFile(settings, target.name);
    if (!file)
      throw new OperatorError(
        'Set TRIALGATE_NEW_SECRET to the new secret. Generate one with: openssl rand -hex 32',
      );
    const retired = await withRuntime(settings, target, (runtime) => file.change(runtime));
    print(
      `The keys are under a new secret, which is in ${file.path}. Keep a copy of it.`,
      `Earlier backups need the old one, which is in ${retired}. Move that file to where you keep such copies.`,
    );
    return;
  }
  if (newSecret === secret) throw new OperatorError('TRIALGATE_NEW_SECRET is the same as TRIALGATE_SECRET.');
  const changed = await withRuntime(settings, target, (runtime) => rewrapKeys(runtime, newSecret));
  print(
    changed ? 'The keys are under the new secret.' : 'The keys were under the new secret already.',
    'Make it TRIALGATE_SECRET everywhere. A running node that lacks it works on, but restart it before you rotate keys.',
    'Keep the old secret: earlier backups need it.',
  );
}
