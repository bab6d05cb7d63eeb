import sql from 'sql-template-tag';
import { inputsAndOutputs } from '../../domain/rules/bind.js';
import { BYTE_ORDER_MARK, CSV_MEDIA_TYPE, csvLine } from '../../formats/csv.js';
import { AT_PARTICIPANT } from '../../loaders/casebooks/participants.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { Action } from '../../permissions/actions.js';
import { lockRecord } from '../core/locks.js';
import type { Caller } from '../core/runtime.js';
import { transact } from '../core/transaction.js';
import type { FileContents } from '../files/contents.js';
import { generateFile } from '../files/generate.js';
import type { JobKind, JobRun } from '../jobs/job.js';
import { enqueue, type JobRef } from '../jobs/queue.js';
import { ifStillInReach } from '../jobs/reach.js';
import { tagSetsOfRule } from '../sealed-reads/tag-sets.js';
import { guardRules } from '../sealing/rules.js';
import type { Activity } from './act.js';
import { rulesInForce } from './active-rules.js';
import { selectRules, type RuleSelection } from './manage.js';
import { mayReadAll } from './notify.js';
import { runRules } from './run.js';

interface Batch {
  environmentId: string;
  ruleIds: string[];
  dryRun: boolean;
}

const HEADER = ['Participant', 'Event', 'Occurrence', 'Form', 'Row', 'Rule', 'Action', 'Outcome', 'Detail'];

const actionFor = (dryRun: boolean): Action => (dryRun ? 'RULE_TEST' : 'RULE_ADD');

class DryRunOver extends Error {}

/** In a transaction of its own, so that the batch never holds up data entry. Gives what the requester may know of. */
async function runOne(job: JobRun, { ruleIds, dryRun }: Batch, participantId: string): Promise<Activity[]> {
  let readable: Activity[] = [];
  try {
    await transact(job, async (tx) => {
      const participant = await lockRecord(
        tx,
        'Participant',
        nodeId({ type: 'Participant', id: participantId }),
      );
      tx.access.require(actionFor(dryRun), participant.resource);
      if (!dryRun) {
        // The seal, the rules or the requester's level may have changed since the request.
        const rules = (await rulesInForce(tx, participant)).filter(({ id }) => ruleIds.includes(id));
        await guardRules(tx, 'RULE_ADD', participant.environmentId, rules);
      }
      const activity = await runRules(tx, {
        participantId,
        phase: 'Batch',
        chosen: ({ id }) => ruleIds.includes(id),
      });
      readable = activity.filter(({ rule }) => mayReadAll(tx.access, participant, inputsAndOutputs(rule)));
      // A dry run is the real one undone, mail included, so that it shows what one rule would set off in another.
      if (dryRun) throw new DryRunOver();
    });
  } catch (error) {
    if (!(error instanceof DryRunOver)) throw error;
  }
  return readable;
}

function reportLine(contents: FileContents, { rule, place, action, outcome, detail }: Activity): string {
  const { event, form, row } = place;
  const { participant } = event;
  for (const each of inputsAndOutputs(rule))
    contents.note(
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

export const RULES_RUN: JobKind<Batch> = {
  name: 'RULES_RUN',
  description: 'Runs rules on every participant, and reports what they did as CSV.',
  run: (job, batch) =>
    generateFile(job, {
      action: actionFor(batch.dryRun),
      environmentId: batch.environmentId,
      mediaType: CSV_MEDIA_TYPE,
      async make({ tx, environment, contents, write }) {
        // The chosen rules can set off any other.
        const design = await tx.loaders.environments.design(environment);
        const rules = await rulesInForce(tx, { environmentId: environment.id, design });
        contents.search = { tagSets: rules.flatMap(tagSetsOfRule) };
        await write(BYTE_ORDER_MARK + csvLine(HEADER));
        const participants = await tx.query<{ id: string }>(sql`
          SELECT id FROM participants p WHERE environment_id = ${batch.environmentId} AND NOT removed
            AND ${tx.access.scope(actionFor(batch.dryRun), AT_PARTICIPANT)} AND ${tx.access.scope('PARTICIPANT_VIEW', AT_PARTICIPANT)}
          ORDER BY label`);
        for (const [index, { id }] of participants.entries()) {
          const activity = await ifStillInReach(job, () => runOne(job, batch, id));
          for (const each of activity ?? []) await write(reportLine(contents, each));
          await job.progress(index + 1, participants.length);
        }
        return batch.dryRun ? 'rules-dry-run.csv' : 'rules.csv';
      },
    }),
};

export function requestRulesRun(
  caller: Caller,
  input: RuleSelection & { dryRun?: boolean | null },
): Promise<JobRef> {
  return transact(caller, async (tx) => {
    const environment = await tx.loaders.require('Environment', input.environmentId);
    const dryRun = input.dryRun ?? false;
    tx.access.require(actionFor(dryRun), environment.resource);
    const rules = await selectRules(tx, environment, input.ruleIds);
    if (!dryRun) {
      const bound = await Promise.all(rules.map((rule) => tx.loaders.rules.bound(rule)));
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
