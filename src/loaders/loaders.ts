import { notFound } from '../errors.js';
import { AdministrationLoaders } from './administration.js';
import { ApiTokenLoaders, type ApiTokenRecord } from './api-tokens.js';
import { AuditLoaders } from './audit.js';
import { CodingLoaders } from './coding.js';
import { DatasetLoaders, type DatasetRecord } from './datasets.js';
import type { EventDefinitionRecord } from './designs.js';
import { EnvironmentLoaders, type EnvironmentRecord } from './environments.js';
import { EventLoaders, type EventRecord } from './events.js';
import { ExtractScheduleLoaders, type ExtractScheduleRecord } from './extract-schedules.js';
import { ExtractLoaders, type ExtractRecord } from './extracts.js';
import { FeedLoaders } from './feed.js';
import { FileLoaders } from './files.js';
import { FormLoaders, type FormRecord } from './forms.js';
import { HistoryLoaders } from './history.js';
import { isUuid, splitNodeId } from './ids.js';
import { ImportLoaders } from './imports.js';
import { ItemLoaders } from './items.js';
import { JobLoaders, type JobRecord } from './jobs.js';
import { MeddraLoaders } from './meddra.js';
import { MemberLoaders } from './members.js';
import { NoteLoaders } from './notes.js';
import { ParticipantLoaders, type ParticipantRecord } from './participants.js';
import { ParticipateLoaders } from './participate.js';
import { ProgressLoaders } from './progress.js';
import { DataQueryLoaders, type DataQueryRecord } from './queries.js';
import { ReviewTableLoaders } from './review-tables.js';
import { RoleLoaders, type RoleRecord } from './roles.js';
import { RuleLoaders, type RuleRecord } from './rules.js';
import { SignatureLoaders } from './signatures.js';
import { SiteLoaders, type SiteRecord } from './sites.js';
import type { Source } from './source.js';
import { StaffLoaders } from './staff.js';
import { StudyLoaders, type StudyRecord } from './studies.js';
import {
  TransformationLoaders,
  type QueuedFileRecord,
  type TransformationRecord,
} from './transformations.js';
import { UserLoaders, type UserRecord } from './users.js';
import { VerificationLoaders } from './verification.js';
import { WebhookLoaders, type WebhookRecord } from './webhooks.js';
import { DesignerLoaders } from './working-designs.js';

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

/** Everything that one request or one transaction reads. Each read is scoped to the caller. */
export class Loaders {
  readonly users: UserLoaders;
  readonly apiTokens: ApiTokenLoaders;
  readonly environments: EnvironmentLoaders;
  readonly sites: SiteLoaders;
  readonly participants: ParticipantLoaders;
  readonly events: EventLoaders;
  readonly forms: FormLoaders;
  readonly items: ItemLoaders;
  readonly queries: DataQueryLoaders;
  readonly datasets: DatasetLoaders;
  readonly extracts: ExtractLoaders;
  readonly extractSchedules: ExtractScheduleLoaders;
  readonly files: FileLoaders;
  readonly jobs: JobLoaders;
  readonly imports: ImportLoaders;
  readonly transformations: TransformationLoaders;
  readonly studies: StudyLoaders;
  readonly roles: RoleLoaders;
  readonly rules: RuleLoaders;
  readonly members: MemberLoaders;
  readonly designer: DesignerLoaders;
  readonly reviewTables: ReviewTableLoaders;
  readonly administration: AdministrationLoaders;
  readonly participate: ParticipateLoaders;
  readonly coding: CodingLoaders;
  readonly meddra: MeddraLoaders;
  readonly staff: StaffLoaders;
  readonly notes: NoteLoaders;
  readonly history: HistoryLoaders;
  readonly audit: AuditLoaders;
  readonly signatures: SignatureLoaders;
  readonly verification: VerificationLoaders;
  readonly progress: ProgressLoaders;
  readonly feed: FeedLoaders;
  readonly webhooks: WebhookLoaders;

  constructor(source: Source) {
    this.users = new UserLoaders(source);
    this.apiTokens = new ApiTokenLoaders(source);
    this.environments = new EnvironmentLoaders(source);
    this.sites = new SiteLoaders(source);
    this.participants = new ParticipantLoaders(source, this.environments);
    this.events = new EventLoaders(source, this.participants);
    this.forms = new FormLoaders(source, this.events);
    this.items = new ItemLoaders(source, this.forms);
    this.queries = new DataQueryLoaders(source, this.events, this.forms);
    this.datasets = new DatasetLoaders(source, this);
    this.extracts = new ExtractLoaders(source, this);
    this.extractSchedules = new ExtractScheduleLoaders(source, this);
    this.files = new FileLoaders(source, this.environments);
    this.jobs = new JobLoaders(source);
    this.imports = new ImportLoaders(source);
    this.transformations = new TransformationLoaders(source, this.environments);
    this.studies = new StudyLoaders(source);
    this.roles = new RoleLoaders(source, this.studies);
    this.rules = new RuleLoaders(source, this);
    this.members = new MemberLoaders(source);
    this.designer = new DesignerLoaders(source);
    this.reviewTables = new ReviewTableLoaders(source, this);
    this.administration = new AdministrationLoaders(source);
    this.participate = new ParticipateLoaders(source, this);
    this.coding = new CodingLoaders(source, this);
    this.meddra = new MeddraLoaders(source);
    this.staff = new StaffLoaders(source);
    this.notes = new NoteLoaders(source);
    this.history = new HistoryLoaders(source);
    this.audit = new AuditLoaders(source, this);
    this.signatures = new SignatureLoaders(source, this);
    this.verification = new VerificationLoaders(source, this);
    this.progress = new ProgressLoaders(source, this.sites);
    this.feed = new FeedLoaders(source);
    this.webhooks = new WebhookLoaders(source, this.environments);
  }

  /** Null alike for a malformed ID, a record that does not exist and one outside the caller's scope. */
  async node(nodeId: string): Promise<NodeRecord | null> {
    const { type, id } = splitNodeId(nodeId);
    if (type === 'EventDefinition') return this.environments.eventDefinition(id);
    const byType: Record<
      Exclude<NodeType, 'EventDefinition'>,
      { byId(id: string): Promise<NodeRecord | null> }
    > = {
      User: this.users,
      ApiToken: this.apiTokens,
      Role: this.roles,
      Rule: this.rules,
      Study: this.studies,
      Environment: this.environments,
      Site: this.sites,
      Participant: this.participants,
      Event: this.events,
      Form: this.forms,
      DataQuery: this.queries,
      Dataset: this.datasets,
      Extract: this.extracts,
      ExtractSchedule: this.extractSchedules,
      Job: this.jobs,
      Webhook: this.webhooks,
      Transformation: this.transformations.definitions,
      QueuedFile: this.transformations.queue,
    };
    return Object.hasOwn(byType, type) && isUuid(id) ? byType[type as keyof typeof byType].byId(id) : null;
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
}
