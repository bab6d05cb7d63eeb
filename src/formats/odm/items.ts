import {
  DATA_TYPES,
  ITEM_VERIFICATIONS,
  type Choice,
  type DataType,
  type ItemDesign,
} from '../../domain/design/model.js';
import { getOrCreate } from '../../util/maps.js';
import { plainText } from '../html.js';
import { attribute, child, children, descendantsNamed, type XmlElement } from '../xml/element.js';
import { ALIAS, SOURCE_SYSTEM } from './conventions.js';
import {
  readAlias,
  findAlias,
  designOid,
  readIdentifier,
  sortByOrderNumber,
  isYes,
  readTag,
  readTranslatedText,
} from './document.js';
import { readChoiceAliases, readItemAliases } from './logic.js';
import type { Definitions } from './metadata.js';
import { readRangeChecks } from './range-checks.js';
import { checkboxCaption, redcapInputsOf, variableOf } from './redcap.js';
import type { Warnings } from './warnings.js';

const TYPES = new Map<string, DataType>([
  ['text', 'TEXT'],
  ['string', 'TEXT'],
  ['integer', 'INTEGER'],
  ['float', 'DECIMAL'],
  ['double', 'DECIMAL'],
  ['decimal', 'DECIMAL'],
  ['date', 'DATE'],
  ['partialdate', 'PARTIAL_DATE'],
  ['time', 'TIME'],
  ['datetime', 'DATE_TIME'],
  ['boolean', 'BOOLEAN'],
]);

const isIdentifier = (item: XmlElement): boolean =>
  isYes(readAlias(item, ALIAS.contact)) ||
  isYes(attribute(item, 'redcap:Identifier')) ||
  descendantsNamed(item, 'OpenClinica:ItemPresentInForm').some((each) => isYes(attribute(each, 'PHI')));

/**
 * Returns the variables that identify a person in any version, and those calculated from them, directly or indirectly.
 */
export function contactVariables(versions: Definitions[]): ReadonlySet<string | undefined> {
  const items = versions.flatMap(({ element }) => children(element, 'ItemDef'));
  const contact = new Set(items.filter(isIdentifier).map(variableOf));
  const formulas = items
    .map((item) => ({ item, inputs: redcapInputsOf(item) }))
    .filter(({ inputs }) => inputs.length > 0);
  // for...of also visits the elements that are added during the loop.
  for (const variable of contact) {
    for (const { item, inputs } of formulas)
      if (inputs.includes(variable ?? '')) contact.add(variableOf(item));
  }
  return contact;
}

/** Converts the ItemDefs of one metadata version to design items. */
export class ItemReader {
  private readonly items = new Map<XmlElement, ItemDesign>();

  constructor(
    private readonly definitions: Definitions,
    private readonly contact: ReadonlySet<string | undefined>,
    private readonly warnings: Warnings,
  ) {}

  read(definition: XmlElement): ItemDesign {
    return getOrCreate(this.items, definition, () => this.build(definition));
  }

  private build(definition: XmlElement): ItemDesign {
    const { definitions } = this;
    const oid = readIdentifier(definition, 'OID');
    const name = attribute(definition, 'Name') ?? oid;
    const multiple = child(definition, 'OpenClinica:MultiSelectListRef');
    const list =
      definitions.resolveReference(multiple, 'MultiSelectListID', 'OpenClinica:MultiSelectList') ??
      definitions.resolveReference(findAlias(definition, ALIAS.choices), 'Name', 'CodeList') ??
      definitions.resolveReference(child(definition, 'CodeListRef'), 'CodeListOID', 'CodeList');
    const choices = this.readChoices(list);
    const dataType =
      DATA_TYPES.find((type) => type === readAlias(definition, ALIAS.type)) ??
      (choices.length === 0 ? this.readDataType(definition) : multiple ? 'SELECT_MULTIPLE' : 'SELECT_ONE');

    const question =
      this.readLabel(child(definition, 'Question')) ||
      this.readLabel(child(definition, 'Description')) ||
      name;
    const caption = checkboxCaption(definition, list);
    const unit = definitions.unit(
      attribute(child(definition, 'MeasurementUnitRef'), 'MeasurementUnitOID') ?? '',
    );
    const tags = children(definition, 'Alias')
      .filter((each) => attribute(each, 'Context')?.startsWith(ALIAS.tag))
      .map(readTag);
    const verification = ITEM_VERIFICATIONS.find(
      (each) => each === readAlias(definition, ALIAS.verification),
    );
    const contact = this.contact.has(variableOf(definition));
    if (contact && oid === attribute(definitions.element, 'redcap:RecordIdField'))
      this.warnings.add('identifyingLabel', definition, oid);
    const fromAliases = readItemAliases(definition);
    return {
      oid: designOid(definition, oid),
      name,
      label: caption ? `${question}: ${plainText(caption)}` : question,
      dataType,
      ...(choices.length > 0 && { choices }),
      ...(unit !== undefined && { unit }),
      ...(tags.length > 0 && { tags }),
      ...(contact && { contact }),
      ...(verification && { verification }),
      ...(fromAliases.constraint === undefined &&
        readRangeChecks(definition, dataType, this.readLabel.bind(this), this.warnings)),
      ...fromAliases,
    };
  }

  private readDataType(definition: XmlElement): DataType {
    // REDCap declares its times as partial types, because they lack seconds.
    const validation = /^(time$|datetime)/.exec(
      attribute(definition, 'redcap:TextValidationType') ?? '',
    )?.[0];
    const stated = attribute(definition, 'DataType') ?? 'text';
    const type = TYPES.get(validation ?? stated.toLowerCase());
    if (!type) this.warnings.add('textType', definition, stated);
    return type ?? 'TEXT';
  }

  private readChoices(list: XmlElement | undefined): Choice[] {
    const entries = children(list, 'CodeListItem', 'EnumeratedItem', 'OpenClinica:MultiSelectListItem');
    const choices = new Map<string, Choice>();
    for (const entry of sortByOrderNumber(entries)) {
      const code = attribute(entry, 'CodedValue') ?? attribute(entry, 'CodedOptionValue');
      if (code !== undefined && !choices.has(code))
        choices.set(code, {
          code,
          label: this.readLabel(child(entry, 'Decode')) || code,
          ...readChoiceAliases(entry),
        });
    }
    return [...choices.values()];
  }

  /**
   * Reads a label as plain text. Labels that Trialgate exported are plain text already, even if they look like HTML.
   */
  private readLabel(element: XmlElement | undefined): string {
    const text = readTranslatedText(element) ?? '';
    return this.definitions.sourceSystem === SOURCE_SYSTEM ? text : plainText(text);
  }
}
