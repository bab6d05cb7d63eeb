import { notFound } from '../errors.js';
import { RoleLoaders, type RoleRecord } from './access/roles.js';
import { SealedReadLoaders } from './access/sealed-reads.js';
import { AdministrationLoaders } from './accounts/administration.js';
import { ApiTokenLoaders, type ApiTokenRecord } from './accounts/api-tokens.js';
import { MemberLoaders } from './accounts/members.js';
import { StaffLoaders } from './accounts/staff.js';
import { UserLoaders, type UserRecord } from './accounts/users.js';
import { EventLoaders, type EventRecord } from './casebooks/events.js';
import { FormLoaders, type FormRecord } from './casebooks/forms.js';
import { HistoryLoaders } from './casebooks/history.js';
import { ItemLoaders } from './casebooks/items.js';
import { ParticipantLoaders, type ParticipantRecord } from './casebooks/participants.js';
import { ParticipateLoaders } from './casebooks/participate.js';
import { SignatureLoaders } from './casebooks/signatures.js';
import { isUuid, nodeId, splitNodeId } from './core/ids.js';
import type { LoaderContext } from './core/source.js';
import { DatasetLoaders, type DatasetRecord } from './exchange/datasets.js';
import { ExtractScheduleLoaders, type ExtractScheduleRecord } from './exchange/extract-schedules.js';
import { ExtractLoaders, type ExtractRecord } from './exchange/extracts.js';
import { FeedLoaders } from './exchange/feed.js';
import { FileLoaders } from './exchange/files.js';
import { ImportAccessLoaders } from './exchange/import-access.js';
import { ImportLoaders } from './exchange/imports.js';
import { JobLoaders, type JobRecord } from './exchange/jobs.js';
import {
  TransformationLoaders,
  type QueuedFileRecord,
  type TransformationRecord,
} from './exchange/transformations.js';
import { WebhookLoaders, type WebhookRecord } from './exchange/webhooks.js';
import { AuditLoaders } from './review/audit.js';
import { CodingLoaders } from './review/coding.js';
import { MeddraLoaders } from './review/meddra.js';
import { NoteLoaders } from './review/notes.js';
import { ProgressLoaders } from './review/progress.js';
import { DataQueryLoaders, type DataQueryRecord } from './review/queries.js';
import { ReviewTableLoaders } from './review/review-tables.js';
import { VerificationLoaders } from './review/verification.js';
import type { EventDefinitionRecord } from './studies/designs.js';
import { EnvironmentLoaders, type EnvironmentRecord } from './studies/environments.js';
import { RuleLoaders, type RuleRecord } from './studies/rules.js';
import { SiteLoaders, type SiteRecord } from './studies/sites.js';
import { StudyLoaders, type StudyRecord } from './studies/studies.js';
import { DesignerLoaders } from './studies/working-designs.js';

export type NodeRecord =
  | UserRecord
  | ApiTokenRecord
  | RoleRecord
  | RuleRecord
  | StudyRecord
  | EnvironmentRecord
  | SiteRecord
  | EventDefinitionRecord
  | ParticipantRecord
  | EventRecord
  | FormRecord
  | DataQueryRecord
  | ExtractRecord
  | ExtractScheduleRecord
  | JobRecord
  | TransformationRecord
  | QueuedFileRecord
  | WebhookRecord
  | DatasetRecord;
export type NodeType = NodeRecord['type'];
export type RecordOf<Type extends NodeType> = Extract<NodeRecord, { type: Type }>;

const BY_TYPE: Record<
  Exclude<NodeType, 'EventDefinition'>,
  (loaders: Loaders) => { byId(id: string): Promise<NodeRecord | null> }
> = {
  User: (loaders) => loaders.users,
  ApiToken: (loaders) => loaders.apiTokens,
  Role: (loaders) => loaders.roles,
  Rule: (loaders) => loaders.rules,
  Study: (loaders) => loaders.studies,
  Environment: (loaders) => loaders.environments,
  Site: (loaders) => loaders.sites,
  Participant: (loaders) => loaders.participants,
  Event: (loaders) => loaders.events,
  Form: (loaders) => loaders.forms,
  DataQuery: (loaders) => loaders.queries,
  Dataset: (loaders) => loaders.datasets,
  Extract: (loaders) => loaders.extracts,
  ExtractSchedule: (loaders) => loaders.extractSchedules,
  Job: (loaders) => loaders.jobs,
  Webhook: (loaders) => loaders.webhooks,
  Transformation: (loaders) => loaders.transformations.definitions,
  QueuedFile: (loaders) => loaders.transformations.queue,
};

/** Everything that one request or one transaction reads. Each read is scoped to the caller. */
export class Loaders {
  private readonly made = new Map<unknown, unknown>();

  constructor(private readonly source: LoaderContext) {}

  get users(): UserLoaders {
    return this.once(UserLoaders);
  }

