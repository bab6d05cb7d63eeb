import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { Failure, messageOf } from '../errors.js';
import { normalizeEmail } from '../formats/email.js';
import { checkFont } from '../formats/pdf/fonts.js';
import type { OidcSettings } from '../identity/oidc-provider.js';
import type { MatrixSettings } from '../permissions/matrix-file.js';
import type { JobSettings } from '../services/jobs/job.js';
import type { MailSettings } from '../services/mail/delivery.js';
import { readOidcSettings } from './settings/oidc.js';
import { readServerSettings, type ServingSettings } from './settings/server.js';
import { readOperations, MIN_SECRET_LENGTH, type OperationsSettings } from './settings/operations.js';
import { readWebhookTargets } from './settings/webhooks.js';

export interface Settings extends OperationsSettings {
  port: number;
  host: string;
  databaseUrl: string | undefined;
  dataDir: string;
  secret: string | undefined;
  demoPassword: string | undefined;
  matrix: MatrixSettings;
  jobs: JobSettings;
  server: ServingSettings;
  /** Without it, the address that the server listens on. */
  publicUrl: string | undefined;
  supportUrl: string | undefined;
  oidc: OidcSettings | undefined;
  webhookTargets: URL[];
  mail: Omit<MailSettings, 'publicUrl'>;
}

function defaultDataDir(env: NodeJS.ProcessEnv): string {
  // Root hands PostgreSQL to `nobody`, who cannot enter root's home.
  if (process.getuid?.() === 0) return '/var/lib/trialgate';
  return join(env.XDG_DATA_HOME || env.LOCALAPPDATA || join(homedir(), '.local', 'share'), 'trialgate');
}

function readFont(path: string): Buffer {
  try {
    return checkFont(readFileSync(path));
  } catch (error) {
    throw new Failure(
      `TRIALGATE_PDF_FONT must name TrueType or OpenType files. ${path}: ${messageOf(error)}`,
    );
  }
}

const isUrl = (protocol: RegExp) => (text: string) => protocol.test(URL.parse(text)?.protocol ?? '');

// The pages load their scripts from the root, so they cannot be served under a path.
const isOrigin = (text: string): boolean =>
  isUrl(/^https?:$/)(text) && new URL(text).href === `${new URL(text).origin}/`;

/** An empty setting counts as unset. */
export function readSettings(env: NodeJS.ProcessEnv = process.env): Settings {
  function setting(
    name: string,
    isValid: (text: string) => boolean = () => true,
    expected = '',
  ): string | undefined {
    const text = env[name] || undefined;
    if (text !== undefined && !isValid(text)) throw new Failure(`${name} must be ${expected}.`);
    return text;
  }
  const errata = setting('TRIALGATE_MATRIX_ERRATA', (text) => /^(on|off)$/i.test(text), '"on" or "off"');
  const dataDir = resolve(setting('TRIALGATE_DATA_DIR') ?? defaultDataDir(env));
  const publicUrl = URL.parse(
    setting('TRIALGATE_PUBLIC_URL', isOrigin, 'an http:// or https:// URL without a path') ?? '',
  );
  const from = setting('TRIALGATE_MAIL_FROM', (text) => normalizeEmail(text) !== null, 'one e-mail address');
  return {
    port: Number(
      setting('PORT', (text) => /^\d+$/.test(text) && Number(text) < 2 ** 16, 'a number up to 65535') ?? 4000,
    ),
    host: setting('HOST') ?? '127.0.0.1',
    databaseUrl: setting('DATABASE_URL', (text) => /^postgres(ql)?:\/\//.test(text), 'a postgres:// URL'),
    ...readOperations(setting),
    dataDir,
    secret: setting(
      'TRIALGATE_SECRET',
      (text) => text.length >= MIN_SECRET_LENGTH,
      `at least ${MIN_SECRET_LENGTH} characters`,
    ),
    demoPassword: setting('TRIALGATE_DEMO_PASSWORD'),
    matrix: { errata: errata?.toLowerCase() !== 'off', file: setting('TRIALGATE_MATRIX') },
    jobs: { pdfFonts: setting('TRIALGATE_PDF_FONT')?.split(delimiter).map(readFont) ?? [] },
    server: readServerSettings(setting),
    publicUrl: publicUrl?.origin,
    supportUrl: setting(
      'TRIALGATE_SUPPORT_URL',
      isUrl(/^(https?|mailto):$/),
      'an http://, https:// or mailto: URL',
    ),
    oidc: readOidcSettings(env),
    webhookTargets: readWebhookTargets(env),
    mail: {
      smtpUrl: setting('SMTP_URL', isUrl(/^smtps?:$/), 'an smtp:// or smtps:// URL'),
      folder: join(dataDir, 'outbox'),
      from: normalizeEmail(from ?? `trialgate@${publicUrl?.hostname ?? ''}`) ?? 'trialgate@localhost',
    },
  };
}
