import { Arg, Ctx, ID, Resolver, Root } from 'type-graphql';
import { mapVisible } from '../../loaders/core/batch.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { ProgressRecord } from '../../loaders/review/progress.js';
import type { EventDefinitionRecord } from '../../loaders/studies/designs.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { SiteRecord } from '../../loaders/studies/sites.js';
import type { StudyRecord } from '../../loaders/studies/studies.js';
import { EventDefinition } from '../../schema/casebooks/events.js';
import { FieldResolver, Mutation, Query } from '../../schema/core/decorators.js';
import { Progress } from '../../schema/review/progress.js';
import { Site, SITE_DETAILS_GUARD } from '../../schema/studies/sites.js';
import {
  Environment,
  EnvironmentPayload,
  EnvironmentStatusChangeInput,
  Study,
  StudyCreateInput,
  StudyListing,
  StudyPayload,
  StudySettingsUpdateInput,
} from '../../schema/studies/studies.js';
import { addStudy } from '../../services/studies/create.js';
import { updateStudySettings } from '../../services/studies/settings.js';
import { changeEnvironmentStatus } from '../../services/studies/statuses.js';
import type { Context } from '../core/context.js';
import { reloadedPayload, type RecordPayload } from '../core/payload.js';

@Resolver(() => Study)
export class StudyResolver {
  @FieldResolver(() => ID, { guard: 'SIGNED_IN', description: "The study's ID." })
  id(@Root() study: StudyRecord): string {
    return nodeId(study);
  }

  @Mutation(() => StudyPayload, {
    guard: { action: 'BUILD_ACCESS_SETTINGS', on: { studyId: 'Study' } },
    description:
      "Changes a study's settings. They apply to both environments, so the caller needs the action in Production.",
  })
  studySettingsUpdate(
    @Arg('input', () => StudySettingsUpdateInput) input: StudySettingsUpdateInput,
    @Ctx() context: Context,
  ): RecordPayload<'study'> {
    return reloadedPayload(context, 'study', updateStudySettings(context, input));
  }

  @FieldResolver(() => [Environment], {
    guard: 'BUILD_ACCESS',
    nullable: true,
    description: "The study's environments that the caller has access to.",
  })
  environments(
    @Root() { testId, productionId }: StudyRecord,
    @Ctx() { loaders }: Context,
  ): Promise<EnvironmentRecord[]> {
    return mapVisible([testId, productionId], (id) => loaders.environments.byId(id));
  }

  @Query(() => [Study], {
    guard: 'STUDY_LIST_MINE',
    description: 'The studies that the caller builds or administers.',
  })
  studies(@Ctx() { loaders }: Context): Promise<StudyRecord[]> {
    return loaders.studies.managed();
  }

  @Query(() => [StudyListing], {
    guard: 'STUDY_LIST_ALL',
    description: 'Every study on this server, by name.',
  })
  studyDirectory(@Ctx() { loaders }: Context): Promise<StudyListing[]> {
    return loaders.studies.directory();
  }

  @Mutation(() => StudyPayload, {
    guard: 'STUDY_CREATE',
    description:
      'Creates a study with its two environments. A creator who is not an Admin becomes its manager in both.',
  })
  studyCreate(
    @Arg('input', () => StudyCreateInput) input: StudyCreateInput,
    @Ctx() context: Context,
  ): RecordPayload<'study'> {
    return reloadedPayload(
      context,
      'study',
      addStudy(context, input).then((study) => context.reloadCaller().then(() => study)),
    );
  }
}

@Resolver(() => Environment)
export class EnvironmentResolver {
  @FieldResolver(() => ID, { guard: 'SIGNED_IN', description: "The environment's ID." })
  id(@Root() environment: EnvironmentRecord): string {
    return nodeId(environment);
  }

  @FieldResolver(() => Study, {
    guard: 'SIGNED_IN',
    description: 'The study that the environment belongs to.',
  })
  study(@Root() { studyId }: EnvironmentRecord, @Ctx() { loaders }: Context): Promise<StudyRecord | null> {
    return loaders.studies.byId(studyId);
  }

  @FieldResolver(() => [Site], {
    guard: SITE_DETAILS_GUARD,
    nullable: true,
    description: 'The sites that the caller can see.',
  })
  sites(@Root() environment: EnvironmentRecord, @Ctx() { loaders }: Context): Promise<SiteRecord[]> {
    return loaders.sites.of(environment);
  }

  @FieldResolver(() => [EventDefinition], {
    guard: 'EVENT_VIEW',
    nullable: true,
    description: 'The events of the published design, in order.',
  })
  eventDefinitions(
    @Root() environment: EnvironmentRecord,
    @Ctx() { loaders }: Context,
  ): Promise<EventDefinitionRecord[]> {
    return loaders.environments.eventDefinitions(environment);
  }

  @FieldResolver(() => Progress, {
    guard: 'PROGRESS_VIEW',
    nullable: true,
    description: "The progress counts across the caller's sites.",
  })
  progress(@Root() environment: EnvironmentRecord, @Ctx() { loaders }: Context): Promise<ProgressRecord> {
    return loaders.progress.ofEnvironment(environment);
  }

  @Mutation(() => EnvironmentPayload, {
    guard: { action: 'ENVIRONMENT_CHANGE_STATUS', on: { environmentId: 'Environment' } },
    description: 'Freezes, locks, archives or reopens an environment, after waiting for writes in progress.',
  })
  environmentStatusChange(
    @Arg('input', () => EnvironmentStatusChangeInput) input: EnvironmentStatusChangeInput,
    @Ctx() context: Context,
  ): RecordPayload<'environment'> {
    return reloadedPayload(context, 'environment', changeEnvironmentStatus(context, input));
  }

  @FieldResolver(() => Environment, {
    guard: 'BUILD_ACCESS_GO',
    nullable: true,
    description:
      "This environment again, if the caller may open it from the study's build pages. Access to its data does not depend on this field.",
  })
  runner(@Root() environment: EnvironmentRecord): EnvironmentRecord {
    return environment;
  }
}