  get apiTokens(): ApiTokenLoaders {
    return this.once(ApiTokenLoaders);
  }

  get environments(): EnvironmentLoaders {
    return this.once(EnvironmentLoaders);
  }

  get sites(): SiteLoaders {
    return this.once(SiteLoaders);
  }

  get participants(): ParticipantLoaders {
    return this.once(ParticipantLoaders, this.environments);
  }

  get events(): EventLoaders {
    return this.once(EventLoaders, this.participants);
  }

  get forms(): FormLoaders {
    return this.once(FormLoaders, this.events);
  }

  get items(): ItemLoaders {
    return this.once(ItemLoaders, this.forms);
  }

  get queries(): DataQueryLoaders {
    return this.once(DataQueryLoaders, this.events, this.forms);
  }

  get datasets(): DatasetLoaders {
    return this.once(DatasetLoaders, this);
  }

  get extracts(): ExtractLoaders {
    return this.once(ExtractLoaders, this);
  }

  get extractSchedules(): ExtractScheduleLoaders {
    return this.once(ExtractScheduleLoaders, this);
  }

  get files(): FileLoaders {
    return this.once(FileLoaders, this.environments);
  }

  get jobs(): JobLoaders {
    return this.once(JobLoaders, this);
  }

  get imports(): ImportLoaders {
    return this.once(ImportLoaders, this.importAccess);
  }

  get importAccess(): ImportAccessLoaders {
    return this.once(ImportAccessLoaders, this.environments);
  }

  get transformations(): TransformationLoaders {
    return this.once(TransformationLoaders, this.environments);
  }

  get studies(): StudyLoaders {
    return this.once(StudyLoaders, this.importAccess);
  }

  get roles(): RoleLoaders {
    return this.once(RoleLoaders, this.studies);
  }

  get rules(): RuleLoaders {
    return this.once(RuleLoaders, this);
  }

  get members(): MemberLoaders {
    return this.once(MemberLoaders);
  }

  get designer(): DesignerLoaders {
    return this.once(DesignerLoaders);
  }

  get reviewTables(): ReviewTableLoaders {
    return this.once(ReviewTableLoaders, this);
  }

  get administration(): AdministrationLoaders {
    return this.once(AdministrationLoaders);
  }

  get participate(): ParticipateLoaders {
    return this.once(ParticipateLoaders, this);
  }

  get coding(): CodingLoaders {
    return this.once(CodingLoaders, this);
  }

  get meddra(): MeddraLoaders {
    return this.once(MeddraLoaders);
  }

  get staff(): StaffLoaders {
    return this.once(StaffLoaders);
  }

  get notes(): NoteLoaders {
    return this.once(NoteLoaders);
  }

  get history(): HistoryLoaders {
    return this.once(HistoryLoaders);
  }

  get audit(): AuditLoaders {
    return this.once(AuditLoaders, this);
  }

  get sealedReads(): SealedReadLoaders {
    return this.once(SealedReadLoaders);
  }

  get signatures(): SignatureLoaders {
    return this.once(SignatureLoaders, this);
  }

  get verification(): VerificationLoaders {
    return this.once(VerificationLoaders, this);
  }

  get progress(): ProgressLoaders {
    return this.once(ProgressLoaders, this.sites);
  }

  get feed(): FeedLoaders {
    return this.once(FeedLoaders);
  }

  get webhooks(): WebhookLoaders {
    return this.once(WebhookLoaders, this.environments);
  }

  /** Null alike for a malformed ID, a record that does not exist and one outside the caller's scope. */
  async node(nodeId: string): Promise<NodeRecord | null> {
    const { type, id } = splitNodeId(nodeId);
    if (type === 'EventDefinition') return this.environments.eventDefinition(id);
    if (!Object.hasOwn(BY_TYPE, type) || !isUuid(id)) return null;
    return BY_TYPE[type as keyof typeof BY_TYPE](this).byId(id);
  }

  async find<Type extends NodeType>(type: Type, nodeId: string): Promise<RecordOf<Type> | null> {
    const record = await this.node(nodeId);
    return record?.type === type ? (record as RecordOf<Type>) : null;
  }

  async require<Type extends NodeType>(type: Type, nodeId: string): Promise<RecordOf<Type>> {
    const record = await this.find(type, nodeId);
    if (!record) throw notFound(type);
    return record;
  }

  /** The same by the database's id. */
  requireById<Type extends NodeType>(type: Type, id: string): Promise<RecordOf<Type>> {
    return this.require(type, nodeId({ type, id }));
  }

  /** A request uses few of them, so each is made when it is first asked for. */
  private once<Area, Needs extends unknown[]>(
    Made: new (source: LoaderContext, ...needs: Needs) => Area,
    ...needs: Needs
  ): Area {
    let area = this.made.get(Made) as Area | undefined;
    if (!area) this.made.set(Made, (area = new Made(this.source, ...needs)));
    return area;
  }
}
