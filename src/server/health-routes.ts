import { setTimeout as sleep } from 'node:timers/promises';
import sql from 'sql-template-tag';
import type { Runtime } from '../services/core/runtime.js';
import type { Drain } from './drain.js';
import { sendJson, type Handler } from './http.js';

const UNAVAILABLE = 'the database is unavailable';
// A database that hangs returns no error, so the check needs a timeout.
const READY_TIMEOUT_MS = 5000;

export const healthRoutes = ({ db }: Runtime, drain: Drain): Record<string, Handler> => ({
  'GET /healthz': (_request, response) => {
    sendJson(response, 200, { status: 'ok' });
  },
  'GET /readyz': async (_request, response) => {
    const status = drain.draining
      ? 'draining'
      : await Promise.race([
          db.query(sql`SELECT`).then(
            () => 'ok',
            () => UNAVAILABLE,
          ),
          sleep(READY_TIMEOUT_MS, UNAVAILABLE, { ref: false }),
        ]);
    sendJson(response, status === 'ok' ? 200 : 503, { status });
  },
});
