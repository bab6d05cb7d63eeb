import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { ApiError, codeOf, unauthenticated } from '../errors.js';
import { logActivity } from '../services/audit/activity.js';
import { MAX_UPLOAD_BYTES, receiveUpload } from '../services/files/attachments.js';
import { beginDownload, requireFile } from '../services/files/download.js';
import { readFile } from '../services/files/store.js';
import { loadersFor, type Caller, type Runtime } from '../services/runtime.js';
import { contextFor } from './credentials.js';
import { bearerToken, HttpError, sendJson, streamBody, type Handler } from './http.js';
import { withoutValues, type Log } from './log.js';

export type CallerHandler = (
  caller: Caller,
  request: IncomingMessage,
  response: ServerResponse,
  url: URL,
) => Promise<void>;

/** As for a mutation, a refusal leaves an entry in the activity log. */
export const signedIn =
  (runtime: Runtime, name: string, handler: CallerHandler): Handler =>
  async (request, response, url, visit) => {
    const { session } = await contextFor(runtime, bearerToken(request), visit.client);
    visit.identify(session?.user.id ?? null);
    if (!session) throw unauthenticated();
    try {
      await handler({ runtime, principal: session.user }, request, response, url);
    } catch (error) {
      if (error instanceof ApiError)
        await logActivity(
          runtime.db,
          session.user.id,
          'REFUSED',
          [name, ...Object.values(error.extensions)].join(' '),
        );
      throw error;
    }
  };

/** RFC 6266: a plain name for old clients, and the real one percent-encoded. */
function attachment(name: string): string {
  const encoded = Buffer.from(name)
    .toString('hex')
    .replace(/../g, (hex) => {
      const character = String.fromCharCode(parseInt(hex, 16));
      return /[\w.-]/.test(character) ? character : `%${hex.toUpperCase()}`;
    });
  return `attachment; filename="${name.replace(/[^\w .()-]/gu, '_')}"; filename*=UTF-8''${encoded}`;
}

export const downloadHeaders = (name: string, mediaType: string): Record<string, string> => ({
  'content-type': mediaType,
  'content-disposition': attachment(name),
  'content-security-policy': "default-src 'none'; sandbox",
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
});

export function requireRawBody({ headers }: IncomingMessage): void {
  if (/^multipart\//i.test(headers['content-type'] ?? ''))
    throw new HttpError(415, 'BAD_REQUEST', "Send the file's bytes as the body, not as a multipart form.");
}

const download =
  (log: Log): CallerHandler =>
  async (caller, request, response, url) => {
    const id = url.pathname.slice('/files/'.length);
    const peek = request.method === 'HEAD';
    const file = await (peek ? requireFile(loadersFor(caller), id) : beginDownload(caller, id));
    response.writeHead(200, { ...downloadHeaders(file.name, file.mediaType), 'content-length': file.size });
    await pipeline(peek ? [] : readFile(caller.runtime, file), response).catch((error: unknown) => {
      // The client gets fewer bytes than it was promised, and so knows. A client that hangs up is no fault.
      if (codeOf(error) !== 'ERR_STREAM_PREMATURE_CLOSE')
        log.error({ fileId: id, error: withoutValues(error) }, 'a download broke off');
    });
  };

const upload: CallerHandler = async (caller, request, response, { searchParams }) => {
  const [formId, itemOid] = [searchParams.get('formId'), searchParams.get('itemOid')];
  if (!formId || !itemOid)
    throw new ApiError('BAD_USER_INPUT', 'Name the item: POST /files?formId=ID&itemOid=OID.');
  const contentType = request.headers['content-type'] ?? '';
  requireRawBody(request);
  const body = streamBody(request, MAX_UPLOAD_BYTES);
  sendJson(response, 201, await receiveUpload(caller, { formId, itemOid, contentType }, body));
};

export const fileRoutes = (runtime: Runtime, log: Log): Record<string, Handler> => ({
  'GET /files/*': signedIn(runtime, 'download', download(log)),
  'POST /files': signedIn(runtime, 'upload', upload),
});
