import { isDeepStrictEqual } from 'node:util';
import sql, { join, type Sql } from 'sql-template-tag';
import type { Action } from './actions.js';
import { adminHolds, decide, type Decision } from './decide.js';
import { forbidden } from './explain.js';
import type { Matrix } from './matrix.js';
import type { Principal, Token } from './principal.js';
import type { Resource } from './resource.js';
import { actionScope, environmentScope, roleScope, type ScopeColumns } from './scope.js';

/** The matrix, as it applies to one caller. */
export class Access {
  constructor(
    readonly matrix: Matrix,
    readonly principal: Principal,
  ) {}

  decide(action: Action, resource: Resource, options?: { writing: boolean }): Decision {
    return decide(this.matrix, this.principal, action, resource, options);
  }

  can(action: Action, resource: Resource): boolean {
    return this.decide(action, resource).allowed;
  }

  require(action: Action, resource: Resource, options?: { writing: boolean }): void {
    const { allowed, reason } = this.decide(action, resource, options);
    if (!allowed) throw forbidden(action, reason);
  }

  allowed(actions: readonly Action[], resource: Resource): Action[] {
    return actions.filter((action) => this.can(action, resource));
  }

  /** The participant who is the caller, if a participant is. */
  get participantId(): string | null {
    return this.principal.kind === 'PARTICIPANT' ? this.principal.id : null;
  }

  /** The API token that the caller came with, if any. */
  get token(): Token | undefined {
    return this.principal.kind === 'USER' ? this.principal.token : undefined;
  }

  get tokenId(): string | null {
    return this.token?.id ?? null;
  }

  /** Whether the caller made a record. A token owns only what it made: the rest may hold more than it may read. */
  owns(made: { userId: string; tokenId: string | null }): boolean {
    return made.userId === this.principal.id && (this.tokenId === null || made.tokenId === this.tokenId);
  }

  /** `owns` as a SQL condition. */
  ownScope(made: { userId: Sql; tokenId: Sql }): Sql {
    const byUser = sql`${made.userId} = ${this.principal.id}`;
    return this.tokenId === null ? byUser : sql`(${byUser} AND ${made.tokenId} = ${this.tokenId})`;
  }

  /** Whether the admin column alone allows the action on a record with these tags. */
  holdsAsAdmin(action: Action, tags: readonly string[]): boolean {
    return this.principal.kind === 'USER' && adminHolds(this.matrix.rows[action], this.principal, tags);
  }

  scope(action: Action, columns: ScopeColumns): Sql {
    return actionScope(this.matrix, this.principal, action, columns);
  }

  /** A condition that stands twice makes the planner expect too few rows, so each stands once. */
  scopeOfAll(actions: readonly [Action, ...Action[]], columns: ScopeColumns): Sql {
    const scopes = actions.map((action) => this.scope(action, columns));
    const distinct = scopes.filter(
      (scope, index) => index === scopes.findIndex((other) => isDeepStrictEqual(other, scope)),
    );
    return join(distinct, ' AND ');
  }

  environmentScope(environmentId: Sql): Sql {
    return environmentScope(this.matrix, this.principal, environmentId);
  }

  roleScope(columns: ScopeColumns): Sql {
    return roleScope(this.principal, columns);
  }
}
