import { readFileSync } from 'node:fs';
import { BlockList, isIP } from 'node:net';
import { delimiter } from 'node:path';
import { OperatorError, messageOf } from '../../errors.js';
import { readManifest } from '../../server/operations/manifest.js';
import type { Limits, ListedOperation, ServerSettings } from '../../server/settings.js';
import type { EnvReader } from './variables.js';

export interface ServingSettings extends ServerSettings {
  logLevel?: string | undefined;
}

const MAX_NUMBER = 10 ** 12;
const MAX_SECONDS = 3600;
const MIN_TOKEN_LENGTH = 16;
const LOG_LEVELS = ['info', 'warn', 'error', 'silent'];

const LIMITS: Record<keyof Limits, [name: string, max: number]> = {
  bodyMib: ['TRIALGATE_MAX_BODY_MIB', 256],
  tokens: ['TRIALGATE_MAX_TOKENS', MAX_NUMBER],
  depth: ['TRIALGATE_MAX_DEPTH', 100],
  aliases: ['TRIALGATE_MAX_ALIASES', MAX_NUMBER],
  fields: ['TRIALGATE_MAX_FIELDS', MAX_NUMBER],
  cost: ['TRIALGATE_MAX_COST', MAX_NUMBER],
  querySeconds: ['TRIALGATE_QUERY_SECONDS', MAX_SECONDS],
  clientSeconds: ['TRIALGATE_CLIENT_SECONDS', 300],
  rate: ['TRIALGATE_RATE', MAX_NUMBER],
  anonymousRate: ['TRIALGATE_ANONYMOUS_RATE', MAX_NUMBER],
  signInRate: ['TRIALGATE_SIGN_IN_RATE', MAX_NUMBER],
};

// Returns the origin as a browser writes it in the Origin header. App schemes such as capacitor:// are accepted.
function parseOrigin(text: string): string | undefined {
  const url = URL.parse(text);
  const origin = url?.host && !url.host.includes('*') ? `${url.protocol}//${url.host}` : undefined;
  return url?.href.replace(/\/$/, '') === origin ? origin : undefined;
}

function parseSubnet(text: string): Parameters<BlockList['addSubnet']> | undefined {
  const [, address = '', prefix] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? [];
  const bits = isIP(address) === 4 ? 32 : 128;
  if (isIP(address) === 0 || Number(prefix) > bits) return undefined;
  return [address, Number(prefix ?? bits), bits === 32 ? 'ipv4' : 'ipv6'];
}

function readOperationList(file: string): ListedOperation[] {
  try {
    return readManifest(readFileSync(file, 'utf8')).map((operation) => ({ ...operation, file }));
  } catch (error) {
    throw new OperatorError(
      `TRIALGATE_OPERATIONS must name lists of operations. ${file}: ${messageOf(error)}`,
    );
  }
}

export function readServerSettings(variables: EnvReader): ServingSettings {
  const limits = Object.entries(LIMITS).flatMap(([limit, [name, max]]) => {
    const value = variables.number(name, 1, max);
    return value === undefined ? [] : [[limit, value] as const];
  });
  const subnets = variables.list(
    'TRIALGATE_TRUSTED_PROXIES',
    parseSubnet,
    'IP addresses or ranges such as 10.0.0.0/8',
  );
  const trustedProxies = subnets && new BlockList();
  for (const subnet of subnets ?? []) trustedProxies?.addSubnet(...subnet);
  return {
    limits: Object.fromEntries(limits),
    corsOrigins: variables.list(
      'TRIALGATE_CORS_ORIGINS',
      parseOrigin,
      'origins such as https://app.example.org',
    ),
    trustedProxies,
    operations: variables.text('TRIALGATE_OPERATIONS')?.split(delimiter).flatMap(readOperationList),
    subgraph: variables.isOn('TRIALGATE_SUBGRAPH') ?? false,
    metricsToken: variables.validated(
      'TRIALGATE_METRICS_TOKEN',
      (text) => text.length >= MIN_TOKEN_LENGTH && /^[!-~]+$/.test(text),
      `at least ${MIN_TOKEN_LENGTH} ASCII characters, without spaces`,
    ),
    stopDelaySeconds: variables.number('TRIALGATE_STOP_DELAY_SECONDS', 0, MAX_SECONDS),
    logLevel: variables
      .validated(
        'TRIALGATE_LOG_LEVEL',
        (text) => LOG_LEVELS.includes(text.toLowerCase()),
        `one of ${LOG_LEVELS.join(', ')}`,
      )
      ?.toLowerCase(),
  };
}
