import {
  PDF_MEDIA_TYPE,
  Report,
  type Cover,
  type Fact,
  type ReportOptions,
} from '../../formats/pdf/report.js';
import type { Action } from '../../permissions/actions.js';
import type { JobFinalizer, JobRun } from '../jobs/job.js';
import { fileName, enumLabel } from './display-names.js';
import { generateFile, type GenerationContext } from './generate.js';

export type PrintContext = GenerationContext & { job: JobRun; report: Report };

export interface PrintableDocument
  extends Pick<Cover, 'title' | 'subtitle' | 'notes'>, Pick<ReportOptions, 'contentsDepth' | 'landscape'> {
  /** Writes the numbered pages, and returns the facts about them to show on the cover. */
  print(printing: PrintContext): Promise<Fact[]>;
}

/** Runs a job that generates a PDF. */
export function printDocument(
  job: JobRun,
  action: Action,
  environmentId: string,
  plan: (generation: GenerationContext) => PrintableDocument | Promise<PrintableDocument>,
): Promise<JobFinalizer> {
  return generateFile(job, {
    action,
    environmentId,
    mediaType: PDF_MEDIA_TYPE,
    readOnly: true,
    async make(generation) {
      const { environment, at, write } = generation;
      const document = await plan(generation);
      const { title, subtitle, notes, contentsDepth, landscape } = document;
      const { studyName: name, protocol, kind } = environment;
      const report = new Report(
        {
          title,
          subtitle,
          notes,
          study: { name, protocol, environment: enumLabel(kind) },
          author: job.principal.name,
          createdAt: at,
        },
        { contentsDepth, landscape, fonts: job.settings.pdfFonts, write },
      );
      await report.end(await document.print({ ...generation, job, report }));
      return fileName([protocol || name, title.toLowerCase(), subtitle ?? ''], at, 'pdf');
    },
  });
}
