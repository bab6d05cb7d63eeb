import 'reflect-metadata';
import pg from 'pg';
import { DataSource, DefaultNamingStrategy } from 'typeorm';
import { ENTITIES } from '../entities/index.js';
import { MIGRATIONS } from './migrations/index.js';
import { TYPE_PARSERS } from './pipelined-query.js';
import { toColumnName } from './statements.js';

class SnakeCaseNamingStrategy extends DefaultNamingStrategy {
  override columnName(property: string): string {
    return toColumnName(property);
  }
}

export const createDataSource = (
  url: string,
  poolSize: number,
  onPoolError: (error: unknown) => void,
): DataSource =>
  new DataSource({
    type: 'postgres',
    driver: pg,
    url,
    poolSize,
    applicationName: 'trialgate',
    connectTimeoutMS: 10_000,
    poolErrorHandler: onPoolError,
    // A server's own defaults must not change how dates read, or what a statement sees after it waited for a lock.
    extra: {
      types: TYPE_PARSERS,
      // Detects a connection whose peer disappeared without closing it.
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      // A new connection costs a handshake, and prepares and plans every statement again.
      idleTimeoutMillis: 300_000,
      lock_timeout: 30_000,
      options: String.raw`-c DateStyle=ISO -c default_transaction_isolation=read\ committed`,
    },
    namingStrategy: new SnakeCaseNamingStrategy(),
    entities: ENTITIES,
    migrations: MIGRATIONS,
    installExtensions: false,
    synchronize: false,
  });
