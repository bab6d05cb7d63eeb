import { isDeepStrictEqual } from 'node:util';
import sql, { join, type Sql } from 'sql-template-tag';
import type { Action } from './actions.js';
import { adminColumnAllows, decide, type Decision } from './decide.js';
import { forbidden } from './explain.js';
import type { Matrix } from './matrix.js';
import type { Principal, Token } from './principal.js';
import type { Resource } from './resource.js';
import { actionScope, environmentScope, roleScope, type ScopeColumns } from './scope.js';

/** Answers permission questions for one caller, as decisions on records or as SQL conditions. */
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

  /** Throws FORBIDDEN unless the action is allowed. */
  require(action: Action, resource: Resource, options?: { writing: boolean }): void {
    const { allowed, reason } = this.decide(action, resource, options);
    if (!allowed) throw forbidden(action, reason);
  }

  filterAllowed(actions: readonly Action[], resource: Resource): Action[] {
    return actions.filter((action) => this.can(action, resource));
  }

  /** The caller's participant ID, or null if the caller is not a participant. */
  get participantId(): string | null {
    return this.principal.kind === 'PARTICIPANT' ? this.principal.id : null;
  }

  /** The API token that the caller authenticated with, if any. */
  get token(): Token | undefined {
    return this.principal.kind === 'USER' ? this.principal.token : undefined;
  }

  get tokenId(): string | null {
    return this.token?.id ?? null;
  }

  /**
   * Whether the caller created a record. An API token owns only the records that it created itself, because its owner's
   * other records may hold data that the token may not read.
   */
  owns(creator: { userId: string; tokenId: string | null }): boolean {
    return (
      creator.userId === this.principal.id && (this.tokenId === null || creator.tokenId === this.tokenId)
    );
  }

  /** `owns` as a SQL condition. */
  ownershipScope(creator: { userId: Sql; tokenId: Sql }): Sql {
    const byUser = sql`${creator.userId} = ${this.principal.id}`;
    return this.tokenId === null ? byUser : sql`(${byUser} AND ${creator.tokenId} = ${this.tokenId})`;
  }

  /** Whether the admin column alone allows the action on a record with these tags. */
  holdsAsAdmin(action: Action, tags: readonly string[]): boolean {
    return (
      this.principal.kind === 'USER' && adminColumnAllows(this.matrix.rows[action], this.principal, tags)
    );
  }

  /** A SQL condition for the rows on which the caller may take the action. */
  scope(action: Action, columns: ScopeColumns): Sql {
    return actionScope(this.matrix, this.principal, action, columns);
  }

  /**
   * The rows on which all the actions are allowed. Duplicate conditions are dropped, because they make PostgreSQL's
   * planner underestimate the number of rows.
   */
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
