import {
  attribute,
  child,
  children,
  descendants,
  FileFault,
  positionOf,
  type Position,
  type XmlElement,
} from '../xml/element.js';
import type { EventState, FormState, ParticipantState } from './casebook.js';
import { identifier, isItemData, isYes, optionalIdentifier } from './document.js';
import { historyOf, type History } from './history.js';
import { eventState, formState, participantState, type Unread, type Warn } from './states.js';
import type { Warnings } from './warnings.js';

// Reads clinical data with the file's own OIDs and keys. No design is needed for this.

const TRANSACTIONS = ['Insert', 'Update', 'Upsert', 'Remove', 'Context'] as const;

export interface Entry extends Position {
  /** The element's TransactionType, or else its parent's. */
  transaction: (typeof TRANSACTIONS)[number];
  history?: History[];
}

export interface Occurrence extends Entry {
  /** Empty where the file leaves this level out, as REDCap does with events. */
  oid: string;
  repeatKey: string;
  /** Whether the file gives the repeat key. If not, `repeatKey` is "1". */
  keyed?: boolean;
}

export interface ItemData extends Entry {
  oid: string;
  /** Null means unanswered. Undefined means that the file gives no value, as when it only adds a note to the item. */
  value: string | null | undefined;
  unitOid: string | undefined;
}

export interface GroupData extends Occurrence {
  items: ItemData[];
}

interface Stated<State> {
  state: State;
  unread: Unread[];
}

export interface FormData extends Occurrence, Stated<FormState> {
  groups: GroupData[];
  /** OpenClinica's version name, SDV status and reason for change. */
  version?: string;
  verification?: string;
  reason?: string;
}

export interface EventData extends Occurrence, Stated<EventState> {
  forms: FormData[];
}

/** Identifies the metadata version that a ClinicalData element refers to. */
export interface Scope extends Position {
  studyOid: string;
  versionOid: string;
}

export interface SubjectData extends Entry, Stated<ParticipantState> {
  scope: Scope;
  key: string;
  /** The participant ID that staff use, if the file gives one apart from the key. */
  label: string | undefined;
  siteOid: string | undefined;
  events: EventData[];
}

function entry(element: XmlElement, parent?: Entry): Entry {
  const given = attribute(element, 'TransactionType')?.toLowerCase();
  const transaction = TRANSACTIONS.find((each) => each.toLowerCase() === given);
  if (given !== undefined && !transaction)
    throw new FileFault(element, `TransactionType must be one of ${TRANSACTIONS.join(', ')}.`);
  const history = historyOf(element);
  return {
    ...positionOf(element),
    transaction: transaction ?? parent?.transaction ?? 'Insert',
    ...(history.length > 0 && { history }),
  };
}

function occurrence(element: XmlElement, parent: Entry): Occurrence {
  const level = element.name.replace(/Data$/, '');
  // REDCap leaves a group's OID empty when the group's first item has no value.
  const oid = (level === 'ItemGroup' ? optionalIdentifier : identifier)(element, `${level}OID`) ?? '';
  const key = attribute(element, `${level}RepeatKey`);
  const repeatKey = key && /^\d+$/.test(key) ? key.replace(/^0+(?=\d)/, '') : key;
  return { ...entry(element, parent), oid, repeatKey: repeatKey ?? '1', keyed: repeatKey !== undefined };
}

const implied = (element: XmlElement, parent: Entry): Occurrence => ({
  ...positionOf(element),
  transaction: parent.transaction,
  oid: '',
  repeatKey: '1',
});

function valueOf(element: XmlElement): ItemData['value'] {
  const texts = children(element, 'Value').map(({ text }) => text);
  const value = element.attributes.get('Value') ?? (texts.length > 0 ? texts.join(',') : element.text);
  if (value.trim() !== '') return /^ItemData(String|Any)?$/.test(element.name) ? value : value.trim();
  const hasNoValue = element.name === 'ItemData' && texts.length === 0 && !element.attributes.has('Value');
  return hasNoValue && !isYes(attribute(element, 'IsNull')) ? undefined : null;
}

