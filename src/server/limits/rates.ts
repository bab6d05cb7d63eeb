import { LRUCache } from 'lru-cache';
import { hashToken } from '../../identity/tokens.js';
import { bearerToken, HttpError, type Handler } from '../http.js';
import type { Limits } from '../settings.js';

const MINUTE_MS = 60_000;
/** The size of each cache. The least recently seen caller is evicted first. */
const MAX_CALLERS = 10_000;

/** A token bucket for each key. It holds one minute's allowance, and refills at a constant rate. */
class TokenBuckets {
  private readonly buckets = new LRUCache<string, { remaining: number; updatedAt: number }>({
    max: MAX_CALLERS,
  });

  constructor(
    private readonly limit: string,
    private readonly max: number,
    private readonly description: string,
  ) {}

  /** Returns a 429 error if the bucket has too few uses left. A negative `uses` refunds. */
  take(key: string, uses = 1): HttpError | undefined {
    const { limit, max, description } = this;
    const now = performance.now();
    let bucket = this.buckets.get(key);
    if (!bucket) this.buckets.set(key, (bucket = { remaining: max, updatedAt: now }));
    bucket.remaining = Math.min(max, bucket.remaining + ((now - bucket.updatedAt) * max) / MINUTE_MS);
    bucket.updatedAt = now;
    if (bucket.remaining >= uses) {
      bucket.remaining -= uses;
      return undefined;
    }
    const retryAfter = Math.ceil(((uses - bucket.remaining) * 60) / max);
    const message = `The limit is ${max} ${description}. Try again in ${retryAfter} s.`;
    return new HttpError(429, 'RATE_LIMITED', message, { limit, max, retryAfter });
  }
}

/**
 * Enforces the request rates. The counts are in this node's memory, so they cost no database query.
 */
export class RateLimiter {
  private readonly callers: TokenBuckets;
  private readonly addresses: TokenBuckets;
  private readonly signIns: TokenBuckets;
  /**
   * The account that each token hash last authenticated as. It only selects a bucket, and never
   * authenticates a request.
   */
  private readonly owners = new LRUCache<string, string>({ max: MAX_CALLERS });

  constructor({ rate, anonymousRate, signInRate }: Limits) {
    this.callers = new TokenBuckets('RATE', rate, 'requests a minute for one account');
    this.addresses = new TokenBuckets(
      'ANONYMOUS_RATE',
      anonymousRate,
      'requests a minute without sign-in for one address',
    );
    this.signIns = new TokenBuckets('SIGN_IN_RATE', signInRate, 'sign-ins a minute for one address');
  }

  takeSignIns(client: string, count: number): HttpError | undefined {
    return this.signIns.take(client, count);
  }

  takeForAddress(client: string, uses = 1): HttpError | undefined {
    return this.addresses.take(client, uses);
  }

  takeForCaller(callerId: string): HttpError | undefined {
    return this.callers.take(callerId);
  }

  /**
   * Wraps a handler so that the request is counted before its token is looked up. Until a token has
   * authenticated once, its requests count against the client's address.
   */
  withRateLimit(handler: Handler): Handler {
    return async (request, response, url, logContext) => {
      const token = bearerToken(request);
      const hash = token && hashToken(token);
      const owner = hash && this.owners.get(hash);
      const rateLimitError = owner ? this.callers.take(owner) : this.addresses.take(logContext.client);
      if (rateLimitError) throw rateLimitError;
      if (hash)
        logContext.onIdentified = (callerId) => {
          if (callerId === null) this.owners.delete(hash);
          else if (!owner) {
            this.owners.set(hash, callerId);
            this.addresses.take(logContext.client, -1);
            const callerLimitError = this.callers.take(callerId);
            if (callerLimitError) throw callerLimitError;
          }
        };
      await handler(request, response, url, logContext);
    };
  }
}
