import sql from 'sql-template-tag';
import { inputsAndOutputs } from '../../domain/rules/bind.js';
import { BYTE_ORDER_MARK, CSV_MEDIA_TYPE, csvLine } from '../../formats/csv.js';
import { PARTICIPANT_SCOPE_COLUMNS } from '../../loaders/casebooks/participants.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { Action } from '../../permissions/actions.js';
import { lockRecord } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import { transact } from '../core/transaction.js';
import type { FileContents } from '../files/contents.js';
import { generateFile } from '../files/generate.js';
import type { JobKind, JobRun } from '../jobs/job.js';
import { skipIfAccessLost } from '../jobs/lost-access.js';
import { enqueue, type JobRef } from '../jobs/queue.js';
import { tagSetsOfRule } from '../sealed-reads/tag-sets.js';
import { guardRules } from '../sealing/rules.js';
import { loadBoundRules } from './active-rules.js';
import type { RuleActivity } from './execute.js';
import { selectRules, type RuleSelection } from './manage.js';
import { mayReadAll } from './notify.js';
import { runRules } from './run.js';

interface BatchParameters {
  environmentId: string;
  ruleIds: string[];
  dryRun: boolean;
}

const HEADER = ['Participant', 'Event', 'Occurrence', 'Form', 'Row', 'Rule', 'Action', 'Outcome', 'Detail'];

const requiredAction = (dryRun: boolean): Action => (dryRun ? 'RULE_TEST' : 'RULE_ADD');

/** Thrown to roll back the transaction of a dry run. */
class DryRunRollbackError extends Error {}

/**
 * Runs the rules on one participant, in a separate transaction so that the batch does not block data entry. Returns
 * only the activity that the requester may read.
 */
async function runForParticipant(
  job: JobRun,
  { ruleIds, dryRun }: BatchParameters,
  participantId: string,
): Promise<RuleActivity[]> {
  let readable: RuleActivity[] = [];
  try {
    await transact(job, async (tx) => {
      const participant = await lockRecord(
        tx,
        'Participant',
        nodeId({ type: 'Participant', id: participantId }),
      );
      tx.access.require(requiredAction(dryRun), participant.resource);
      if (!dryRun) {
        // Checked again because the sealed tags, the rules or the requester's access may have changed since the
        // request.
        const rules = (await loadBoundRules(tx, participant)).filter(({ id }) => ruleIds.includes(id));
        await guardRules(tx, 'RULE_ADD', participant.environmentId, rules);
      }
      const activity = await runRules(tx, {
        participantId,
        phase: 'Batch',
        isSelected: ({ id }) => ruleIds.includes(id),
      });
      readable = activity.filter(({ rule }) => mayReadAll(tx.access, participant, inputsAndOutputs(rule)));
      // A dry run is a real run that is rolled back, emails included, so it also shows which rules would trigger
      // others.
      if (dryRun) throw new DryRunRollbackError();
    });
  } catch (error) {
    if (!(error instanceof DryRunRollbackError)) throw error;
  }
  return readable;
}

function reportLine(
  contents: FileContents,
  { rule, location, action, outcome, detail }: RuleActivity,
): string {
  const { event, form, row } = location;
  const { participant } = event;
  for (const each of inputsAndOutputs(rule))
    contents.record(
      'FORM_READ',
      participant,
      each.item ? [each.event.oid, each.form.formOid, each.item.oid] : null,
    );
  return csvLine([
    participant.label,
    event.design.name,
    event.repeat,
    form?.name,
    row,
    rule.source.oid,
    action,
    outcome,
    detail,
  ]);
}

export const RULES_RUN: JobKind<BatchParameters> = {
  name: 'RULES_RUN',
  description: 'Runs rules on every participant, and reports what they did as CSV.',
  run: (job, batch) =>
    generateFile(job, {
      action: requiredAction(batch.dryRun),
      environmentId: batch.environmentId,
      mediaType: CSV_MEDIA_TYPE,
      async make({ tx, environment, contents, write }) {
        // The selected rules can trigger any other rule, so the report can involve the tags of all of them.
        const design = await tx.loaders.environments.design(environment);
        const rules = await loadBoundRules(tx, { environmentId: environment.id, design });
        contents.search = { tagSets: rules.flatMap(tagSetsOfRule) };
        await write(BYTE_ORDER_MARK + csvLine(HEADER));
        const participants = await tx.query<{ id: string }>(sql`
          SELECT id FROM participants p WHERE environment_id = ${batch.environmentId} AND NOT removed
            AND ${tx.access.scope(requiredAction(batch.dryRun), PARTICIPANT_SCOPE_COLUMNS)} AND ${tx.access.scope('PARTICIPANT_VIEW', PARTICIPANT_SCOPE_COLUMNS)}
          ORDER BY label`);
        for (const [index, { id }] of participants.entries()) {
          const activity = await skipIfAccessLost(job, () => runForParticipant(job, batch, id));
          for (const each of activity ?? []) await write(reportLine(contents, each));
          await job.progress(index + 1, participants.length);
        }
        return batch.dryRun ? 'rules-dry-run.csv' : 'rules.csv';
      },
    }),
};

/** Queues a job that runs rules on an environment's existing data. */
export function requestRulesRun(
  caller: Caller,
  input: RuleSelection & { dryRun?: boolean | null },
): Promise<JobRef> {
  return transact(caller, async (tx) => {
    const environment = await tx.loaders.require('Environment', input.environmentId);
    const dryRun = input.dryRun ?? false;
    tx.access.require(requiredAction(dryRun), environment.resource);
    const rules = await selectRules(tx, environment, input.ruleIds);
    if (!dryRun) {
      const bound = await Promise.all(rules.map((rule) => tx.loaders.rules.bind(rule)));
      await guardRules(tx, 'RULE_ADD', environment.id, bound);
    }
    const ruleIds = rules.map(({ id }) => id);
    const job = await enqueue(tx, RULES_RUN, { environmentId: environment.id, ruleIds, dryRun });
    if (!dryRun)
      tx.audit({
        type: 'RULE_BATCH_REQUESTED',
        studyId: environment.studyId,
        environmentId: environment.id,
        subjectId: job.id,
      });
    return job;
  });
}
