import { ApiError, unauthenticated } from '../../errors.js';
import type { Loaders, NodeRecord } from '../../loaders/loaders.js';
import { Access } from '../../permissions/access.js';
import type { ParticipantPrincipal, Session, User } from '../../permissions/principal.js';
import { RuleDecisionCache } from '../../permissions/shield/clearances.js';
import type { ShieldContext } from '../../permissions/shield/protect.js';
import { loadersFor, reloadUser, withHook, type Caller, type Runtime } from '../../services/core/runtime.js';
import { ReadRecorder } from '../../services/sealed-reads/recorder.js';

/** One request. It has no #private members, because Apollo clones it. */
export class Context implements ShieldContext, Caller {
  /** Its transactions drop this request's loaders when they end, so a mutation's payload is always read afresh. */
  runtime: Runtime;
  caller: Access | null;
  clearances: RuleDecisionCache;
  /** After it, a query reads nothing more. */
  deadline = Infinity;
  /** An object, so that Apollo's shallow clone of the context shares it with the hook. */
  private readonly cache: { loaders?: Loaders | undefined } = {};
  private recorder: ReadRecorder | undefined;

  constructor(
    runtime: Runtime,
    public session: Session | null,
    /** The network address that the request came from. */
    readonly client = '',
    /** In place of a session, for a participant's request. */
    private readonly participant: ParticipantPrincipal | null = null,
  ) {
    this.runtime = withHook(runtime, () => ({
      afterEnd: () => {
        this.clearLoaders();
      },
    }));
    const principal = session?.user ?? participant;
    this.caller = principal && new Access(runtime.matrix, principal);
    this.clearances = new RuleDecisionCache(session?.user ?? null);
  }

  private get user(): User {
    if (!this.session) throw unauthenticated();
    return this.session.user;
  }

  /** For work on credentials. Whatever guards the field, an API token gets no further. */
  get ownSession(): Session {
    if (!this.session) throw unauthenticated();
    if (this.session.user.token)
      throw new ApiError('FORBIDDEN', 'This needs a session, not an API token.', {
        reason: 'PERSON_REQUIRED',
      });
    return this.session;
  }

  get principal(): User | ParticipantPrincipal {
    return this.participant ?? this.user;
  }

  get access(): Access {
    if (!this.caller) throw unauthenticated();
    return this.caller;
  }

  get loaders(): Loaders {
    if (Date.now() > this.deadline) throw new ApiError('TIMEOUT', 'The query took too long.');
    return (this.cache.loaders ??= loadersFor(this));
  }

  get reads(): ReadRecorder {
    return (this.recorder ??= new ReadRecorder(this));
  }

  /** Drops what was loaded. The end of a transaction does this by itself. */
  clearLoaders(): void {
    this.cache.loaders = undefined;
    this.recorder = undefined;
  }

  /** After a write that changed the caller's own roles. Nothing that shield has cleared is kept. */
  async reloadCaller(): Promise<void> {
    const user = await reloadUser(this.runtime, this.user);
    this.session = this.session && user && { ...this.session, user };
    this.caller = user && new Access(this.runtime.matrix, user);
    this.clearances = new RuleDecisionCache(user);
    this.clearLoaders();
  }

  async locate(type: string, id: string): Promise<NodeRecord | null> {
    const record = await this.loaders.node(id);
    return record?.type === type ? record : null;
  }
}
