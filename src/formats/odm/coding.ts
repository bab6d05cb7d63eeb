// Reads and writes a design's coding settings as Alias elements of the Protocol.
import type { CodingDesign, StudyDesign } from '../../domain/design/model.js';
import { itemsIn } from '../../domain/design/working.js';
import type { XmlElement } from '../xml/element.js';
import { ALIAS } from './conventions.js';
import { readAlias } from './document.js';

/** If the file holds only part of a design, only the verbatims in that part are listed. */
export function codingAliases({ coding, forms }: StudyDesign): Record<string, string> {
  const verbatims = (coding?.verbatims ?? []).filter(({ formOid, itemOid }) =>
    forms.some(
      (form) => form.oid === formOid && form.versions.flatMap(itemsIn).some(({ oid }) => oid === itemOid),
    ),
  );
  if (!coding || verbatims.length === 0) return {};
  const names: Record<string, string> = { [ALIAS.meddraVersion]: coding.meddraVersion };
  for (const [index, { formOid, itemOid }] of verbatims.entries()) {
    names[`${ALIAS.verbatimForm}${index + 1}`] = formOid;
    names[`${ALIAS.verbatimItem}${index + 1}`] = itemOid;
  }
  return names;
}

export function readCoding(protocol: XmlElement | undefined): CodingDesign | undefined {
  const meddraVersion = readAlias(protocol, ALIAS.meddraVersion);
  const verbatims: CodingDesign['verbatims'] = [];
  for (let number = 1; ; number++) {
    const formOid = readAlias(protocol, `${ALIAS.verbatimForm}${number}`);
    const itemOid = readAlias(protocol, `${ALIAS.verbatimItem}${number}`);
    if (formOid === undefined || itemOid === undefined) break;
    if (!verbatims.some((each) => each.formOid === formOid && each.itemOid === itemOid))
      verbatims.push({ formOid, itemOid });
  }
  return meddraVersion === undefined || verbatims.length === 0 ? undefined : { meddraVersion, verbatims };
}
