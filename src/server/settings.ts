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
  /** The three rates are per minute and per node. */
  rate: number;
  anonymousRate: number;
  signInRate: number;
}

/** Lowering a default is a breaking change for existing clients. */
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
  /** The manifest file that lists the operation, for error messages. */
  file: string;
}

export interface ServerSettings {
  limits?: Partial<Limits>;
  corsOrigins?: readonly string[] | undefined;
  trustedProxies?: BlockList | undefined;
  /** The allow-list. If it is set, other operations are rejected. */
  operations?: readonly ListedOperation[] | undefined;
  subgraph?: boolean;
  /** The bearer token for /metrics. If it is not set, metrics are off. */
  metricsToken?: string | undefined;
  /** How long the server keeps serving after a stop begins, so that a load balancer can notice. */
  stopDelaySeconds?: number | undefined;
}
