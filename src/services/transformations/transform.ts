import sql from 'sql-template-tag';
import { invalidInput } from '../../errors.js';
import { MAX_GROUPS, MAX_ROWS } from '../../formats/imports/limits.js';
import { UnreadableFileError } from '../../formats/imports/row.js';
import { mappedPlacements } from '../../formats/tables/mapping.js';
import type { QueuedFileRecord, TransformationRecord } from '../../loaders/exchange/transformations.js';
import { forbidden } from '../../permissions/explain.js';
import { textProblem } from '../../util/text.js';
import { MAX_NAME_LENGTH } from '../core/input.js';
import type { Caller } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { keepFile, writeDraft } from '../files/store.js';
import { checkMapping } from '../imports/check-mapping.js';
import { failIfUnreadable } from '../imports/run.js';
import { withSpools } from '../imports/spool.js';
import { readTableRows } from '../imports/tables.js';
import { storedFileSource } from '../imports/uploads.js';
import type { JobKind } from '../jobs/job.js';
import { enqueue, type JobRef } from '../jobs/queue.js';
import {
  lockQueuedFile,
  requireIdle,
  requireNotRejected,
  setStatus,
  requireTransformation,
} from './queue.js';
import { ROWS_MEDIA_TYPE, serializeRow } from './rows.js';
import { updateQueuedFile } from './store.js';

interface TransformRequest {
  queuedFileId: string;
  transformationId: string;
}

/**
 * Locks the queued file and authorizes the transformation. Whoever chooses a transformation could map a withheld column
 * to an item that they may read. So a caller who may not see the file can run only the one that its uploader named.
 */
async function authorizeTransform(
  tx: Transaction,
  input: TransformRequest,
): Promise<{ file: QueuedFileRecord; transformation: TransformationRecord }> {
  const file = await lockQueuedFile(tx, input.queuedFileId, 'TRANSFORMATION_RUN');
  const transformation = await requireTransformation(tx, file.environmentId, input.transformationId);
  if (!file.readable && transformation.id !== file.intendedId)
    throw forbidden('TRANSFORMATION_RUN', 'CONTENT_NOT_COVERED');
  requireNotRejected(file);
  return { file, transformation };
}

/**
 * Finds the participants whom the rows name, and the sites of those who are not enrolled yet (null if a row names no
 * known site). Each of `named` is the JSON of `[label, siteOid]`.
 */
async function findParticipantsAndSites(
  tx: Transaction,
  environmentId: string,
  named: string[],
): Promise<{ participantIds: string[]; siteIds: (string | null)[] }> {
  const [found] = await tx.query<{ participantIds: string[] | null; siteIds: (string | null)[] | null }>(sql`
    SELECT array_agg(DISTINCT p.id) FILTER (WHERE p.id IS NOT NULL) AS participant_ids,
      array_agg(DISTINCT s.id) FILTER (WHERE p.id IS NULL) AS site_ids
    FROM json_array_elements(${`[${named.join()}]`}) AS given
      LEFT JOIN participants p ON p.environment_id = ${environmentId} AND p.label = given ->> 0
      LEFT JOIN sites s ON s.environment_id = ${environmentId} AND s.oid = given ->> 1`);
  return { participantIds: found?.participantIds ?? [], siteIds: found?.siteIds ?? [] };
}

const toLookupName = (text = ''): string => (textProblem(text, MAX_NAME_LENGTH) ? '' : text.normalize('NFC'));

export const TRANSFORMATION: JobKind<TransformRequest> = {
  name: 'QUEUED_FILE_TRANSFORM',
  description: 'Turns a queued file into rows to preview and import.',
  async run(job, input) {
    const { file, transformation, environment, design } = await transact(job, async (tx) => {
      const authorized = await authorizeTransform(tx, input);
      const found = await tx.loaders.requireById('Environment', authorized.file.environmentId);
      return { ...authorized, environment: found, design: await tx.loaders.environments.design(found) };
    });
    const { environmentId } = environment;
    const { mapping, format, steps } = transformation.parsedDefinition;
    checkMapping(design, mapping, format);
    const source = storedFileSource(job.runtime, file.source, (fraction) => job.progress(fraction, 1));
    const named = new Set<string>();
    let rowCount = 0;
    const draft = { environmentId, ownerId: job.principal.id, mediaType: ROWS_MEDIA_TYPE };
    const written = withSpools(job.runtime, ({ groupByKey }) =>
      writeDraft(job.runtime, draft, async (write) => {
        for await (const row of readTableRows(
          job,
          source,
          environment,
          { mapping, format },
          { steps, groupByKey },
        )) {
          named.add(JSON.stringify([toLookupName(row.label), toLookupName(row.siteOid)]));
          if (++rowCount > MAX_ROWS || named.size > MAX_GROUPS)
            throw new UnreadableFileError(
              'fileTooLarge',
              'The file has too many rows or participants. Split it.',
            );
          await write(serializeRow(row));
        }
        // Failing would tell a caller who may not see the file that a filter matched none of its values.
        if (rowCount === 0 && file.readable)
          throw invalidInput('INVALID', null, 'The transformation leaves no rows.');
      }),
    );
    const { id } = await failIfUnreadable(job, written);
    const placements = mappedPlacements(design, mapping);

    return async (tx) => {
      const { file: current } = await authorizeTransform(tx, input);
      const { participantIds, siteIds } = await findParticipantsAndSites(tx, environmentId, [...named]);
      // An empty result reveals something about every site, so it needs study-wide access.
      if (rowCount === 0) siteIds.push(null);
      await keepFile(tx, id);
      await updateQueuedFile(tx, file.id, {
        transformationId: transformation.id,
        rowsFileId: id,
        rowCount,
        participantIds,
        siteIds,
        placements,
      });
      await setStatus(tx, current, 'TRANSFORMED', transformation.name);
      return {};
    };
  },
};

export function requestTransform(caller: Caller, input: TransformRequest): Promise<JobRef> {
  return transact(caller, async (tx) => {
    const { file } = await authorizeTransform(tx, input);
    await requireIdle(tx, file);
    const job = await enqueue(tx, TRANSFORMATION, input);
    await updateQueuedFile(tx, file.id, { jobId: job.id });
    return job;
  });
}
