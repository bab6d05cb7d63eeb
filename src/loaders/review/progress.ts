import sql from 'sql-template-tag';
import { DATA_QUERY_STATUSES, EVENT_STATUSES, FORM_STATUSES } from '../../entities/enums.js';
import type { Resource } from '../../permissions/resource.js';
import { PARTICIPANT_STATUSES } from '../casebooks/participant-filter.js';
import { PARTICIPANT_SCOPE_COLUMNS } from '../casebooks/participants.js';
import { loaderByParent } from '../core/batch.js';
import type { LoaderContext } from '../core/loader-context.js';
import type { EnvironmentRecord } from '../studies/environments.js';
import type { SiteLoaders, SiteRecord } from '../studies/sites.js';
import { QUERIES_TABLE, readableQueryCondition } from './query-filter.js';

const STATUSES = {
  participants: PARTICIPANT_STATUSES,
  events: EVENT_STATUSES,
  forms: FORM_STATUSES,
  dataQueries: DATA_QUERY_STATUSES,
};
type CountedType = keyof typeof STATUSES;

interface CountRow {
  environmentId: string;
  siteId: string | null;
  counted: CountedType;
  status: string;
  count: number;
}

export type ProgressRecord = Record<CountedType, { status: string; count: number; resource: Resource }[]> & {
  enrolled: number;
  expectedEnrolment: number | null;
  resource: Resource;
};

const sum = (numbers: number[]): number => numbers.reduce((total, each) => total + each, 0);

function summarize(rows: CountRow[], sites: SiteRecord[], resource: Resource): ProgressRecord {
  const countByStatus = (counted: CountedType): ProgressRecord[CountedType] =>
    STATUSES[counted].map((status) => {
      const matching = rows.filter((row) => row.counted === counted && row.status === status);
      return { status, count: sum(matching.map(({ count }) => count)), resource };
    });
  const participants = countByStatus('participants');
  const expected = sites.flatMap((site) => site.expectedEnrolment ?? []);
  return {
    ...{
      participants,
      events: countByStatus('events'),
      forms: countByStatus('forms'),
      dataQueries: countByStatus('dataQueries'),
      resource,
    },
    enrolled: sum(participants.filter(({ status }) => status !== 'REMOVED').map(({ count }) => count)),
    expectedEnrolment: expected.length > 0 ? sum(expected) : null,
  };
}

export class ProgressLoaders {
  private readonly counts = loaderByParent(
    (ids) => {
      const { db, access } = this.context;
      const inScope = sql`p.environment_id = ANY(${ids}) AND ${access.scope('PROGRESS_VIEW', PARTICIPANT_SCOPE_COLUMNS)}`;
      return db.query<CountRow>(sql`
        SELECT environment_id, site_id, counted, status, count(*)::int AS count FROM (
          SELECT p.environment_id, p.site_id, 'participants' AS counted,
            CASE WHEN p.removed THEN 'REMOVED' WHEN p.signed THEN 'SIGNED' ELSE 'AVAILABLE' END AS status
          FROM participants p WHERE ${inScope}
          UNION ALL SELECT p.environment_id, p.site_id, 'events', e.status
          FROM participants p JOIN events e ON e.participant_id = p.id WHERE ${inScope} AND NOT (p.removed OR e.removed)
          UNION ALL SELECT p.environment_id, p.site_id, 'forms', f.status
          FROM participants p JOIN events e ON e.participant_id = p.id JOIN forms f ON f.event_id = e.id
          WHERE ${inScope} AND NOT (p.removed OR e.removed OR f.removed)
          UNION ALL SELECT p.environment_id, p.site_id, 'dataQueries', q.status
          FROM ${QUERIES_TABLE} JOIN participants p ON p.id = q.participant_id WHERE ${inScope} AND ${readableQueryCondition(access)}
        ) records GROUP BY 1, 2, 3, 4`);
    },
    (row) => row.environmentId,
    (_environment: { id: string }, rows) => rows,
  );

  constructor(
    private readonly context: LoaderContext,
    private readonly sites: SiteLoaders,
  ) {}

  async ofEnvironment(environment: EnvironmentRecord): Promise<ProgressRecord> {
    const sites = (await this.sites.of(environment)).filter(
      (site) => !site.removed && this.context.access.can('PROGRESS_VIEW', site.resource),
    );
    return summarize(await this.counts.load(environment), sites, environment.resource);
  }

  async ofSite(site: SiteRecord): Promise<ProgressRecord> {
    const rows = await this.counts.load({ id: site.environmentId });
    return summarize(
      rows.filter(({ siteId }) => siteId === site.id),
      [site],
      site.resource,
    );
  }
}
