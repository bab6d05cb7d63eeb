import { Webhook } from 'standardwebhooks';
import { codeOf } from '../../errors.js';
import { isAllowedTarget } from './targets.js';

export interface Message {
  id: string;
  url: string;
  body: string;
  /** The secrets to sign with. There are two while a secret is being rotated. */
  secrets: string[];
}

/**
 * What is stored of an attempt. The response body is never read, so the log cannot be used to read internal services.
 */
export interface SendResult {
  responseStatus: number | null;
  /** Null if the receiver accepted the message. */
  failure: string | null;
}

export interface SendOptions {
  allowList: readonly URL[];
  timeoutMs: number;
  stopping: AbortSignal;
}

function signedHeaders({ id, body, secrets }: Message): Record<string, string> {
  const now = new Date();
  return {
    'content-type': 'application/json',
    'user-agent': 'Trialgate',
    'webhook-id': id,
    'webhook-timestamp': String(Math.floor(now.getTime() / 1000)),
    'webhook-signature': secrets.map((secret) => new Webhook(secret).sign(id, now, body)).join(' '),
  };
}

function failureOf(status: number): string | null {
  if (status >= 200 && status < 300) return null;
  return `The receiver answered ${status}.${status >= 300 && status < 400 ? ' Redirects are not followed.' : ''}`;
}

/** Posts a signed message. Returns null if the node began to shut down before the receiver answered. */
export async function sendMessage(
  message: Message,
  { allowList, timeoutMs, stopping }: SendOptions,
): Promise<SendResult | null> {
  const noResponse = (failure: string): SendResult => ({ responseStatus: null, failure });
  if (!isAllowedTarget(allowList, message.url))
    return noResponse("The URL is no longer on the operator's allow-list.");
  const request = new AbortController();
  const timer = setTimeout(request.abort.bind(request), timeoutMs);
  const abort = (): void => {
    request.abort();
  };
  stopping.addEventListener('abort', abort);
  try {
    stopping.throwIfAborted();
    const { status, body } = await fetch(message.url, {
      method: 'POST',
      headers: signedHeaders(message),
      body: message.body,
      redirect: 'manual',
      signal: request.signal,
    });
    await body?.cancel().catch(() => undefined);
    return { responseStatus: status, failure: failureOf(status) };
  } catch (error) {
    if (stopping.aborted) return null;
    if (request.signal.aborted) return noResponse(`No answer came within ${timeoutMs / 1000} seconds.`);
    return noResponse(`The receiver was not reached (${codeOf((error as Error).cause) ?? 'network error'}).`);
  } finally {
    clearTimeout(timer);
    stopping.removeEventListener('abort', abort);
  }
}