function stated<State>(
  element: XmlElement,
  warnings: Warnings,
  read: (element: XmlElement, warn: Warn) => State,
): Stated<State> {
  const unread: Unread[] = [];
  const state = read(element, (kind, name) => {
    unread.push(kind);
    warnings.add(kind, element, name);
  });
  return { state, unread };
}

class SubjectReader {
  private readonly unplaced: Set<XmlElement>;

  constructor(
    private readonly subject: XmlElement,
    private readonly warnings: Warnings,
  ) {
    this.unplaced = new Set(descendants(subject, isItemData));
  }

  events(parent: Entry): EventData[] {
    const events = children(this.subject, 'StudyEventData').map((element) =>
      this.event(element, occurrence(element, parent), stated(element, this.warnings, eventState)),
    );
    const outside = this.event(this.subject, implied(this.subject, parent), { state: {}, unread: [] });
    const [stray] = this.unplaced;
    if (stray) throw new FileFault(stray, `${stray.name} must be inside ItemGroupData, inside FormData.`);
    return outside.forms.length > 0 ? [outside, ...events] : events;
  }

  private event(element: XmlElement, event: Occurrence, { state, unread }: Stated<EventState>): EventData {
    // In the style of ODM 2.0, the outermost group is the form.
    const forms = children(element, 'FormData', 'ItemGroupData').map((each): FormData => {
      const form = { ...occurrence(each, event), oid: identifier(each, each.name.replace(/Data$/, 'OID')) };
      return {
        ...form,
        ...stated(each, this.warnings, (_, warn) => formState(each, state, warn)),
        groups: this.groups(each, implied(each, form)),
        version: attribute(each, 'OpenClinica:FormLayoutOID'),
        verification: attribute(each, 'OpenClinica:SdvStatus'),
        reason: attribute(each, 'OpenClinica:ReasonForChangeForCompleteForms'),
      };
    });
    return { ...event, state, unread, forms };
  }

  /** Returns the element's own items as one group, followed by its nested groups. */
  private groups(element: XmlElement, group: Occurrence): GroupData[] {
    const items = element.children
      .filter(({ name }) => isItemData(name))
      .map((each) => this.item(each, group));
    const inner = children(element, 'ItemGroupData').flatMap((each) => {
      const nested = occurrence(each, group);
      if (group.repeatKey !== '1') nested.repeatKey = `${group.repeatKey}/${nested.repeatKey}`;
      if (isYes(attribute(each, 'OpenClinica:Removed'))) nested.transaction = 'Remove';
      return this.groups(each, nested);
    });
    return items.length > 0 || group.oid !== '' ? [{ ...group, items }, ...inner] : inner;
  }

  private item(element: XmlElement, group: Entry): ItemData {
    this.unplaced.delete(element);
    return {
      ...entry(element, group),
      oid: identifier(element, 'ItemOID'),
      value: valueOf(element),
      unitOid: attribute(child(element, 'MeasurementUnitRef') ?? element, 'MeasurementUnitOID'),
    };
  }
}

export function readSubject(element: XmlElement, warnings: Warnings): SubjectData {
  const { parent } = element;
  if (parent?.name !== 'ClinicalData')
    throw new FileFault(element, 'SubjectData must be inside ClinicalData.');
  const subject = entry(element);
  return {
    ...subject,
    scope: {
      ...positionOf(parent),
      studyOid: identifier(parent, 'StudyOID'),
      versionOid: attribute(parent, 'MetaDataVersionOID') ?? '',
    },
    key: identifier(element, 'SubjectKey'),
    label: optionalIdentifier(element, 'OpenClinica:StudySubjectID'),
    siteOid: optionalIdentifier(child(element, 'SiteRef'), 'LocationOID'),
    ...stated(element, warnings, participantState),
    events: new SubjectReader(element, warnings).events(subject),
  };
}
