import { Webhook } from 'standardwebhooks';
import { codeOf } from '../../errors.js';
import { isAllowedTarget } from './targets.js';

export interface Message {
  id: string;
  url: string;
  body: string;
  /** Two while a secret is being replaced. */
  secrets: string[];
}

/** All that is kept of an attempt. The receiver's words are never read, so the log cannot be used to look into a network. */
export interface Outcome {
  responseStatus: number | null;
  /** Null if the message was taken. */
  failure: string | null;
}

export interface Sending {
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

/** Null if the node began to stop before the receiver answered. */
export async function send(
  message: Message,
  { allowList, timeoutMs, stopping }: Sending,
): Promise<Outcome | null> {
  const unanswered = (failure: string): Outcome => ({ responseStatus: null, failure });
  if (!isAllowedTarget(allowList, message.url))
    return unanswered("The URL is no longer on the operator's allow-list.");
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
    if (request.signal.aborted) return unanswered(`No answer came within ${timeoutMs / 1000} seconds.`);
    return unanswered(`The receiver was not reached (${codeOf((error as Error).cause) ?? 'network error'}).`);
  } finally {
    clearTimeout(timer);
    stopping.removeEventListener('abort', abort);
  }
}
