import sql, { type Sql } from 'sql-template-tag';
import type { RoleEntity } from '../../entities/studies.js';
import type { Role } from '../../permissions/principal.js';
import type { Resource } from '../../permissions/resource.js';
import { loaderById, mapVisible } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import type { StudyLoaders, StudyRecord } from '../studies/studies.js';

export interface RoleRecord extends Role {
  type: 'Role';
  id: string;
  studyId: string;
  resource: Resource;
}

/** Any one of these actions lets a user read roles: they cover defining roles and assigning them. */
export const ROLE_READ_ACTIONS = [
  'BUILD_ACCESS_SHARE',
  'BUILD_ACCESS_SETTINGS',
  'USER_LIST',
  'USER_SET_ROLE',
] as const;

export const isBuiltInRole = (role: Role): boolean => role.name === role.base;

export class RoleLoaders {
  private readonly roles = loaderById((ids) => this.select(sql`id = ANY(${ids})`));

  constructor(
    private readonly context: LoaderContext,
    private readonly studies: StudyLoaders,
  ) {}

  byId(id: string): Promise<RoleRecord | null> {
    return this.roles.load(id);
  }

  ofStudy(study: StudyRecord): Promise<RoleRecord[]> {
    return this.select(sql`study_id = ${study.id}`);
  }

  private async select(condition: Sql): Promise<RoleRecord[]> {
    const { db, access } = this.context;
    const rows = await db.query<RoleEntity>(
      sql`SELECT * FROM roles WHERE ${condition} ORDER BY name <> base, name`,
    );
    return mapVisible(rows, async (row): Promise<RoleRecord | null> => {
      const resource = (await this.studies.byId(row.studyId))?.resource;
      if (!resource || !ROLE_READ_ACTIONS.some((action) => access.can(action, resource))) return null;
      return { ...row, type: 'Role', tagLevels: new Map(Object.entries(row.tagLevels)), resource };
    });
  }
}
