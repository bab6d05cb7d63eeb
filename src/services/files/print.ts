import {
  PDF_MEDIA_TYPE,
  Report,
  type Cover,
  type Fact,
  type ReportOptions,
} from '../../formats/pdf/report.js';
import type { Action } from '../../permissions/actions.js';
import type { Conclusion, JobRun } from '../jobs/job.js';
import { generateFile, type Generation } from './generate.js';
import { fileName, inWords } from './wording.js';

export type Printing = Generation & { job: JobRun; report: Report };

export interface Document
  extends Pick<Cover, 'title' | 'subtitle' | 'notes'>, Pick<ReportOptions, 'depth' | 'landscape'> {
  /** Writes the numbered pages, and returns the facts about them to show on the cover. */
  print(printing: Printing): Promise<Fact[]>;
}

/** Runs a job that generates a PDF. */
export function printDocument(
  job: JobRun,
  action: Action,
  environmentId: string,
  plan: (generation: Generation) => Document | Promise<Document>,
): Promise<Conclusion> {
  return generateFile(job, {
    action,
    environmentId,
    mediaType: PDF_MEDIA_TYPE,
    readOnly: true,
    async make(generation) {
      const { environment, at, write } = generation;
      const document = await plan(generation);
      const { title, subtitle, notes, depth, landscape } = document;
      const { studyName: name, protocol, kind } = environment;
      const report = new Report(
        {
          title,
          subtitle,
          notes,
          study: { name, protocol, environment: inWords(kind) },
          author: job.principal.name,
          createdAt: at,
        },
        { depth, landscape, fonts: job.settings.pdfFonts, write },
      );
      await report.end(await document.print({ ...generation, job, report }));
      return fileName([protocol || name, title.toLowerCase(), subtitle ?? ''], at, 'pdf');
    },
  });
}
