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
import type { LoaderContext } from './core/loader-context.js';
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

const LOADERS_BY_TYPE: Record<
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

/** The loaders of one request or transaction. Every read is limited to the caller's scope. */
export class Loaders {
  private readonly instances = new Map<unknown, unknown>();

  constructor(private readonly context: LoaderContext) {}

  get users(): UserLoaders {
    return this.getOrCreate(UserLoaders);
  }

  get apiTokens(): ApiTokenLoaders {
    return this.getOrCreate(ApiTokenLoaders);
  }

  get environments(): EnvironmentLoaders {
    return this.getOrCreate(EnvironmentLoaders);
  }

  get sites(): SiteLoaders {
    return this.getOrCreate(SiteLoaders);
  }

  get participants(): ParticipantLoaders {
    return this.getOrCreate(ParticipantLoaders, this.environments);
  }

  get events(): EventLoaders {
    return this.getOrCreate(EventLoaders, this.participants);
  }

  get forms(): FormLoaders {
    return this.getOrCreate(FormLoaders, this.events);
  }

  get items(): ItemLoaders {
    return this.getOrCreate(ItemLoaders, this.forms);
  }

  get queries(): DataQueryLoaders {
    return this.getOrCreate(DataQueryLoaders, this.events, this.forms);
  }

  get datasets(): DatasetLoaders {
    return this.getOrCreate(DatasetLoaders, this);
  }

  get extracts(): ExtractLoaders {
    return this.getOrCreate(ExtractLoaders, this);
  }

  get extractSchedules(): ExtractScheduleLoaders {
    return this.getOrCreate(ExtractScheduleLoaders, this);
  }

  get files(): FileLoaders {
    return this.getOrCreate(FileLoaders, this.environments);
  }

  get jobs(): JobLoaders {
    return this.getOrCreate(JobLoaders, this);
  }

  get imports(): ImportLoaders {
    return this.getOrCreate(ImportLoaders, this.importAccess);
  }

  get importAccess(): ImportAccessLoaders {
    return this.getOrCreate(ImportAccessLoaders, this.environments);
  }

  get transformations(): TransformationLoaders {
    return this.getOrCreate(TransformationLoaders, this.environments);
  }

  get studies(): StudyLoaders {
    return this.getOrCreate(StudyLoaders, this.importAccess);
  }

  get roles(): RoleLoaders {
    return this.getOrCreate(RoleLoaders, this.studies);
  }

  get rules(): RuleLoaders {
    return this.getOrCreate(RuleLoaders, this);
  }

  get members(): MemberLoaders {
    return this.getOrCreate(MemberLoaders);
  }

  get designer(): DesignerLoaders {
    return this.getOrCreate(DesignerLoaders);
  }

  get reviewTables(): ReviewTableLoaders {
    return this.getOrCreate(ReviewTableLoaders, this);
  }

  get administration(): AdministrationLoaders {
    return this.getOrCreate(AdministrationLoaders);
  }

  get participate(): ParticipateLoaders {
    return this.getOrCreate(ParticipateLoaders, this);
  }

  get coding(): CodingLoaders {
    return this.getOrCreate(CodingLoaders, this);
  }

  get meddra(): MeddraLoaders {
    return this.getOrCreate(MeddraLoaders);
  }

  get staff(): StaffLoaders {
    return this.getOrCreate(StaffLoaders);
  }

  get notes(): NoteLoaders {
    return this.getOrCreate(NoteLoaders);
  }

  get history(): HistoryLoaders {
    return this.getOrCreate(HistoryLoaders);
  }

  get audit(): AuditLoaders {
    return this.getOrCreate(AuditLoaders, this);
  }

  get sealedReads(): SealedReadLoaders {
    return this.getOrCreate(SealedReadLoaders);
  }

  get signatures(): SignatureLoaders {
    return this.getOrCreate(SignatureLoaders, this);
  }

  get verification(): VerificationLoaders {
    return this.getOrCreate(VerificationLoaders, this);
  }

  get progress(): ProgressLoaders {
    return this.getOrCreate(ProgressLoaders, this.sites);
  }

  get feed(): FeedLoaders {
    return this.getOrCreate(FeedLoaders);
  }

  get webhooks(): WebhookLoaders {
    return this.getOrCreate(WebhookLoaders, this.environments);
  }

  /**
   * Loads a record by its API ID. Returns null if the ID is malformed, or the record is missing or
   * outside the caller's scope.
   */
  async node(nodeId: string): Promise<NodeRecord | null> {
    const { type, id } = splitNodeId(nodeId);
    if (type === 'EventDefinition') return this.environments.eventDefinition(id);
    if (!Object.hasOwn(LOADERS_BY_TYPE, type) || !isUuid(id)) return null;
    return LOADERS_BY_TYPE[type as keyof typeof LOADERS_BY_TYPE](this).byId(id);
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

  /** Like `require`, but takes the record's UUID instead of its API ID. */
  requireById<Type extends NodeType>(type: Type, id: string): Promise<RecordOf<Type>> {
    return this.require(type, nodeId({ type, id }));
  }

  /** Creates an area's loaders on first use, because a request needs few of them. */
  private getOrCreate<Area, Dependencies extends unknown[]>(
    AreaClass: new (context: LoaderContext, ...dependencies: Dependencies) => Area,
    ...dependencies: Dependencies
  ): Area {
    let area = this.instances.get(AreaClass) as Area | undefined;
    if (!area) this.instances.set(AreaClass, (area = new AreaClass(this.context, ...dependencies)));
    return area;
  }
}
