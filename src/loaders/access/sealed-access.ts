import sql from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import type { AuditEntryRow } from '../../entities/audit.js';
import type { Level } from '../../entities/enums.js';
import type { RoleEntity } from '../../entities/studies.js';
import { evaluateRole } from '../../permissions/decide.js';
import type { Matrix } from '../../permissions/matrix.js';
import { levelOn } from '../../permissions/principal.js';
import { groupBy } from '../core/batch.js';

/** A period in which an account held one role, at one site or study-wide, with one level on a tag. */
export interface AccessPeriod {
  tag: string;
  userId: string;
  roleName: string;
  level: Level;
  /** Null for a study role, which reaches every site. */
  siteId: string | null;
  from: Date;
  until: Date | null;
}

type RoleHistoryEntry = Pick<AuditEntryRow, 'at' | 'type' | 'field' | 'newValue'> & { subjectId: string };

interface AccountState {
  active: boolean;
  admin: boolean;
  /** Role IDs by site. */
  roles: Map<string | null, string>;
}

/** Role settings whose audit entries hold plain text. The entries of other settings hold JSON. */
const PLAIN_TEXT_SETTINGS = ['name', 'base', 'defaultLevel', 'coding'];

/** The study's roles and who holds them, rebuilt by applying audit entries in order. */
class RoleHistoryReplay {
  private readonly roles = new Map<string, Omit<RoleEntity, 'id' | 'studyId'>>();
  private readonly accounts = new Map<string, AccountState>();

  /** Applies one audit entry, and returns the IDs of the accounts whose access it may have changed. */
  apply({ type, subjectId, field, newValue }: RoleHistoryEntry): string[] {
    if (type === 'ROLE_CREATED') {
      this.roles.set(subjectId, JSON.parse(String(newValue)) as RoleEntity);
      return [];
    }
    if (type === 'ROLE_SETTING') {
      const value: unknown = PLAIN_TEXT_SETTINGS.includes(String(field))
        ? newValue
        : JSON.parse(String(newValue));
      Object.assign(this.roles.get(subjectId) ?? {}, { [String(field)]: value });
      return [...this.accounts]
        .filter(([, { roles }]) => [...roles.values()].includes(subjectId))
        .map(([id]) => id);
    }
    const account: AccountState = this.accounts.get(subjectId) ?? {
      active: true,
      admin: false,
      roles: new Map(),
    };
    this.accounts.set(subjectId, account);
    if (type === 'ROLE_ASSIGNED') account.roles.set(field, this.getRoleIdByName(newValue));
    else if (type === 'ROLE_UNASSIGNED') account.roles.delete(field);
    else if (type === 'ACCOUNT_CREATED') account.admin = field === 'admin';
    else if (field === 'active' || field === 'admin') account[field] = newValue === 'true';
    return [subjectId];
  }

  /** Returns each site and tag that the account may read, given the entries applied so far. */
  currentAccessOf(
    matrix: Matrix,
    userId: string,
    tags: readonly string[],
  ): Omit<AccessPeriod, 'from' | 'until'>[] {
    const account = this.accounts.get(userId);
    if (!account?.active) return [];
    return [...account.roles].flatMap(([siteId, roleId]) => {
      const stored = this.roles.get(roleId);
      if (!stored) return [];
      const role = { ...stored, tagLevels: new Map(Object.entries(stored.tagLevels)) };
      return tags
        .filter(
          (tag) => evaluateRole(matrix, matrix.rows.FORM_READ, role, account.admin, [tag]) === 'GRANTED',
        )
        .map((tag) => ({ tag, userId, roleName: role.name, level: levelOn(matrix, role, tag), siteId }));
    });
  }

  private getRoleIdByName(name: string | null): string {
    const [id] = [...this.roles].find(([, role]) => role.name === name) ?? [];
    if (id === undefined) throw new Error('The audit trail assigns a role that it never created.');
    return id;
  }
}

function loadRoleHistory(db: Queryable, environmentId: string, studyId: string): Promise<RoleHistoryEntry[]> {
  const inStudy = sql`stream = ${`study:${studyId}`}`;
  const assignments = sql`${inStudy} AND environment_id = ${environmentId} AND type IN ('ROLE_ASSIGNED', 'ROLE_UNASSIGNED')`;
  return db.query<RoleHistoryEntry>(sql`
    SELECT at, type, subject_id, field, new_value FROM audit_entries
    WHERE ${assignments} OR ${inStudy} AND type IN ('ROLE_CREATED', 'ROLE_SETTING')
      OR stream = 'system' AND subject_id IN (SELECT subject_id FROM audit_entries WHERE ${assignments})
        AND (type = 'ACCOUNT_CREATED' OR type = 'ACCOUNT_SETTING' AND field IN ('active', 'admin'))
    ORDER BY at, stream, sequence`);
}

/**
 * Returns who could read these tags in an environment, and when. It replays the audit trail, and evaluates each role
 * against the current matrix.
 */
export async function loadAccessPeriods(
  db: Queryable,
  matrix: Matrix,
  { id, studyId }: { id: string; studyId: string },
  tags: readonly string[],
): Promise<AccessPeriod[]> {
  const replay = new RoleHistoryReplay();
  const periods: AccessPeriod[] = [];
  const openByUser = new Map<string, Map<string, AccessPeriod>>();

  // Entries with the same timestamp are applied together, so that the intermediate states of one change do not become
  // periods.
  const entriesByTime = groupBy(await loadRoleHistory(db, id, studyId), ({ at }) => at.toISOString());
  for (const [timestamp, entries] of entriesByTime) {
    const at = new Date(String(timestamp));
    for (const userId of new Set(entries.flatMap((entry) => replay.apply(entry)))) {
      const before = openByUser.get(userId) ?? new Map<string, AccessPeriod>();
      const after = new Map<string, AccessPeriod>();
      for (const access of replay.currentAccessOf(matrix, userId, tags)) {
        const key = JSON.stringify(access);
        const period = before.get(key) ?? { ...access, from: at, until: null };
        if (!before.delete(key)) periods.push(period);
        after.set(key, period);
      }
      for (const ended of before.values()) ended.until = at;
      openByUser.set(userId, after);
    }
  }
  return periods;
}
