import type { GroupDesign } from '../../domain/design/model.js';
import { OperatorError } from '../../errors.js';
import { readWorkbook } from '../workbook/read.js';
import { ChoiceLists } from './choices.js';
import { normalizeHeading } from './columns.js';
import { readSheet, XlsFormReport, type XlsFormTable } from './sheets.js';
import { readSurvey } from './survey.js';

export interface XlsForm {
  title: string | null;
  formId: string | null;
  version: string | null;
  /** Do not use these if `errors` is not empty. */
  groups: GroupDesign[];
  warnings: string[];
  errors: string[];
}

async function readForm(bytes: Buffer, report: XlsFormReport): Promise<Omit<XlsForm, 'warnings' | 'errors'>> {
  const sheets = await readWorkbook(bytes);
  const read = (name: string, ...headerKeys: string[]): Promise<XlsFormTable | undefined> =>
    readSheet(
      sheets.find((sheet) => normalizeHeading(sheet.name) === normalizeHeading(name)),
      headerKeys,
      report,
    );

  const surveySheet =
    sheets.find(({ name }) => normalizeHeading(name) === 'survey') ??
    (sheets.length === 1 ? sheets[0] : undefined);
  if (!surveySheet)
    throw new OperatorError(
      `The workbook has no sheet named "survey", only ${sheets.map(({ name }) => name).join(', ')}.`,
    );
  const survey = await readSheet(surveySheet, ['type'], report);
  if (!survey?.column('name'))
    throw new OperatorError(
      `Sheet ${surveySheet.name} has no header row with the columns "type" and "name".`,
    );

  const settings = (await read('settings', 'form_title', 'form_id', 'version', 'default_language'))?.rows[0];
  const setting = (key: string): string | null => settings?.text(key) || null;
  const defaultLanguage = setting('default_language') ?? '';
  const groups = readSurvey(survey, {
    choices: new ChoiceLists(await read('choices', 'list_name'), defaultLanguage),
    externalChoices: new ChoiceLists(await read('external_choices', 'list_name'), defaultLanguage),
    defaultLanguage,
  });
  if (groups.length === 0 && !report.errors.hasAny)
    report.warnings.add(`Sheet ${survey.name} has no item to collect.`);
  return { title: setting('form_title'), formId: setting('form_id'), version: setting('version'), groups };
}

/**
 * Reads an XLSForm, and reports a bad file in `errors` instead of throwing. Messages name the sheet, row and column
 * where possible.
 */
export async function readXlsForm(bytes: Buffer): Promise<XlsForm> {
  const report = new XlsFormReport();
  const form = await readForm(bytes, report).catch((error: unknown) => {
    if (!(error instanceof OperatorError)) throw error;
    report.errors.add(error.message);
    return { title: null, formId: null, version: null, groups: [] };
  });
  return { ...form, warnings: report.warnings.list(), errors: report.errors.list() };
}
