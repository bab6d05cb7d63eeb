import { LRUCache } from 'lru-cache';
import { hashToken } from '../../identity/tokens.js';
import { bearerToken, HttpError, type Handler } from '../http.js';
import type { Limits } from '../settings.js';

const MINUTE_MS = 60_000;
/** Beyond this many, the caller who has been quiet longest is forgotten. */
const MAX_CALLERS = 10_000;

/** A token bucket for each key. It holds a minute's uses, and fills evenly. */
class Buckets {
  private readonly buckets = new LRUCache<string, { left: number; at: number }>({ max: MAX_CALLERS });

  constructor(
    private readonly limit: string,
    private readonly max: number,
    private readonly what: string,
  ) {}

  take(key: string, uses = 1): HttpError | undefined {
    const { limit, max, what } = this;
    const now = performance.now();
    let bucket = this.buckets.get(key);
    if (!bucket) this.buckets.set(key, (bucket = { left: max, at: now }));
    bucket.left = Math.min(max, bucket.left + ((now - bucket.at) * max) / MINUTE_MS);
    bucket.at = now;
    if (bucket.left >= uses) {
      bucket.left -= uses;
      return undefined;
    }
    const retryAfter = Math.ceil(((uses - bucket.left) * 60) / max);
    const message = `The limit is ${max} ${what}. Try again in ${retryAfter} s.`;
    return new HttpError(429, 'RATE_LIMITED', message, { limit, max, retryAfter });
  }
}

/** In this node's memory, so that a request pays no statement for it. */
export class Rates {
  private readonly callers: Buckets;
  private readonly addresses: Buckets;
  private readonly signIns: Buckets;
  /** Whose each token was when it last worked. It picks a bucket, and never lets a request in. */
  private readonly owners = new LRUCache<string, string>({ max: MAX_CALLERS });

  constructor({ rate, anonymousRate, signInRate }: Limits) {
    this.callers = new Buckets('RATE', rate, 'requests a minute for one account');
    this.addresses = new Buckets(
      'ANONYMOUS_RATE',
      anonymousRate,
      'requests a minute without sign-in for one address',
    );
    this.signIns = new Buckets('SIGN_IN_RATE', signInRate, 'sign-ins a minute for one address');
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

  /** Counts before the token is looked up. Until a token has worked, its request counts against the address. */
  limited(handler: Handler): Handler {
    return async (request, response, url, visit) => {
      const token = bearerToken(request);
      const hash = token && hashToken(token);
      const owner = hash && this.owners.get(hash);
      const refused = owner ? this.callers.take(owner) : this.addresses.take(visit.client);
      if (refused) throw refused;
      if (hash)
        visit.onIdentified = (callerId) => {
          if (callerId === null) this.owners.delete(hash);
          else if (!owner) {
            this.owners.set(hash, callerId);
            this.addresses.take(visit.client, -1);
            const over = this.callers.take(callerId);
            if (over) throw over;
          }
        };
      await handler(request, response, url, visit);
    };
  }
}
