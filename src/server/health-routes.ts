import sql from 'sql-template-tag';
import type { Runtime } from '../services/runtime.js';
import type { Drain } from './drain.js';
import { sendJson, type Handler } from './http.js';

export const healthRoutes = ({ db }: Runtime, drain: Drain): Record<string, Handler> => ({
  'GET /healthz': (_request, response) => {
    sendJson(response, 200, { status: 'ok' });
  },
  'GET /readyz': async (_request, response) => {
    const status = drain.draining
      ? 'draining'
      : await db.rows(sql`SELECT`).then(
          () => 'ok',
          () => 'the database is unavailable',
        );
    sendJson(response, status === 'ok' ? 200 : 503, { status });
  },
});
