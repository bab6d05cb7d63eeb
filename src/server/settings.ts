import type { BlockList } from 'node:net';

export interface Limits {
  bodyMib: number;
  tokens: number;
  depth: number;
  aliases: number;
  fields: number;
  cost: number;
  querySeconds: number;
  clientSeconds: number;
  /** The rates are in a minute, on one node. */
  rate: number;
  anonymousRate: number;
  signInRate: number;
}

/** Lowering one breaks programs that work today. */
export const DEFAULT_LIMITS: Limits = {
  bodyMib: 2,
  tokens: 10_000,
  depth: 15,
  aliases: 2000,
  fields: 20_000,
  cost: 10_000_000,
  querySeconds: 60,
  clientSeconds: 30,
  rate: 300_000,
  anonymousRate: 1200,
  signInRate: 600,
};

export interface ListedOperation {
  id: string;
  source: string;
  /** Where the operator finds it. */
  file: string;
}

export interface ServerSettings {
  limits?: Partial<Limits>;
  corsOrigins?: readonly string[] | undefined;
  trustedProxies?: BlockList | undefined;
  /** With it, no other operation runs. */
  operations?: readonly ListedOperation[] | undefined;
  subgraph?: boolean;
  /** Without it, there are no metrics. */
  metricsToken?: string | undefined;
  /** How long a stop keeps serving, so that a load balancer can notice. */
  stopDelaySeconds?: number | undefined;
}
